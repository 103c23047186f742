// SPDX-License-Identifier: BSD-2-Clause
//! open(2), fopen(3), their relatives, and close(2).

use std::ffi::{c_char, c_void};
use std::os::fd::IntoRawFd;

use libc::{AT_FDCWD, FILE, c_int, mode_t};
use rustix::fs::{self, MemfdFlags, Mode, OFlags};
use rustix::io::Errno;
use videobus_abi::hosted::operation;

use crate::Result;
use crate::device::Device;
use crate::interpose::{Path, from_c, to_c};
use crate::links::{StandIn, node_at};
use crate::node::{Node, bytes};

const CREAT_FLAGS: c_int = libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC;
/// Where `struct _IO_FILE`, which is part of glibc's ABI, has `_fileno`.
const FILENO_OFFSET: usize = 112;

interpose! {
    fn open | open64 [path: Path, flags: c_int, mode: mode_t] -> c_int, via next {
        ours(AT_FDCWD, bytes(path), flags).map_or_else(|| next(path, flags, mode), to_c)
    }
    fn __open_2 | __open64_2 [path: Path, flags: c_int] -> c_int, via next {
        ours(AT_FDCWD, bytes(path), flags).map_or_else(|| next(path, flags), to_c)
    }
    fn openat | openat64 [at: c_int, path: Path, flags: c_int, mode: mode_t] -> c_int, via next {
        ours(at, bytes(path), flags).map_or_else(|| next(at, path, flags, mode), to_c)
    }
    fn __openat_2 | __openat64_2 [at: c_int, path: Path, flags: c_int] -> c_int, via next {
        ours(at, bytes(path), flags).map_or_else(|| next(at, path, flags), to_c)
    }
    fn creat | creat64 [path: Path, mode: mode_t] -> c_int, via next {
        ours(AT_FDCWD, bytes(path), CREAT_FLAGS).map_or_else(|| next(path, mode), to_c)
    }
    fn fopen | fopen64 [path: Path, mode: Path] -> *mut FILE, via next {
        match ours(AT_FDCWD, bytes(path), stream_flags(bytes(mode))) {
            Some(opened) => to_c(opened.and_then(|fd| {
                from_c(fdopen(fd, mode)).inspect_err(|_| _ = close(fd))
            })),
            None => next(path, mode),
        }
    }
    fn fdopen [fd: c_int, mode: Path] -> *mut FILE, via next {
        if Device::of(fd).is_some() { device_stream(fd, mode) } else { next(fd, mode) }
    }
    fn close [fd: c_int] -> c_int, via next {
        closing(fd, || next(fd))
    }
}

/// Returns from `close` only when the core has dealt with it.
pub fn closing<T>(fd: c_int, close: impl FnOnce() -> T) -> T {
    let device = Device::of(fd);
    let result = close();
    if let Some(device) = device {
        // The descriptor is closed whatever the runtime says.
        let _ = device.call(operation::AWAIT_CLOSE, [0; 4]);
    }
    result
}

/// Opens the path, if it is one that the runtime stands behind.
pub fn ours(directory: c_int, path: &[u8], flags: c_int) -> Option<Result<c_int>> {
    let flags = OFlags::from_bits_retain(flags as u32);
    if let Some(node) = Node::described_by(path) {
        return Some(node.require().and_then(|node| open_uevent(node, flags)));
    }
    let stand_in = StandIn::of(directory, path);
    let path = stand_in.as_ref().map_or(path, |stand_in| stand_in.path().to_bytes());
    let Some(node) = node_at(directory, path, !flags.contains(OFlags::NOFOLLOW)) else {
        // As in devfs, no file can be made there.
        let open = |_| fs::open(path, flags - OFlags::CREATE, Mode::empty());
        return stand_in.as_ref().map(open).map(|opened| opened.map(IntoRawFd::into_raw_fd));
    };
    Some(if flags.contains(OFlags::DIRECTORY) {
        node.require().and(Err(Errno::NOTDIR))
    } else if flags.contains(OFlags::CREATE | OFlags::EXCL) {
        node.require().and(Err(Errno::EXIST))
    } else {
        Device::open(node, flags)
    })
}

fn open_uevent(node: Node, flags: OFlags) -> Result<c_int> {
    let on_exec =
        if flags.contains(OFlags::CLOEXEC) { MemfdFlags::CLOEXEC } else { MemfdFlags::empty() };
    let file = fs::memfd_create(c"uevent", on_exec)?;
    let (major, minor) = node.numbers();
    let text = format!("MAJOR={major}\nMINOR={minor}\nDEVNAME={}\n", node.name());
    rustix::io::pwrite(&file, text.as_bytes(), 0)?;
    Ok(file.into_raw_fd())
}

fn stream_flags(mode: &[u8]) -> c_int {
    let access = match mode.first() {
        _ if mode.contains(&b'+') => libc::O_RDWR,
        Some(b'r') => libc::O_RDONLY,
        _ => libc::O_WRONLY,
    };
    access | if mode.contains(&b'e') { libc::O_CLOEXEC } else { 0 }
}

/// `cookie_io_functions_t`. The cookie is the descriptor.
#[repr(C)]
struct StreamFunctions {
    read: unsafe extern "C" fn(usize, *mut c_void, usize) -> isize,
    write: unsafe extern "C" fn(usize, *mut c_void, usize) -> isize,
    seek: unsafe extern "C" fn(usize, *mut i64, c_int) -> c_int,
    close: unsafe extern "C" fn(usize) -> c_int,
}

unsafe extern "C" {
    fn fopencookie(cookie: usize, mode: *const c_char, functions: StreamFunctions) -> *mut FILE;
}

unsafe extern "C" fn stream_read(fd: usize, to: *mut c_void, size: usize) -> isize {
    // SAFETY: stdio passes its buffer.
    unsafe { crate::io::read(fd as c_int, to, size) }
}

unsafe extern "C" fn stream_write(fd: usize, from: *mut c_void, size: usize) -> isize {
    // SAFETY: stdio passes its buffer.
    unsafe { crate::io::write(fd as c_int, from, size) }.max(0)
}

unsafe extern "C" fn stream_seek(_: usize, offset: *mut i64, _: c_int) -> c_int {
    // SAFETY: stdio passes a place for the new offset.
    unsafe { offset.write(0) };
    0
}

unsafe extern "C" fn stream_close(fd: usize) -> c_int {
    // SAFETY: the stream owns the descriptor.
    unsafe { close(fd as c_int) }
}

/// An ordinary stream would make its system calls inside glibc, out of our reach.
///
/// # Safety
/// `mode` is a C string.
unsafe fn device_stream(fd: c_int, mode: Path) -> *mut FILE {
    let functions = StreamFunctions {
        read: stream_read,
        write: stream_write,
        seek: stream_seek,
        close: stream_close,
    };
    // SAFETY: the functions fit, and a new stream is ours to change so that fileno(3) works.
    unsafe {
        let stream = fopencookie(fd as usize, mode, functions);
        if !stream.is_null() {
            stream.byte_add(FILENO_OFFSET).cast::<c_int>().write(fd);
        }
        stream
    }
}
