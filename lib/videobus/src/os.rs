// SPDX-License-Identifier: BSD-2-Clause
//! The system calls that std lacks.
//!
//! Those on video nodes go through libc. On Linux rustix calls the kernel directly, and so would
//! bypass the hosted runtime's preload library.

use std::ffi::{CString, OsStr};
use std::fs::File;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::NonNull;
use std::{io, ptr, slice};

use bytemuck::Pod;
use libc::{O_CLOEXEC, O_NONBLOCK, O_RDONLY, O_RDWR};
use rustix::time::{ClockId, clock_gettime};

use crate::retry::despite_signals;
use crate::{Error, Result, abi};

pub const SECOND: u64 = 1_000_000_000;

/// The result of a call that returns -1 and sets errno.
pub(crate) fn checked(status: i32) -> Result<i32> {
    if status < 0 { Err(io::Error::last_os_error().into()) } else { Ok(status) }
}

/// # Safety
///
/// `status` must come from a call that returns a new descriptor.
pub(crate) unsafe fn new_descriptor(status: i32) -> Result<OwnedFd> {
    // SAFETY: the descriptor is open, and nothing else owns it.
    checked(status).map(|descriptor| unsafe { OwnedFd::from_raw_fd(descriptor) })
}

pub(crate) fn c_string(text: &OsStr) -> Result<CString> {
    CString::new(text.as_bytes()).map_err(|_| Error::invalid("a path cannot hold a NUL byte"))
}

pub(crate) fn open_device(path: &Path, writable: bool) -> Result<File> {
    let (path, access) = (c_string(path.as_os_str())?, if writable { O_RDWR } else { O_RDONLY });
    // std's open would repeat EINTR for ever.
    let opened = despite_signals(|| {
        // SAFETY: the path is a C string, and the call makes a descriptor.
        unsafe { new_descriptor(libc::open(path.as_ptr(), access | O_NONBLOCK | O_CLOEXEC)) }
    });
    opened.map(File::from).map_err(|error| match error {
        error if error.errno() == libc::EACCES => error.saying(
            "permission denied: you must be in group video. \
             As root run `pw groupmod video -m USER`, then log in again",
        ),
        error => error,
    })
}

/// For commands whose argument holds no address, or one that stays valid during the call.
pub(crate) fn ioctl<T: Pod>(file: &File, command: u32, mut argument: T) -> Result<T> {
    assert_eq!(abi::ioctl::argument_size(command), size_of::<T>());
    despite_signals(|| {
        // SAFETY: the argument has the size that the command encodes, and any bytes are a `T`.
        checked(unsafe { libc::ioctl(file.as_raw_fd(), command as _, &raw mut argument) })
    })?;
    Ok(argument)
}

/// `CLOCK_MONOTONIC` in nanoseconds, which is what frames are stamped with.
pub fn now() -> u64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as u64 * SECOND + time.tv_nsec as u64
}

pub fn effective_user() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// Whether the environment may come from somebody with fewer rights than the process.
pub(crate) fn is_set_id() -> bool {
    // SAFETY: these take no arguments and cannot fail.
    unsafe {
        #[cfg(target_os = "linux")]
        return libc::getauxval(libc::AT_SECURE) != 0;
        #[cfg(not(target_os = "linux"))]
        return libc::issetugid() != 0;
    }
}

/// A shared, read-only mapping.
pub(crate) struct Mapping {
    start: NonNull<u8>,
    size: usize,
}

impl Mapping {
    pub fn new(file: &File, offset: u64, size: usize) -> Result<Self> {
        let (descriptor, offset) = (file.as_raw_fd(), offset as libc::off_t);
        // SAFETY: the kernel picks an address that nothing else uses.
        let start = unsafe {
            libc::mmap(ptr::null_mut(), size, libc::PROT_READ, libc::MAP_SHARED, descriptor, offset)
        };
        match NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED) {
            Some(start) => Ok(Self { start, size }),
            None => Err(io::Error::last_os_error().into()),
        }
    }

    /// # Safety
    ///
    /// The memory must not change while the slice lives.
    pub unsafe fn bytes(&self) -> &[u8] {
        // SAFETY: the range stays mapped until `self` is dropped, even if its device goes.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.size) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and no slice of it outlives `self`.
        unsafe { libc::munmap(self.start.as_ptr().cast(), self.size) };
    }
}
