// SPDX-License-Identifier: BSD-2-Clause
//! stat(2), access(2) and their relatives. A node looks like `/dev/null` with numbers of its own.

use std::ffi::{c_char, c_void};

use libc::{AT_EMPTY_PATH, AT_FDCWD, AT_SYMLINK_NOFOLLOW, c_int, c_uint};

use crate::device::Device;
use crate::interpose::{Failure, Path, to_c};
use crate::links::{node_at, with_real_path};
use crate::node::{Node, bytes};
use crate::runtime::runtime;

const MODEL: Path = c"/dev/null".as_ptr();

type Status = *mut libc::stat;

interpose! {
    fn stat | stat64 [path: Path, status: Status] -> c_int, via next {
        redirect(AT_FDCWD, path, 0, |path| next(path, status), |node| describe(node, status))
    }
    fn lstat | lstat64 [path: Path, status: Status] -> c_int, via next {
        let look = |path| next(path, status);
        redirect(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, look, |node| describe(node, status))
    }
    fn fstatat | fstatat64 [
        at: c_int, path: Path, status: Status, flags: c_int
    ] -> c_int, via next {
        let look = |path| next(at, path, status, flags);
        redirect(at, path, flags, look, |node| describe(node, status))
    }
    fn fstat | fstat64 [fd: c_int, status: Status] -> c_int, via next {
        match Device::of(fd) {
            Some(_) => fstatat(fd, c"".as_ptr(), status, AT_EMPTY_PATH),
            None => next(fd, status),
        }
    }
    fn statx [
        at: c_int, path: Path, flags: c_int, mask: c_uint, status: *mut libc::statx
    ] -> c_int, via next {
        redirect(at, path, flags, |path| next(at, path, flags, mask, status), |node| {
            ((*status).stx_rdev_major, (*status).stx_rdev_minor) = node.numbers();
            (*status).stx_ino = node.inode();
        })
    }
    fn access | eaccess | euidaccess [path: Path, mode: c_int] -> c_int, via next {
        redirect(AT_FDCWD, path, 0, |path| next(path, mode), drop)
    }
    fn faccessat [at: c_int, path: Path, mode: c_int, flags: c_int] -> c_int, via next {
        redirect(at, path, flags, |path| next(at, path, mode, flags), drop)
    }
    fn getxattr | lgetxattr [
        path: Path, name: Path, value: *mut c_void, size: usize
    ] -> isize, via next {
        redirect(AT_FDCWD, path, 0, |path| next(path, name, value, size), drop)
    }
    fn listxattr | llistxattr [path: Path, names: *mut c_char, size: usize] -> isize, via next {
        redirect(AT_FDCWD, path, 0, |path| next(path, names, size), drop)
    }
    fn readlink [path: Path, target: *mut c_char, size: usize] -> isize, via next {
        redirect(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, |path| next(path, target, size), drop)
    }
    fn readlinkat [at: c_int, path: Path, target: *mut c_char, size: usize] -> isize, via next {
        redirect(at, path, AT_SYMLINK_NOFOLLOW, |path| next(at, path, target, size), drop)
    }
    fn __readlink_chk [
        path: Path, target: *mut c_char, size: usize, room: usize
    ] -> isize, via next {
        redirect(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, |path| next(path, target, size, room), drop)
    }
    fn __readlinkat_chk [
        at: c_int, path: Path, target: *mut c_char, size: usize, room: usize
    ] -> isize, via next {
        redirect(at, path, AT_SYMLINK_NOFOLLOW, |path| next(at, path, target, size, room), drop)
    }
    fn canonicalize_file_name [path: Path] -> *mut c_char, via _next {
        realpath(path, std::ptr::null_mut())
    }
    fn realpath [path: Path, resolved: *mut c_char] -> *mut c_char, via next {
        with_real_path(AT_FDCWD, path, |path| match node_at(AT_FDCWD, bytes(path), true) {
            Some(node) => to_c(node.require().map(|node| {
                let name = format!("/dev/{}\0", node.name());
                let name = name.as_ptr().cast();
                if resolved.is_null() { libc::strdup(name) } else { libc::strcpy(resolved, name) }
            })),
            None => hide_stand_in(next(path, resolved)),
        })
    }
    fn __realpath_chk [path: Path, resolved: *mut c_char, room: usize] -> *mut c_char, via next {
        if room >= libc::PATH_MAX as usize {
            realpath(path, resolved)
        } else {
            next(path, resolved, room)
        }
    }

    // What programs built before glibc 2.33 call. There is one version of the struct.
    fn __xstat | __xstat64 [_version: c_int, path: Path, status: Status] -> c_int, via _next {
        stat(path, status)
    }
    fn __lxstat | __lxstat64 [_version: c_int, path: Path, status: Status] -> c_int, via _next {
        lstat(path, status)
    }
    fn __fxstat | __fxstat64 [_version: c_int, fd: c_int, status: Status] -> c_int, via _next {
        fstat(fd, status)
    }
    fn __fxstatat | __fxstatat64 [
        _version: c_int, at: c_int, path: Path, status: Status, flags: c_int
    ] -> c_int, via _next {
        fstatat(at, path, status, flags)
    }
}

/// # Safety
/// `status` is valid.
unsafe fn describe(node: Node, status: Status) {
    let (major, minor) = node.numbers();
    // SAFETY: as promised.
    unsafe { ((*status).st_rdev, (*status).st_ino) = (libc::makedev(major, minor), node.inode()) };
}

/// Rewrites a path within the runtime's directory as one within `/dev`, which is shorter.
///
/// # Safety
/// `path` is null or a C string that may be changed.
unsafe fn hide_stand_in(path: *mut c_char) -> *mut c_char {
    // SAFETY: as promised, and the new string is no longer than the old.
    unsafe {
        if let Some(rest) = runtime().and_then(|run| bytes(path).strip_prefix(&run.stand_in[..])) {
            let shown = [b"/dev", rest, b"\0"].concat();
            libc::strcpy(path, shown.as_ptr().cast());
        }
    }
    path
}

/// Calls `next` on the path, or on the model if it names a node, and then lets `adjust` finish.
///
/// # Safety
/// `path` is null or a C string.
unsafe fn redirect<T: Failure + PartialEq>(
    directory: c_int,
    path: Path,
    flags: c_int,
    next: impl FnOnce(Path) -> T,
    adjust: impl FnOnce(Node),
) -> T {
    let look = |path| {
        // SAFETY: it is the caller's path, or a C string in its place.
        let node = match unsafe { bytes(path) } {
            [] if flags & AT_EMPTY_PATH != 0 => Device::of(directory).map(|device| Ok(device.node)),
            name => node_at(directory, name, flags & AT_SYMLINK_NOFOLLOW == 0).map(Node::require),
        };
        let Some(node) = node else { return next(path) };
        to_c(node.map(|node| {
            let result = next(MODEL);
            if result != T::FAILED {
                adjust(node);
            }
            result
        }))
    };
    // SAFETY: as promised.
    unsafe { with_real_path(directory, path, look) }
}
