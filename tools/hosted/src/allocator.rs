// SPDX-License-Identifier: BSD-2-Clause
//! The global allocator, which refuses to run under a mutex, counts, and fails on request.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;

use videobus::{Errno, Result};

use crate::{faults, witness};

/// How far this thread is into `fallible::arc`, which allocates on trial, frees, and then calls
/// `Arc::new`. That last step cannot fail, and the kernel makes only one allocation of the two.
#[derive(Clone, Copy, PartialEq)]
enum Trial {
    None,
    Made(*mut u8),
    Freed(Layout),
}

thread_local! {
    static OBSERVED: Cell<bool> = const { Cell::new(true) };
    static TRIAL: Cell<Trial> = const { Cell::new(Trial::None) };
}

/// Runs bookkeeping whose allocations the kernel would not make.
pub fn unobserved<T>(work: impl FnOnce() -> T) -> T {
    let before = OBSERVED.replace(false);
    let result = work();
    OBSERVED.set(before);
    result
}

/// Makes a platform object, which counts as one allocation however many it takes here.
pub fn platform_allocation<T>(make: impl FnOnce() -> T) -> Result<T> {
    witness::forbid_under_mutex("allocating");
    Errno::ENOMEM.unless(faults::ALLOCATIONS.admit())?;
    Ok(unobserved(make))
}

fn observe(layout: Layout, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    if !OBSERVED.get() || std::thread::panicking() {
        return allocate();
    }
    witness::forbid_under_mutex("allocating");
    if TRIAL.replace(Trial::None) == Trial::Freed(layout) {
        return allocate();
    }
    let block = if faults::ALLOCATIONS.admit() { allocate() } else { ptr::null_mut() };
    TRIAL.set(Trial::Made(block));
    block
}

struct Checked;

#[global_allocator]
static ALLOCATOR: Checked = Checked;

// SAFETY: every call goes to the system's allocator unchanged, or reports failure.
unsafe impl GlobalAlloc for Checked {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that this needs.
        observe(layout, || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        observe(layout, || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`.
        observe(layout, || unsafe { System.realloc(block, layout, size) })
    }

    /// free(9) does not sleep, so this may run under a mutex.
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let on_trial = TRIAL.get() == Trial::Made(block);
        TRIAL.set(if on_trial { Trial::Freed(layout) } else { Trial::None });
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
