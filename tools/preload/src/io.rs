// SPDX-License-Identifier: BSD-2-Clause
//! Reading, writing and mapping. As in the kernel, a file offset is accepted and means nothing.

use std::ffi::c_void;
use std::os::fd::AsRawFd;

use libc::{c_int, iovec, off_t};
use rustix::io::Errno;
use videobus_abi::hosted::operation::{MAP, READ, WRITE};

use crate::device::Device;
use crate::interpose::{set_errno, to_c};

type Bytes = *mut c_void;

interpose! {
    fn read [fd: c_int, to: Bytes, size: usize] -> isize, via next {
        whole(fd, READ, to, size).unwrap_or_else(|| next(fd, to, size))
    }
    fn write [fd: c_int, from: Bytes, size: usize] -> isize, via next {
        whole(fd, WRITE, from, size).unwrap_or_else(|| next(fd, from, size))
    }
    fn pread | pread64 [fd: c_int, to: Bytes, size: usize, at: off_t] -> isize, via next {
        whole(fd, READ, to, size).unwrap_or_else(|| next(fd, to, size, at))
    }
    fn pwrite | pwrite64 [fd: c_int, from: Bytes, size: usize, at: off_t] -> isize, via next {
        whole(fd, WRITE, from, size).unwrap_or_else(|| next(fd, from, size, at))
    }
    fn __read_chk [fd: c_int, to: Bytes, size: usize, room: usize] -> isize, via next {
        if size <= room { read(fd, to, size) } else { next(fd, to, size, room) }
    }
    fn __pread_chk | __pread64_chk [
        fd: c_int, to: Bytes, size: usize, at: off_t, room: usize
    ] -> isize, via next {
        if size <= room { pread(fd, to, size, at) } else { next(fd, to, size, at, room) }
    }
    fn readv [fd: c_int, to: *const iovec, count: c_int] -> isize, via next {
        vectored(fd, READ, to, count).unwrap_or_else(|| next(fd, to, count))
    }
    fn writev [fd: c_int, from: *const iovec, count: c_int] -> isize, via next {
        vectored(fd, WRITE, from, count).unwrap_or_else(|| next(fd, from, count))
    }
    fn lseek | lseek64 [fd: c_int, offset: off_t, whence: c_int] -> off_t, via next {
        if Device::of(fd).is_some() { 0 } else { next(fd, offset, whence) }
    }
    fn mmap | mmap64 [
        at: Bytes, size: usize, access: c_int, flags: c_int, fd: c_int, offset: off_t
    ] -> Bytes, via next {
        map(size, access, flags, fd, offset, |fd, offset| next(at, size, access, flags, fd, offset))
    }
}

pub fn whole(fd: c_int, operation: u32, bytes: Bytes, size: usize) -> Option<isize> {
    vectored(fd, operation, &iovec { iov_base: bytes, iov_len: size }, 1)
}

pub fn vectored(fd: c_int, operation: u32, vector: *const iovec, count: c_int) -> Option<isize> {
    let arguments = [vector.expose_provenance() as u64, count as u64, 0, 0];
    let answer = Device::of(fd)?.call(operation, arguments);
    Some(to_c(answer.map(|answer| answer.reply.values[0] as isize)))
}

/// `next` maps a descriptor from an offset.
pub fn map(
    size: usize,
    access: c_int,
    flags: c_int,
    fd: c_int,
    offset: off_t,
    next: impl FnOnce(c_int, off_t) -> Bytes,
) -> Bytes {
    let Some(device) = (flags & libc::MAP_ANONYMOUS == 0).then(|| Device::of(fd)).flatten() else {
        return next(fd, offset);
    };
    let answer = device.call(MAP, [offset as u64, size as u64, access as u64, flags as u64]);
    match answer.and_then(|answer| answer.descriptor.ok_or(Errno::MFILE)) {
        Ok(buffer) => next(buffer.as_raw_fd(), 0),
        Err(error) => {
            set_errno(error);
            libc::MAP_FAILED
        }
    }
}
