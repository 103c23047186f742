// SPDX-License-Identifier: BSD-2-Clause
//! Gives each stream its names under `/dev`.

mod links;

use alloc::sync::Arc;

use crate::base::abi::node::{NUMBERS, NodeKind, node_name};
use crate::base::platform::{Node, Platform};
use crate::base::{Errno, Result};
use crate::interface::classic::{self, SharedChannel};
use crate::stream::Stream;

/// Dropping it takes the names away.
pub(super) struct Published<P: Platform> {
    pub stream: Arc<Stream<P>>,
    /// The unit of its `/dev/bktrN` or `/dev/meteorN`, and the channel of its card.
    pub classic: Option<(u32, SharedChannel<P>)>,
    link_numbers: links::Numbers,
    /// Its V4L2 node, its classic node and its tuner node.
    _nodes: [Option<P::Node>; 3],
}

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

/// Takes that N or none.
fn publish_exactly<P: Platform>(
    kind: NodeKind,
    number: u32,
    is_taken: impl Fn(u32) -> bool,
) -> Result<(u32, P::Node)> {
    Errno::EINVAL.unless(number < NUMBERS)?;
    let unit = kind.beside(number);
    Errno::EEXIST.unless(!is_taken(unit))?;
    Ok((unit, P::publish(unit)?))
}

/// Gives `stream` its units and nodes. The caller's locks rule out withdrawing a node, so once
/// there is one nothing fails: the stream does without a classic node that it cannot have.
#[inline(never)]
pub(super) fn publish<P: Platform>(
    mut stream: Arc<Stream<P>>,
    first_video: u32,
    others: &[Published<P>],
) -> Result<Published<P>> {
    let same_card = others.iter().filter(|other| Arc::ptr_eq(&other.stream.bus, &stream.bus));
    let known = same_card.filter_map(|other| other.classic.as_ref()).next();
    let channel = || known.map_or_else(classic::new_channel::<P>, |known| Ok(known.1.clone()));
    let wanted = classic::node_kind(&stream)?.map(|kind| Ok((kind, channel()?))).transpose()?;
    let (kind, first) =
        if stream.is_vbi { (NodeKind::Vbi, 0) } else { (NodeKind::Video, first_video) };
    let is_taken = |unit| {
        let has_it = |other: &Published<P>| other.classic.as_ref().is_some_and(|c| c.0 == unit);
        others.iter().any(|other| other.stream.unit == unit || has_it(other))
    };

    let unshared = Arc::get_mut(&mut stream).ok_or(Errno::EBUSY)?;
    let (unit, mut node) = match unshared.spec.unit {
        Some(number) => publish_exactly::<P>(kind, number, is_taken),
        None => publish_lowest::<P>(kind, first, is_taken),
    }?;
    unshared.unit = unit;
    let linked = others.iter().map(|other| (&*other.stream, other.link_numbers));
    let link_numbers = links::link(&mut node, &stream, linked);
    node.describe(&stream.bus.spec.name, link_numbers.index);

    let complain = |Errno(error): &Errno| {
        P::log(format_args!("{} lacks a classic node: error {error}", node_name(unit)));
    };
    let mut nodes = [Some(node), None, None];
    let classic = wanted.and_then(|(kind, channel)| {
        let (unit, node) = publish_lowest::<P>(kind, 0, is_taken).inspect_err(complain).ok()?;
        let tuner = || P::publish(NodeKind::Tuner.beside(unit)).inspect_err(complain).ok();
        (nodes[1], nodes[2]) = (Some(node), (kind == NodeKind::Bktr).then(tuner).flatten());
        Some((unit, channel))
    });
    Ok(Published { stream, classic, link_numbers, _nodes: nodes })
}
