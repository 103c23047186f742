// SPDX-License-Identifier: BSD-2-Clause
//! An allocator that meters each thread and fails on request. A program that uses the simulated
//! platform must make it the global one.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;

thread_local! {
    static LIVE: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
    static MADE: Cell<u64> = const { Cell::new(0) };
    static DOOMED: Cell<Option<u64>> = const { Cell::new(None) };
    /// `fallible::arc` frees a trial block, and then makes the real one, which must not fail.
    static JUST_FREED: Cell<Option<Layout>> = const { Cell::new(None) };
}

/// The bytes that this thread has allocated and not freed.
pub fn live() -> isize {
    LIVE.get()
}

/// How many allocations this thread has tried.
pub fn allocations() -> u64 {
    MADE.get()
}

/// Runs `work`, and also returns the most bytes that it held at once.
pub fn peak<T>(work: impl FnOnce() -> T) -> (T, usize) {
    let (before, outer) = (LIVE.get(), PEAK.replace(LIVE.get()));
    let result = work();
    let peak = PEAK.replace(outer.max(PEAK.get()));
    (result, (peak - before) as usize)
}

/// Fails the allocation of `work` that has this index, from 0.
pub fn failing<T>(index: Option<u64>, work: impl FnOnce() -> T) -> T {
    let outer = DOOMED.replace(index.map(|index| MADE.get() + index));
    let result = work();
    DOOMED.set(outer);
    result
}

/// Runs bookkeeping that the kernel would not do: its allocations neither count nor fail.
pub fn aside<T>(work: impl FnOnce() -> T) -> T {
    let made = MADE.get();
    let result = failing(None, work);
    MADE.set(made);
    result
}

/// Counts one allocation, and says whether it may succeed.
pub(crate) fn admit() -> bool {
    DOOMED.get() != Some(MADE.replace(MADE.get() + 1)) || std::thread::panicking()
}

fn meter(layout: Layout, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    if JUST_FREED.take() == Some(layout) {
        MADE.set(MADE.get() + 1);
    } else if !admit() {
        return ptr::null_mut();
    }
    LIVE.set(LIVE.get() + layout.size() as isize);
    PEAK.set(PEAK.get().max(LIVE.get()));
    allocate()
}

pub struct Metered;

// SAFETY: every call goes to the system's allocator unchanged, or reports failure.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that this needs.
        meter(layout, || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        meter(layout, || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.set(LIVE.get() - layout.size() as isize);
        JUST_FREED.set(Some(layout));
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
