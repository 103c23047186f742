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

/// Copies all of `spans` to the start of a frame. It may wait for their pages.
pub(crate) fn gather<P: Platform>(caller: &P::Caller, spans: &[Span], to: &P::Memory) -> Result {
    let piece = |address, at, size| caller.copy_in_frame(address, to, at, size);
    scatter(spans, total(spans), piece).map(drop)
}

pub(crate) fn total(spans: &[Span]) -> usize {
    spans.iter().fold(0, |sum, span| sum.saturating_add(span.size))
}
