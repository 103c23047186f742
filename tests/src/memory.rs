// SPDX-License-Identifier: BSD-2-Clause
//! Mapped memory. A driver may change it at any time, so it is only ever copied.

use std::os::fd::AsRawFd;
use std::ptr;
use std::sync::atomic::AtomicU32;

use crate::node::{checked, last_error};
use crate::{Node, Result};

pub const READ_WRITE: i32 = libc::PROT_READ | libc::PROT_WRITE;

pub fn page_size() -> usize {
    // SAFETY: it only answers.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

pub struct Mapping {
    start: *mut u8,
    size: usize,
    writable: bool,
}

// SAFETY: a mapping belongs to the process, not to a thread.
unsafe impl Send for Mapping {}

impl Mapping {
    pub(crate) fn map(
        file: i32,
        offset: u64,
        size: usize,
        protection: i32,
        flags: i32,
    ) -> Result<Self> {
        // SAFETY: the system picks a free address.
        let start =
            unsafe { libc::mmap(ptr::null_mut(), size, protection, flags, file, offset as i64) };
        if start == libc::MAP_FAILED {
            return Err(last_error());
        }
        Ok(Self { start: start.cast(), size, writable: protection & libc::PROT_WRITE != 0 })
    }

    pub fn shared(node: &Node, offset: u64, size: usize, protection: i32) -> Result<Self> {
        Self::map(node.as_raw_fd(), offset, size, protection, libc::MAP_SHARED)
    }

    pub fn private(node: &Node, offset: u64, size: usize) -> Result<Self> {
        Self::map(node.as_raw_fd(), offset, size, READ_WRITE, libc::MAP_PRIVATE)
    }

    pub fn anonymous(size: usize) -> Self {
        Self::map(-1, 0, size, READ_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON).unwrap()
    }

    pub fn shared_with_children(size: usize) -> Self {
        Self::map(-1, 0, size, READ_WRITE, libc::MAP_SHARED | libc::MAP_ANON).unwrap()
    }

    pub fn address(&self) -> u64 {
        self.start as u64
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// A copy of the first `size` bytes.
    pub fn head(&self, size: usize) -> Vec<u8> {
        assert!(size <= self.size, "{size} bytes of a mapping of {}", self.size);
        let mut bytes = vec![0; size];
        // SAFETY: both hold `size` bytes, and the vector is new.
        unsafe { ptr::copy_nonoverlapping(self.start, bytes.as_mut_ptr(), size) };
        bytes
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.head(self.size)
    }

    pub fn is_zero(&self) -> bool {
        self.bytes() == vec![0; self.size]
    }

    pub fn write(&self, bytes: &[u8]) {
        assert!(self.writable && bytes.len() <= self.size);
        // SAFETY: the mapping is writable and large enough, and no slice points into it.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.start, bytes.len()) };
    }

    /// The 32-bit word at an offset, which the driver also changes.
    pub fn word(&self, at: usize) -> &AtomicU32 {
        assert!(self.writable && at.is_multiple_of(4) && at < self.size.saturating_sub(3));
        // SAFETY: the word is aligned, and stays mapped while it is borrowed.
        unsafe { AtomicU32::from_ptr(self.start.add(at).cast()) }
    }

    pub fn make_writable(&mut self) -> Result {
        // SAFETY: the range is this mapping's.
        checked(unsafe { libc::mprotect(self.start.cast(), self.size, READ_WRITE) })?;
        self.writable = true;
        Ok(())
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping's, and nothing points into it.
        unsafe { libc::munmap(self.start.cast(), self.size) };
    }
}
