// SPDX-License-Identifier: BSD-2-Clause
//! Names under `/dev`. A unit stands for one: its upper half is the kind, and its lower half the N.

use crate::abi::node::{NodeKind, node_name};
use crate::platform::Platform;
use crate::stream::Stream;
use crate::{Errno, Result};

/// N has three digits at most, which keeps every `bus_info` the same length.
const NUMBERS: u32 = 1000;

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
