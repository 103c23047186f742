// SPDX-License-Identifier: BSD-2-Clause
//! The global allocator, which notices when it is called under a mutex.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static FORBIDDEN: Cell<bool> = const { Cell::new(false) };
    static VIOLATED: Cell<bool> = const { Cell::new(false) };
}

pub fn forbid(forbidden: bool) {
    FORBIDDEN.set(forbidden);
}

/// Whether anything was allocated against the rule since the last call.
pub fn take_violation() -> bool {
    VIOLATED.replace(false)
}

pub struct Watchful;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watchful {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        VIOLATED.set(VIOLATED.get() || FORBIDDEN.get());
        // SAFETY: the caller's promises are the ones that this needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
