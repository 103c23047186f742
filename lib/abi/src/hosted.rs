// SPDX-License-Identifier: BSD-2-Clause
//! What the preload library and the hosted runtime say to each other.
//!
//! Each system call is one connection to the runtime's `SOCK_SEQPACKET` socket: a [`Request`], and
//! [`Reply`]s up to [`kind::DONE`]. So a client keeps no state that threads, fork or exec could
//! spoil, and Linux vouches for who is calling. Shutting the connection down interrupts the call.
//!
//! The connection of a successful [`operation::OPEN`] lives on as the program's descriptor. The
//! runtime closes the file when that socket hangs up.

use bytemuck::{Pod, Zeroable};

pub const VERSION: u32 = 1;

/// Holds the socket's abstract name, the secret in hexadecimal, and the directory that has the
/// runtime's `v4l`, with colons between them.
pub const ENVIRONMENT_VARIABLE: &str = "VIDEOBUS_HOSTED";

/// The unit that stands for `/dev/vbctl`.
pub const CONTROL_UNIT: u32 = u32::MAX;

pub const LARGEST_PAYLOAD: usize = 1024;

/// Each comment lists the arguments, and then the result.
pub mod operation {
    /// None; the published units as the payload.
    pub const LIST: u32 = 1;
    /// Unit and access mode; the file's number.
    pub const OPEN: u32 = 2;
    /// None. Returns once the close of the file, if one is due, has finished.
    pub const AWAIT_CLOSE: u32 = 3;
    /// Command and address.
    pub const IOCTL: u32 = 4;
    /// Address and length of an iovec array; the size moved.
    pub const READ: u32 = 5;
    pub const WRITE: u32 = 6;
    /// Offset, size, protection and flags; a descriptor to map from its start.
    pub const MAP: u32 = 7;
    /// Poll events, whether to wait, and an edge to look past or 0; the events and their edge.
    pub const POLL: u32 = 8;
    /// The owner as for `F_SETOWN`, and whether `O_ASYNC` is set.
    pub const SIGNAL: u32 = 9;
}

pub mod kind {
    pub const DONE: u32 = 1;
    /// A descriptor is attached.
    pub const DESCRIPTOR: u32 = 2;
    /// The payload is for the caller's standard error.
    pub const TELL: u32 = 3;
    /// Nothing that is polled for holds yet.
    pub const WAITING: u32 = 4;
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Request {
    pub version: u32,
    pub operation: u32,
    /// Any local user can connect to an abstract socket, but only the command's family knows this.
    pub secret: u64,
    pub file: u64,
    pub nonblocking: u64,
    pub arguments: [u64; 4],
}

/// A payload may follow in the same packet.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Reply {
    pub kind: u32,
    pub errno: i32,
    pub values: [u64; 2],
}
