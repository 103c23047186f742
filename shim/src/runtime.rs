// SPDX-License-Identifier: BSD-2-Clause
//! The allocator and the panic handler.

use core::alloc::{GlobalAlloc, Layout};
use core::panic::PanicInfo;

use crate::sys;

struct Malloc;

// SAFETY: vbk_malloc returns memory of the size and alignment asked for, or null.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the core allocates only where it may sleep, and WITNESS checks that.
        unsafe { sys::vbk_malloc(layout.size(), layout.align()).cast() }
    }

    unsafe fn dealloc(&self, address: *mut u8, _: Layout) {
        // SAFETY: the caller got the address from `alloc`.
        unsafe { sys::vbk_free(address.cast()) }
    }
}

#[global_allocator]
static MALLOC: Malloc = Malloc;

/// The language needs one, but the build checks that nothing in the module calls it.
#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    let (file, line) = info.location().map_or(("", 0), |place| (place.file(), place.line()));
    // SAFETY: the pointer and length describe `file`.
    unsafe { sys::vbk_panic(file.as_ptr().cast(), file.len(), line) }
}
