// SPDX-License-Identifier: BSD-2-Clause
//! A kernel module's allocator and panic handler.

use core::alloc::{GlobalAlloc, Layout};

use crate::sys;

struct Allocator;

// SAFETY: videobus_malloc returns memory of the size and alignment asked for, or null.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: a layout's alignment is a power of two.
        unsafe { sys::videobus_malloc(layout.size(), layout.align()).cast() }
    }

    unsafe fn dealloc(&self, address: *mut u8, _: Layout) {
        // SAFETY: the caller got the address from `alloc`.
        unsafe { sys::videobus_free(address.cast()) }
    }
}

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    crate::log(format_args!("{}", info.message()));
    info.location().map_or_else(|| crate::abort(), |place| crate::abort_at(place))
}
