// SPDX-License-Identifier: BSD-2-Clause
//! The process at the other end of a connection.

use std::fs;
use std::io::IoSlice;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use rustix::net::{self, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags, UCred};
use videobus::abi::hosted::{LARGEST_PAYLOAD, Reply, Request, kind};
use videobus::platform::{Identity, User};
use videobus::{Name, Result};
use videobus_hosted::{Caller, Process};

use crate::address_space::{Access, copy};

pub struct Client {
    pub socket: OwnedFd,
    credentials: UCred,
}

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
}

impl Process for Client {
    unsafe fn read(&self, address: u64, to: *mut u8, size: usize) -> Result {
        // SAFETY: `to` is valid for writing.
        unsafe { copy(self.credentials.pid.as_raw_pid(), Access::Read, to, address, size) }
    }

    unsafe fn write(&self, from: *const u8, address: u64, size: usize) -> Result {
        // SAFETY: `from` is valid for reading.
        unsafe {
            copy(self.credentials.pid.as_raw_pid(), Access::Write, from.cast_mut(), address, size)
        }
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
