// SPDX-License-Identifier: BSD-2-Clause
//! Calls to the runtime. None allocates, so they may come from a signal handler or after vfork.

use std::ffi::OsString;
use std::io::IoSliceMut;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::sync::OnceLock;

use rustix::io::{Errno, retry_on_intr};
use rustix::net::{self, AddressFamily, Shutdown, SocketAddrUnix, SocketFlags, SocketType};
use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendFlags};
use videobus_abi::hosted::{ENVIRONMENT_VARIABLE, LARGEST_PAYLOAD, Reply, Request, VERSION, kind};
use videobus_abi::node::LINK_DIRECTORY;

use crate::Result;
use crate::device::borrow;

pub struct Runtime {
    pub name: String,
    secret: u64,
    /// The directory that has its `v4l`.
    pub stand_in: Vec<u8>,
    /// The one that stands in for `/dev/v4l/by-id`.
    pub links: Vec<u8>,
}

impl Runtime {
    fn at(address: OsString) -> Option<Self> {
        let mut parts = address.as_encoded_bytes().splitn(3, |&byte| byte == b':');
        let name = str::from_utf8(parts.next()?).ok()?.to_owned();
        let secret = u64::from_str_radix(str::from_utf8(parts.next()?).ok()?, 16).ok()?;
        let stand_in = parts.next()?.to_vec();
        let links = [&stand_in, &b"/"[..], LINK_DIRECTORY.as_bytes()].concat();
        Some(Self { name, secret, stand_in, links })
    }
}

static RUNTIME: OnceLock<Runtime> = OnceLock::new();

/// Runs at load, before the program can clear its environment.
#[used]
#[unsafe(link_section = ".init_array")]
static FIND_RUNTIME: extern "C" fn() = {
    extern "C" fn find() {
        if let Some(runtime) = std::env::var_os(ENVIRONMENT_VARIABLE).and_then(Runtime::at) {
            RUNTIME.get_or_init(|| runtime);
        }
    }
    find
};

/// Without one, the library changes nothing.
pub fn runtime() -> Option<&'static Runtime> {
    RUNTIME.get()
}

pub fn request(operation: u32, arguments: [u64; 4]) -> Request {
    Request { version: VERSION, operation, secret: 0, file: 0, nonblocking: 0, arguments }
}

pub struct Answer {
    pub reply: Reply,
    pub descriptor: Option<OwnedFd>,
    payload: [u8; LARGEST_PAYLOAD],
    payload_size: usize,
}

impl Answer {
    pub fn payload(&self) -> &[u8] {
        &self.payload[..self.payload_size]
    }
}

/// A call in progress.
pub struct Call(pub OwnedFd);

impl Call {
    pub fn start(request: Request) -> Result<Self> {
        let runtime = runtime().ok_or(Errno::NODEV)?;
        let address = SocketAddrUnix::new_abstract_name(runtime.name.as_bytes())?;
        let socket = net::socket_with(
            AddressFamily::UNIX,
            SocketType::SEQPACKET,
            SocketFlags::CLOEXEC,
            None,
        )?;
        let request = Request { secret: runtime.secret, ..request };
        retry_on_intr(|| net::connect(&socket, &address))
            .and_then(|()| net::send(&socket, bytemuck::bytes_of(&request), SendFlags::NOSIGNAL))
            .map_err(|_| Errno::NODEV)?;
        Ok(Self(socket))
    }

    /// Waits for the result, or for word that a poll has begun to wait.
    ///
    /// Linux restarts the wait after a handler with SA_RESTART. After any other, the runtime is
    /// asked to stop, and says whether the call was interrupted or had finished.
    pub fn answer(&self) -> Result<Answer> {
        let (reply, payload) = (Reply::default(), [0; LARGEST_PAYLOAD]);
        let mut answer = Answer { reply, descriptor: None, payload, payload_size: 0 };
        loop {
            match self.receive(&mut answer).map(|()| answer.reply) {
                Err(Errno::INTR) => net::shutdown(&self.0, Shutdown::Write)?,
                Err(_) => return Err(Errno::NODEV),
                Ok(Reply { kind: kind::TELL, .. }) => {
                    let _ = rustix::io::write(borrow(libc::STDERR_FILENO), answer.payload());
                }
                Ok(Reply { kind: kind::DESCRIPTOR, .. }) => {}
                Ok(Reply { errno: 0, .. }) => return Ok(answer),
                Ok(Reply { errno, .. }) => return Err(Errno::from_raw_os_error(errno)),
            }
        }
    }

    fn receive(&self, answer: &mut Answer) -> Result {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut attached = RecvAncillaryBuffer::new(&mut space);
        let reply = bytemuck::bytes_of_mut(&mut answer.reply);
        let mut parts = [IoSliceMut::new(reply), IoSliceMut::new(&mut answer.payload)];
        let size = net::recvmsg(&self.0, &mut parts, &mut attached, RecvFlags::CMSG_CLOEXEC)?.bytes;
        answer.payload_size = size.checked_sub(size_of::<Reply>()).ok_or(Errno::NODEV)?;
        if let Some(RecvAncillaryMessage::ScmRights(mut descriptors)) = attached.drain().next() {
            answer.descriptor = descriptors.next();
        }
        Ok(())
    }

    /// Closing would not do, if another thread has forked meanwhile.
    pub fn abandon(&self) {
        let _ = net::shutdown(&self.0, Shutdown::Both);
    }
}

pub fn call(request: Request) -> Result<Answer> {
    Call::start(request)?.answer()
}
