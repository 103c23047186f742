// SPDX-License-Identifier: BSD-2-Clause
//! Names under `/dev`. A unit stands for one: its upper half is the kind, and its lower half the N.

use crate::platform::Platform;
use crate::stream::Stream;
use crate::{Errno, Name, Result, abi};

/// N has three digits at most, which keeps every `bus_info` the same length.
const NUMBERS: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NodeKind {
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
        KINDS.get((unit / abi::VB_UNIT_VBI) as usize).map(|&(kind, _)| kind)
    }

    /// The unit of this kind that has the same N as `unit`.
    pub fn beside(self, unit: u32) -> u32 {
        self as u32 * abi::VB_UNIT_VBI + unit % abi::VB_UNIT_VBI
    }
}

/// Such as `video0` or `bktr1`.
pub fn node_name(unit: u32) -> Name {
    let prefix = KINDS.get((unit / abi::VB_UNIT_VBI) as usize).map_or("", |&(_, prefix)| prefix);
    Name::format(format_args!("{prefix}{}", unit % abi::VB_UNIT_VBI))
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

/// A stream's V4L2 node, its classic node and its tuner node.
pub(crate) type Nodes<P> = [Option<<P as Platform>::Node>; 3];

/// Takes the lowest N from `first` upwards that is free, here and in `/dev`.
fn publish_lowest<P: Platform>(
    kind: NodeKind,
    first: u32,
    is_taken: impl Fn(u32) -> bool,
) -> Result<(u32, P::Node)> {
    for unit in (first..NUMBERS).map(|number| kind.beside(number)).filter(|&unit| !is_taken(unit)) {
        match P::publish(unit) {
            Err(Errno::EEXIST) => {}
            published => return published.map(|node| (unit, node)),
        }
    }
    Err(Errno::ENOSPC)
}

/// Gives `stream` its units and nodes. The caller's locks rule out withdrawing a node, so once
/// there is one nothing fails: the stream does without a classic node that it cannot have.
#[inline(never)]
pub(crate) fn publish<P: Platform>(
    stream: &mut Stream<P>,
    first_video: u32,
    is_taken: impl Fn(u32) -> bool,
) -> Result<Nodes<P>> {
    let (kind, first) =
        if stream.is_vbi { (NodeKind::Vbi, 0) } else { (NodeKind::Video, first_video) };
    let (unit, node) = publish_lowest::<P>(kind, first, &is_taken)?;
    stream.unit = unit;
    let Some(kind) = stream.classic_kind() else { return Ok([Some(node), None, None]) };

    let complain = |Errno(error): &Errno| {
        P::log(format_args!("{} lacks a classic node: error {error}", node_name(unit)));
    };
    let (unit, classic) = publish_lowest::<P>(kind, 0, is_taken).inspect_err(complain).ok().unzip();
    stream.classic_unit = unit;
    let tuner = unit.filter(|_| kind == NodeKind::Bktr).map(|unit| NodeKind::Tuner.beside(unit));
    Ok([Some(node), classic, tuner.and_then(|unit| P::publish(unit).inspect_err(complain).ok())])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_units_match_one_to_one() {
        assert_eq!(node_unit("video12"), Some(12));
        assert_eq!(node_unit("vbi1"), Some(abi::VB_UNIT_VBI + 1));
        for (kind, prefix) in KINDS {
            assert_eq!(node_name(kind.beside(7)).to_string(), format!("{prefix}7"));
            assert_eq!(node_unit(&format!("{prefix}7")).and_then(NodeKind::of), Some(kind));
        }
        for name in ["video", "video01", "video+1", "video65536", "vbctl", "dsp0"] {
            assert_eq!(node_unit(name), None, "{name}");
        }
    }
}
