// SPDX-License-Identifier: BSD-2-Clause
//! `/dev/v4l`. The runtime keeps real symbolic links in a directory that stands in for `/dev`, so
//! paths only need leading there, and links following to nodes that Linux cannot see.

use std::ffi::CStr;
use std::io::Write;
use std::mem::MaybeUninit;

use libc::c_int;
use rustix::fs;

use crate::device::borrow;
use crate::interpose::Path;
use crate::node::{Node, bytes, is_dev, is_same_file, split_name};
use crate::runtime::runtime;

pub const DIRECTORY: &[u8] = b"v4l";

/// A path in the runtime's directory. It is not on the heap, for open(2) may be called anywhere.
pub struct StandIn([u8; 1024]);

impl StandIn {
    /// For a path that leads through `/dev/v4l`.
    pub fn of(directory: c_int, path: &[u8]) -> Option<Self> {
        let mut start = 0;
        let rest = path.split(|&byte| byte == b'/').find_map(|name| {
            let (parent, rest) = path.split_at(start);
            start += name.len() + 1;
            (name == DIRECTORY && is_dev(directory, parent)).then_some(rest)
        })?;
        let mut text = [0; 1024];
        let mut room = &mut text[..];
        for part in [runtime()?.stand_in.as_slice(), b"/", rest, b"\0"] {
            room.write_all(part).ok()?;
        }
        Some(Self(text))
    }

    pub fn path(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.0).unwrap_or_default()
    }
}

/// Calls `next` on the path, or on the one that stands in for it.
///
/// # Safety
/// `path` is null or a C string.
pub unsafe fn with_real_path<T>(directory: c_int, path: Path, next: impl FnOnce(Path) -> T) -> T {
    // SAFETY: as promised.
    let stand_in = StandIn::of(directory, unsafe { bytes(path) });
    next(stand_in.as_ref().map_or(path, |stand_in| stand_in.path().as_ptr()))
}

/// The node that a real path names, or leads to if it is one of the runtime's links.
pub fn node_at(directory: c_int, path: &[u8], follow: bool) -> Option<Node> {
    Node::at(directory, path).or_else(|| follow.then(|| target(directory, path))?)
}

fn target(directory: c_int, path: &[u8]) -> Option<Node> {
    let (parent, name) = split_name(path);
    // Other files must not cost a system call, which a sandbox might forbid.
    let is_link = name.rsplit(|&byte| byte == b'-').next()?.starts_with(b"index")
        && name.last()?.is_ascii_digit()
        && is_same_file(directory, parent, &runtime()?.links);
    let mut room = [MaybeUninit::uninit(); 32];
    let (target, _) =
        is_link.then(|| fs::readlinkat_raw(borrow(directory), path, &mut room))?.ok()?;
    Node::named(split_name(target).1)
}
