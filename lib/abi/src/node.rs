// SPDX-License-Identifier: BSD-2-Clause
//! Names under `/dev`. A unit stands for one: its upper half is the kind, and its lower half the N.

use crate::{Name, VB_UNIT_VBI};

/// N has three digits at most, which keeps every `bus_info` the same length.
pub const NUMBERS: u32 = 1000;

/// Where under `/dev` the nodes have their stable names.
pub const LINK_DIRECTORY: &str = "v4l/by-id";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Video,
    Vbi,
    Bktr,
    Tuner,
    Meteor,
}

const KINDS: [(NodeKind, &str); 5] = [
    (NodeKind::Video, "video"),
    (NodeKind::Vbi, "vbi"),
    (NodeKind::Bktr, "bktr"),
    (NodeKind::Tuner, "tuner"),
    (NodeKind::Meteor, "meteor"),
];

impl NodeKind {
    pub fn of(unit: u32) -> Option<Self> {
        KINDS.get((unit / VB_UNIT_VBI) as usize).map(|&(kind, _)| kind)
    }

    /// The unit of this kind that has the same N as `unit`.
    pub fn beside(self, unit: u32) -> u32 {
        self as u32 * VB_UNIT_VBI + unit % VB_UNIT_VBI
    }
}

/// Such as `video0` or `bktr1`.
pub fn node_name(unit: u32) -> Name {
    let prefix = KINDS.get((unit / VB_UNIT_VBI) as usize).map_or("", |&(_, prefix)| prefix);
    Name::format(format_args!("{prefix}{}", unit % VB_UNIT_VBI))
}

/// Whether it is a stream's own node, and not a classic one beside that.
pub fn is_stream_unit(unit: u32) -> bool {
    matches!(NodeKind::of(unit), Some(NodeKind::Video | NodeKind::Vbi))
}

/// The reverse of [`node_name`].
pub fn node_unit(name: &str) -> Option<u32> {
    KINDS.iter().find_map(|(kind, prefix)| {
        let unit = kind.beside(name.strip_prefix(prefix)?.parse().ok()?);
        (node_name(unit).bytes() == name.as_bytes()).then_some(unit)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_units_match_one_to_one() {
        assert_eq!(node_unit("video12"), Some(12));
        assert_eq!(node_unit("vbi1"), Some(VB_UNIT_VBI + 1));
        for (kind, prefix) in KINDS {
            assert_eq!(node_name(kind.beside(7)).to_string(), format!("{prefix}7"));
            assert_eq!(node_unit(&format!("{prefix}7")).and_then(NodeKind::of), Some(kind));
        }
        for name in ["video", "video01", "video+1", "video65536", "vbctl", "dsp0"] {
            assert_eq!(node_unit(name), None, "{name}");
        }
    }
}
