// SPDX-License-Identifier: BSD-2-Clause
//! An open device node, and the system calls on it.

use std::ffi::CString;
use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;

use crate::{Errno, Result, argument_size, zeroed};

/// SIGALRM ends a process that has opened no node for this long, as a test must have hung.
const HANG_SECONDS: u32 = 900;

/// The nodes that are open, which a forked child must not keep open.
pub(crate) fn open_nodes() -> MutexGuard<'static, Vec<RawFd>> {
    static OPEN: Mutex<Vec<RawFd>> = Mutex::new(Vec::new());
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn last_error() -> Errno {
    Errno(std::io::Error::last_os_error().raw_os_error().unwrap_or(0))
}

/// Reads what a system call returned.
pub fn checked(status: impl TryInto<usize>) -> Result<usize> {
    status.try_into().map_err(|_| last_error())
}

pub fn video_path(unit: u32) -> String {
    format!("/dev/video{unit}")
}

struct Descriptor(RawFd);

impl Drop for Descriptor {
    fn drop(&mut self) {
        open_nodes().retain(|&open| open != self.0);
        // SAFETY: the descriptor is ours, and nothing uses it again.
        unsafe { libc::close(self.0) };
    }
}

/// Clones share one descriptor, which closes with the last of them.
#[derive(Clone)]
pub struct Node(Arc<Descriptor>);

impl AsRawFd for Node {
    fn as_raw_fd(&self) -> RawFd {
        self.0.0
    }
}

impl AsFd for Node {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // SAFETY: it stays open for as long as a clone lives.
        unsafe { BorrowedFd::borrow_raw(self.0.0) }
    }
}

impl Node {
    pub fn open_path(path: &str, flags: i32) -> Result<Self> {
        let path = CString::new(path).unwrap();
        // SAFETY: the path is a C string, and alarm(3) touches no memory.
        let descriptor = checked(unsafe {
            libc::alarm(HANG_SECONDS);
            libc::open(path.as_ptr(), flags | libc::O_CLOEXEC)
        })? as RawFd;
        open_nodes().push(descriptor);
        Ok(Self(Arc::new(Descriptor(descriptor))))
    }

    #[track_caller]
    pub fn open_with(unit: u32, flags: i32) -> Self {
        Self::open_path(&video_path(unit), flags).unwrap()
    }

    /// `/dev/video<unit>`, blocking, for reading and writing.
    #[track_caller]
    pub fn open(unit: u32) -> Self {
        Self::open_with(unit, libc::O_RDWR)
    }

    /// Any address in `argument` must be null, or that of memory set aside for the call.
    pub fn ioctl<T: Pod>(&self, command: u32, argument: &mut T) -> Result {
        self.ioctl_bytes(command, bytemuck::bytes_of_mut(argument))
    }

    pub fn ioctl_bytes(&self, command: u32, argument: &mut [u8]) -> Result {
        assert_eq!(argument_size(command), argument.len(), "the argument of {command:#x}");
        // SAFETY: the argument has the command's size.
        checked(unsafe { libc::ioctl(self.as_raw_fd(), command as _, argument.as_mut_ptr()) })
            .map(drop)
    }

    /// An ioctl that returns its argument as the driver left it.
    pub fn call<T: Pod>(&self, command: u32, mut argument: T) -> Result<T> {
        self.ioctl(command, &mut argument).map(|()| argument)
    }

    pub fn get<T: Pod>(&self, command: u32) -> Result<T> {
        self.call(command, zeroed())
    }

    pub fn read(&self, to: &mut [u8]) -> Result<usize> {
        // SAFETY: the slice is writable for its length.
        checked(unsafe { libc::read(self.as_raw_fd(), to.as_mut_ptr().cast(), to.len()) })
    }

    /// What one `read` of up to `most` bytes gives.
    pub fn read_up_to(&self, most: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; most];
        let size = self.read(&mut bytes)?;
        bytes.truncate(size);
        Ok(bytes)
    }

    pub fn write(&self, from: &[u8]) -> Result<usize> {
        // SAFETY: the slice is readable for its length.
        checked(unsafe { libc::write(self.as_raw_fd(), from.as_ptr().cast(), from.len()) })
    }

    pub fn read_vectored(&self, to: &mut [IoSliceMut<'_>]) -> Result<usize> {
        // SAFETY: an `IoSliceMut` is an iovec of writable memory.
        checked(unsafe { libc::readv(self.as_raw_fd(), to.as_ptr().cast(), to.len() as i32) })
    }

    pub fn write_vectored(&self, from: &[IoSlice<'_>]) -> Result<usize> {
        // SAFETY: an `IoSlice` is an iovec of readable memory.
        checked(unsafe { libc::writev(self.as_raw_fd(), from.as_ptr().cast(), from.len() as i32) })
    }

    /// Reads into the null page.
    pub fn read_to_nowhere(&self, size: usize) -> Result<usize> {
        // SAFETY: nothing is mapped there, so no memory changes.
        checked(unsafe { libc::read(self.as_raw_fd(), std::ptr::dangling_mut(), size) })
    }

    /// Writes from the null page.
    pub fn write_from_nowhere(&self, size: usize) -> Result<usize> {
        // SAFETY: a write changes none of our memory.
        checked(unsafe { libc::write(self.as_raw_fd(), std::ptr::dangling(), size) })
    }

    fn fcntl(&self, command: i32, value: i32) -> i32 {
        // SAFETY: the commands used here take an integer.
        checked(unsafe { libc::fcntl(self.as_raw_fd(), command, value) }).unwrap() as i32
    }

    pub fn set_nonblocking(&self, on: bool) {
        let others = self.fcntl(libc::F_GETFL, 0) & !libc::O_NONBLOCK;
        self.fcntl(libc::F_SETFL, others | if on { libc::O_NONBLOCK } else { 0 });
    }

    /// Has SIGIO sent to this process.
    pub fn set_async(&self) {
        self.fcntl(libc::F_SETOWN, std::process::id() as i32);
        self.fcntl(libc::F_SETFL, self.fcntl(libc::F_GETFL, 0) | libc::O_ASYNC);
    }
}
