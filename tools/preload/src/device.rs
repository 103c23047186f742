// SPDX-License-Identifier: BSD-2-Clause
//! A descriptor for one of the runtime's files.
//!
//! It is a socket that is bound to a name which describes the file. All state is thus Linux's, and
//! dup, fork, exec and descriptor passing need no help.

use std::io::Write;
use std::os::fd::{BorrowedFd, IntoRawFd};
use std::time::Duration;

use libc::c_int;
use rustix::fs::{self, OFlags};
use rustix::io::{Errno, FdFlags};
use rustix::net::sockopt::{self, Timeout};
use rustix::net::{self, SocketAddrUnix};
use videobus_abi::hosted::{Request, operation};

use crate::Result;
use crate::node::Node;
use crate::runtime::{self, Answer, Call, request, runtime};

/// Flags that mean nothing to a socket. They rule out other descriptors with an fcntl(2), which
/// sandboxes allow where getsockname(2) would be fatal.
pub const MARK: OFlags = OFlags::APPEND.union(OFlags::NOATIME);

pub fn borrow(fd: c_int) -> BorrowedFd<'static> {
    let fd = if fd < 0 && fd != libc::AT_FDCWD { c_int::MAX } else { fd };
    // SAFETY: it is only passed to Linux, which answers EBADF if the program's number is wrong.
    unsafe { BorrowedFd::borrow_raw(fd) }
}

#[derive(Clone, Copy)]
pub struct Device {
    pub fd: c_int,
    pub file: u64,
    pub node: Node,
    /// What `F_GETFL` should say.
    pub flags: OFlags,
}

impl Device {
    pub fn of(fd: c_int) -> Option<Self> {
        let runtime = runtime().filter(|_| fd >= 0)?;
        let status = fs::fcntl_getfl(borrow(fd)).ok().filter(|status| status.contains(MARK))?;
        let address = SocketAddrUnix::try_from(net::getsockname(borrow(fd)).ok()?).ok()?;
        let name = str::from_utf8(address.abstract_name()?).ok()?;
        let numbers = name.strip_prefix(&runtime.name)?.split('/').skip(1);
        let mut numbers = numbers.map_while(|number| number.parse::<u64>().ok());
        let (file, unit, access) = (numbers.next()?, numbers.next()?, numbers.next()?);
        let flags = (status - MARK - OFlags::ACCMODE) | OFlags::from_bits_retain(access as u32);
        Some(Self { fd, file, node: Node(unit as u32), flags })
    }

    pub fn open(node: Node, flags: OFlags) -> Result<c_int> {
        let access = (flags & OFlags::ACCMODE).bits().into();
        let call = Call::start(request(operation::OPEN, [node.0.into(), access, 0, 0]))?;
        let ([file, _], Call(socket)) = (call.answer()?.reply.values, call);

        let mut name = std::io::Cursor::new([0; 100]);
        let run = &runtime().ok_or(Errno::NODEV)?.name;
        write!(name, "{run}/{file}/{}/{access}", node.0).map_err(|_| Errno::NAMETOOLONG)?;
        let name = &name.get_ref()[..name.position() as usize];
        net::bind(&socket, &SocketAddrUnix::new_abstract_name(name)?)?;
        // A read that bypasses this library should fail, not hang.
        sockopt::set_socket_timeout(&socket, Timeout::Recv, Some(Duration::from_micros(1)))?;
        fs::fcntl_setfl(&socket, MARK | (flags & OFlags::NONBLOCK))?;
        if !flags.contains(OFlags::CLOEXEC) {
            rustix::io::fcntl_setfd(&socket, FdFlags::empty())?;
        }
        Ok(socket.into_raw_fd())
    }

    pub fn request(&self, operation: u32, arguments: [u64; 4]) -> Request {
        let nonblocking = self.flags.contains(OFlags::NONBLOCK).into();
        Request { file: self.file, nonblocking, ..request(operation, arguments) }
    }

    pub fn call(&self, operation: u32, arguments: [u64; 4]) -> Result<Answer> {
        runtime::call(self.request(operation, arguments))
    }
}
