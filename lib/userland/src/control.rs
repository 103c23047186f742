// SPDX-License-Identifier: BSD-2-Clause
//! A descriptor of `/dev/vbctl`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::ptr;
use std::time::Duration;

use bytemuck::Pod;
use videobus_driver::abi::{VB_CONTROL_PATH, ioctl};
use videobus_driver::{Errno, Name, Result};

pub fn errno_of(error: io::Error) -> Errno {
    error.raw_os_error().map_or(Errno::EIO, Errno)
}

fn last_errno() -> Errno {
    errno_of(io::Error::last_os_error())
}

pub struct Control {
    file: File,
    /// Ringing the one ends a wait, which listens to the other.
    bell: (UnixStream, UnixStream),
}

impl Control {
    pub fn open() -> Result<Self> {
        let open = || {
            let mut options = File::options();
            options.read(true).write(true).custom_flags(libc::O_NONBLOCK);
            let file = options.open(Name::new(VB_CONTROL_PATH).to_string())?;
            let bell = UnixStream::pair()?;
            bell.0.set_nonblocking(true)?;
            bell.1.set_nonblocking(true)?;
            Ok(Self { file, bell })
        };
        open().map_err(errno_of)
    }

    /// Returns the argument as the call left it. The commands that we use only read from the
    /// addresses in it.
    pub fn call<T: Pod>(&self, command: u32, mut argument: T) -> Result<T> {
        Errno::EINVAL.unless(ioctl::argument_size(command) == size_of::<T>())?;
        // SAFETY: the argument has the size that the command names, and any bytes are valid in it.
        match unsafe { libc::ioctl(self.file.as_raw_fd(), command as _, &raw mut argument) } {
            -1 => Err(last_errno()),
            _ => Ok(argument),
        }
    }

    /// Waits for a request, the bell or, if wanted, a buffer to borrow. Says if there is a buffer.
    pub fn wait(&self, wants_buffer: bool, timeout: Option<Duration>) -> bool {
        let events = libc::POLLIN | if wants_buffer { libc::POLLOUT } else { 0 };
        let mut entries = [
            libc::pollfd { fd: self.file.as_raw_fd(), events, revents: 0 },
            libc::pollfd { fd: self.bell.1.as_raw_fd(), events: libc::POLLIN, revents: 0 },
        ];
        let timeout = timeout.map_or(-1, |timeout| timeout.as_millis() as i32);
        // SAFETY: there are two entries. After a failure the caller just looks again.
        unsafe { libc::poll(entries.as_mut_ptr(), 2, timeout) };
        if entries[1].revents != 0 {
            let _ = (&self.bell.1).read(&mut [0; 64]);
        }
        entries[0].revents & libc::POLLOUT != 0
    }

    pub fn ring(&self) {
        // If the socket is full, the bell is ringing already.
        let _ = (&self.bell.0).write(&[0]);
    }

    pub fn map(&self, offset: u64, size: usize) -> Result<Mapping> {
        let (access, file) = (libc::PROT_READ | libc::PROT_WRITE, self.file.as_raw_fd());
        // SAFETY: a mapping at an address of the system's choice disturbs nothing.
        let address = unsafe {
            libc::mmap(ptr::null_mut(), size, access, libc::MAP_SHARED, file, offset as libc::off_t)
        };
        if address == libc::MAP_FAILED {
            return Err(last_errno());
        }
        Ok(Mapping { address: address.cast(), size })
    }
}

pub struct Mapping {
    pub address: *mut u8,
    pub size: usize,
}

// SAFETY: a mapping belongs to no thread.
unsafe impl Send for Mapping {}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping, and its loan has ended.
        unsafe { libc::munmap(self.address.cast(), self.size) };
    }
}
