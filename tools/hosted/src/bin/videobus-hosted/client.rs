// SPDX-License-Identifier: BSD-2-Clause
//! The process at the other end of a connection.

use std::io::IoSlice;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Once};
use std::{fs, io};

use rustix::net::{self, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags, UCred};
use videobus::abi::hosted::{LARGEST_PAYLOAD, Reply, Request, kind};
use videobus::platform::{Identity, User};
use videobus::{Errno, Name, Result};
use videobus_hosted::{Caller, Process};

pub struct Client {
    pub socket: OwnedFd,
    credentials: UCred,
}

type Transfer = unsafe extern "C" fn(
    libc::pid_t,
    *const libc::iovec,
    libc::c_ulong,
    *const libc::iovec,
    libc::c_ulong,
    libc::c_ulong,
) -> isize;

impl Client {
    pub fn new(socket: OwnedFd) -> Option<Arc<Self>> {
        let credentials = net::sockopt::socket_peercred(&socket).ok()?;
        Some(Arc::new(Self { socket, credentials }))
    }

    pub fn caller(self: &Arc<Self>) -> Caller {
        let (uid, pid) = (self.credentials.uid, self.credentials.pid.as_raw_pid());
        let command = fs::read(format!("/proc/{pid}/comm")).unwrap_or_default();
        let command = Name::new(command.trim_ascii_end());
        let identity =
            Identity { user: User::on_host(uid.as_raw()), pid: pid as u32, started: 0, command };
        Caller::new(identity, uid == rustix::process::geteuid(), self.clone())
    }

    pub fn request(&self) -> Option<Request> {
        let mut packet = [0; size_of::<Request>()];
        let receive = || net::recv(&self.socket, &mut packet, RecvFlags::TRUNC);
        let (_, size) = rustix::io::retry_on_intr(receive).ok()?;
        (size == packet.len()).then(|| bytemuck::cast(packet))
    }

    pub fn send(&self, reply: Reply, payload: &[u8]) {
        self.send_with(reply, payload, &mut SendAncillaryBuffer::default());
    }

    /// Our copy is closed before the call returns, or it would count as a mapping.
    pub fn hand_over(&self, descriptor: OwnedFd) {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let descriptors = [descriptor.as_fd()];
        let mut attached = SendAncillaryBuffer::new(&mut space);
        attached.push(SendAncillaryMessage::ScmRights(&descriptors));
        self.send_with(Reply { kind: kind::DESCRIPTOR, ..Reply::default() }, &[], &mut attached);
    }

    fn send_with(&self, reply: Reply, payload: &[u8], attached: &mut SendAncillaryBuffer) {
        let payload = &payload[..payload.len().min(LARGEST_PAYLOAD)];
        let parts = [IoSlice::new(bytemuck::bytes_of(&reply)), IoSlice::new(payload)];
        // A client that has gone needs no answer.
        let _ = net::sendmsg(&self.socket, &parts, attached, SendFlags::NOSIGNAL);
    }

    /// # Safety
    /// `ours` is valid for `size` bytes of the access that `transfer` makes.
    unsafe fn copy(&self, transfer: Transfer, ours: *mut u8, theirs: u64, size: usize) -> Result {
        let local = libc::iovec { iov_base: ours.cast(), iov_len: size };
        let remote = libc::iovec { iov_base: theirs as *mut _, iov_len: size };
        // SAFETY: the caller vouches for our side, and Linux checks the other.
        let moved =
            unsafe { transfer(self.credentials.pid.as_raw_pid(), &local, 1, &remote, 1, 0) };
        let error = io::Error::last_os_error();
        if moved < 0 && matches!(error.raw_os_error(), Some(libc::EPERM | libc::ENOSYS)) {
            static EXPLAIN: Once = Once::new();
            EXPLAIN.call_once(|| {
                eprintln!("videobus-hosted: cannot reach a caller's memory: {error}");
                eprintln!("videobus-hosted: that takes the right to ptrace it; see docs/hosted.md");
            });
        }
        Errno::EFAULT.unless(usize::try_from(moved) == Ok(size))
    }
}

impl Process for Client {
    unsafe fn read(&self, address: u64, to: *mut u8, size: usize) -> Result {
        // SAFETY: `to` is valid for writing.
        unsafe { self.copy(libc::process_vm_readv, to, address, size) }
    }

    unsafe fn write(&self, from: *const u8, address: u64, size: usize) -> Result {
        // SAFETY: `from` is valid for reading.
        unsafe { self.copy(libc::process_vm_writev, from.cast_mut(), address, size) }
    }

    /// Linux has no copy that refuses to wait, so this asks its page map first. Without that map,
    /// the copy just has to try.
    fn is_resident(&self, address: u64, size: usize) -> bool {
        const PRESENT: u64 = 1 << 63;
        let page = rustix::param::page_size() as u64;
        let (first, end) = (address / page, address.saturating_add(size as u64).div_ceil(page));
        let map = fs::File::open(format!("/proc/{}/pagemap", self.credentials.pid.as_raw_pid()));
        let mut entries = [0_u64; 512];
        (first..end).step_by(entries.len()).all(|start| {
            let entries = &mut entries[..(end - start).min(512) as usize];
            let bytes = bytemuck::cast_slice_mut(entries);
            let is_known =
                map.as_ref().is_ok_and(|map| map.read_exact_at(bytes, start * 8).is_ok());
            !is_known || entries.iter().all(|entry| entry & PRESENT != 0)
        })
    }

    fn tell(&self, line: String) {
        self.send(Reply { kind: kind::TELL, ..Reply::default() }, (line + "\n").as_bytes());
    }
}
