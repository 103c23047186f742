// SPDX-License-Identifier: BSD-2-Clause
//! syscall(2), through which libv4l2 reaches devices so that its own wrappers do not see it.
//!
//! Nothing here calls an exported function, for a wrapper in front of this library would get it.

use libc::{c_int, c_long};
use videobus_abi::hosted::operation::{READ, WRITE};

use crate::interpose::to_c;
use crate::node::bytes;
use crate::{control, io, open};

interpose! {
    fn syscall [
        number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize
    ] -> c_long, via next {
        let unchanged = || next(number, a, b, c, d, e, f);
        let opened = |at, path: usize, flags: usize| {
            open::ours(at, bytes(path as _), flags as c_int).map(|fd| to_c(fd).into())
        };
        let moved = |size: Option<isize>| size.map(|size| size as c_long);
        let fd = a as c_int;
        let handled = match number {
            #[cfg(target_arch = "x86_64")]
            libc::SYS_open => opened(libc::AT_FDCWD, a, b),
            libc::SYS_openat => opened(fd, b, c),
            libc::SYS_close => Some(open::closing(fd, unchanged)),
            libc::SYS_read => moved(io::whole(fd, READ, b as _, c)),
            libc::SYS_write => moved(io::whole(fd, WRITE, b as _, c)),
            libc::SYS_readv => moved(io::vectored(fd, READ, b as _, c as c_int)),
            libc::SYS_writev => moved(io::vectored(fd, WRITE, b as _, c as c_int)),
            libc::SYS_ioctl => {
                Some(control::device_ioctl(fd, b as _, c, || unchanged() as c_int).into())
            }
            libc::SYS_mmap => {
                let map = |fd, offset| next(number, a, b, c, d, fd as usize, offset as usize) as _;
                Some(io::map(b, c as c_int, d as c_int, e as c_int, f as _, map) as c_long)
            }
            _ => None,
        };
        handled.unwrap_or_else(unchanged)
    }
}
