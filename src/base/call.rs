// SPDX-License-Identifier: BSD-2-Clause
//! A system call, and the memory that it points to.

use alloc::vec::Vec;

use super::platform::{Caller, Platform, SleepLock};
use super::{Errno, Result, fallible};

/// A stretch of the caller's memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Span {
    pub address: u64,
    pub size: usize,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Readiness: u32 {
        const READABLE = 1;
        const WRITABLE = 2;
        /// A V4L2 event is pending.
        const EVENT = 4;
        const ERROR = 8;
        /// The device has been removed.
        const GONE = 16;
    }
}

/// One system call.
pub struct Call<'a, P: Platform> {
    pub caller: &'a P::Caller,
    /// The file's flag as it is now.
    pub nonblocking: bool,
}

impl<P: Platform> Call<'_, P> {
    /// EAGAIN if a non-blocking call would have to wait for the lock.
    pub(crate) fn lock<'a, T, L: SleepLock<T>>(&self, lock: &'a L) -> Result<L::Guard<'a>> {
        if self.nonblocking { lock.try_lock().ok_or(Errno::EAGAIN) } else { lock.lock() }
    }

    /// Fetches an array that an ioctl's argument points to.
    pub(crate) fn copy_in_array<T: bytemuck::Pod>(
        &self,
        address: u64,
        count: u32,
        most: u32,
    ) -> Result<Vec<T>> {
        Errno::EINVAL.unless(count <= most)?;
        let mut items = fallible::filled(count as usize, T::zeroed)?;
        if count > 0 {
            let bytes = bytemuck::try_cast_slice_mut(&mut items).map_err(|_| Errno::EINVAL)?;
            self.caller.copy_in(address, bytes)?;
        }
        Ok(items)
    }

    pub(crate) fn copy_out_array<T: bytemuck::Pod>(&self, items: &[T], address: u64) -> Result {
        let bytes: &[u8] = bytemuck::try_cast_slice(items).map_err(|_| Errno::EINVAL)?;
        if bytes.is_empty() { Ok(()) } else { self.caller.copy_out(bytes, address) }
    }
}

/// Calls `copy(address, offset, size)` for the first `limit` bytes of `spans`, and returns how many
/// there were.
pub(crate) fn scatter(
    spans: &[Span],
    limit: usize,
    mut copy: impl FnMut(u64, usize, usize) -> Result,
) -> Result<usize> {
    spans.iter().try_fold(0, |done, span| match span.size.min(limit - done) {
        0 => Ok(done),
        size => copy(span.address, done, size).map(|()| done + size),
    })
}

/// Some of the bytes that a `write()` points to.
#[derive(Clone, Copy)]
pub(crate) struct Written<'a> {
    spans: &'a [Span],
    skipped: usize,
    pub size: usize,
}

impl<'a> Written<'a> {
    pub fn new(spans: &'a [Span]) -> Self {
        Self { spans, skipped: 0, size: total(spans) }
    }

    pub fn first(self, size: usize) -> Self {
        Self { size: size.min(self.size), ..self }
    }

    pub fn after(self, size: usize) -> Self {
        let size = size.min(self.size);
        Self { skipped: self.skipped + size, size: self.size - size, ..self }
    }

    /// Calls `visit(address, offset, size)` for each piece.
    pub fn each(self, mut visit: impl FnMut(u64, usize, usize) -> Result) -> Result {
        let piece = |address: u64, at: usize, size: usize| {
            let passed = self.skipped.saturating_sub(at);
            if passed >= size {
                return Ok(());
            }
            let address = address.checked_add(passed as u64).ok_or(Errno::EFAULT)?;
            visit(address, at + passed - self.skipped, size - passed)
        };
        scatter(self.spans, self.skipped + self.size, piece).map(drop)
    }

    /// Copies the bytes into a frame, from `at` onwards. It may wait for their pages.
    pub fn gather<P: Platform>(self, caller: &P::Caller, to: &P::Memory, at: usize) -> Result {
        self.each(|address, offset, size| caller.copy_in_frame(address, to, at + offset, size))
    }
}

pub(crate) fn total(spans: &[Span]) -> usize {
    spans.iter().fold(0, |sum, span| sum.saturating_add(span.size))
}
