// SPDX-License-Identifier: BSD-2-Clause
//! The names of nodes, such as `/dev/videoN`. The host's own nodes of such names are hidden.

use std::ffi::CStr;

use libc::c_int;
use rustix::fs::{self, AtFlags};
use rustix::io::Errno;
use videobus_abi::hosted::{CONTROL_UNIT, operation};

use crate::Result;
use crate::device::borrow;
use crate::interpose::Path;
use crate::runtime::{self, Answer, request, runtime};

const VIDEO_MAJOR: u32 = 81;
/// From the range that Linux leaves for local use.
const CONTROL_MAJOR: u32 = 240;
/// Beyond those that devtmpfs hands out.
const FIRST_INODE: u64 = 1 << 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Node(pub u32);

/// # Safety
/// `path` is null or a C string.
pub unsafe fn bytes<'a>(path: Path) -> &'a [u8] {
    // SAFETY: as promised.
    if path.is_null() { &[] } else { unsafe { CStr::from_ptr(path) }.to_bytes() }
}

/// The directory, with its slash, and the last name.
pub fn split_name(path: &[u8]) -> (&[u8], &[u8]) {
    path.split_at(path.iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1))
}

pub fn is_same_file(directory: c_int, path: &[u8], other: &[u8]) -> bool {
    let identify = |directory, path: &[u8]| {
        let status = fs::statat(borrow(directory), path, AtFlags::EMPTY_PATH).ok()?;
        Some((status.st_dev, status.st_ino))
    };
    identify(directory, path).is_some_and(|found| Some(found) == identify(libc::AT_FDCWD, other))
}

/// `/dev/v4l/..` is the runtime's directory, so that counts as `/dev` too.
pub fn is_dev(directory: c_int, path: &[u8]) -> bool {
    runtime().is_some_and(|runtime| {
        is_same_file(directory, path, b"/dev") || is_same_file(directory, path, &runtime.stand_in)
    })
}

fn published() -> Result<Answer> {
    runtime::call(request(operation::LIST, [0; 4]))
}

fn nodes(list: &Answer) -> impl Iterator<Item = Node> {
    let units = list.payload().chunks_exact(size_of::<u32>()).map(bytemuck::pod_read_unaligned);
    units.chain([CONTROL_UNIT]).map(Node)
}

impl Node {
    pub fn named(name: &[u8]) -> Option<Self> {
        match str::from_utf8(name).ok()? {
            "vbctl" => Some(Self(CONTROL_UNIT)),
            name => videobus_abi::node::node_unit(name).map(Self),
        }
    }

    /// The node that a path would name, if it were published.
    pub fn at(directory: c_int, path: &[u8]) -> Option<Self> {
        let (parent, name) = split_name(path);
        Self::named(name).filter(|_| is_dev(directory, parent))
    }

    /// The node that `/sys/dev/char/81:N/uevent` describes.
    pub fn described_by(path: &[u8]) -> Option<Self> {
        let minor = path.strip_prefix(b"/sys/dev/char/81:")?.strip_suffix(b"/uevent")?;
        runtime().and(str::from_utf8(minor).ok()?.parse().ok()).map(Self)
    }

    pub fn all() -> Vec<Self> {
        published().map(|list| nodes(&list).collect()).unwrap_or_default()
    }

    pub fn require(self) -> Result<Self> {
        nodes(&published()?).find(|&node| node == self).ok_or(Errno::NOENT)
    }

    pub fn name(self) -> String {
        if self.0 == CONTROL_UNIT {
            "vbctl".into()
        } else {
            videobus_abi::node::node_name(self.0).to_string()
        }
    }

    /// Major and minor.
    pub fn numbers(self) -> (u32, u32) {
        if self.0 == CONTROL_UNIT { (CONTROL_MAJOR, 0) } else { (VIDEO_MAJOR, self.0) }
    }

    pub fn inode(self) -> u64 {
        FIRST_INODE + u64::from(self.0.wrapping_add(1))
    }
}
