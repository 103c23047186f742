// SPDX-License-Identifier: BSD-2-Clause
//! The names under `/dev/v4l/by-id`, such as `usb-Desk_camera-video-index0`.
//!
//! Only the kernel chooses what precedes a bus's name, and a name never keeps a hyphen. So no user
//! can make a link that would be a driver's, or another user's.

use alloc::sync::Arc;
use core::ffi::CStr;
use core::fmt::{self, Write};

use crate::base::abi::node::{NUMBERS, node_name};
use crate::base::platform::{Node, Platform};
use crate::base::{Errno, Result, Text, User};
use crate::stream::{BusKind, BusSpec, LiveBus, Stream};

/// It has room for a name and a location that are all hexadecimal.
type LinkName = Text<192>;

/// What sets a stream's link apart from those of other streams with the same stem.
#[derive(Clone, Copy)]
pub(super) struct Numbers {
    /// Counts buses from 1.
    twin: u32,
    /// Counts a bus's streams of one role from 0.
    pub index: u32,
}

/// Bytes as they appear in a link. Hexadecimal keeps names in other scripts apart.
struct Safe<'a>(&'a [u8]);

impl fmt::Display for Safe<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&byte| match byte {
            _ if byte.is_ascii_alphanumeric() || byte == b'.' => out.write_char(byte.into()),
            0x80.. => write!(out, "{byte:02x}"),
            _ => out.write_char('_'),
        })
    }
}

/// Whose the bus is, of what kind, and its name.
struct Stem<'a, P: Platform>(&'a LiveBus<P>);

impl<P: Platform> fmt::Display for Stem<'_, P> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let BusSpec { kind, owner, location, .. } = &self.0.spec;
        match *owner {
            User::ROOT => {}
            User { uid, jail: 0 } => write!(out, "uid{uid}-")?,
            // A jail's id changes when it restarts, and is kept from other jails.
            User { uid, .. } => write!(out, "jail-uid{uid}-")?,
        }
        let kind = match kind {
            BusKind::Driver if location.bytes().starts_with(b"usb-") => "usb",
            BusKind::Driver if location.bytes().starts_with(b"PCI:") => "pci",
            BusKind::Driver => "platform",
            BusKind::TestCard => "testcard",
            BusKind::Camera => "virtual",
            BusKind::Userland => "userland",
        };
        write!(out, "{kind}-{}", Safe(self.0.lasting_name.bytes()))
    }
}

#[inline(never)]
fn have_same_stem<P: Platform>(one: &LiveBus<P>, other: &LiveBus<P>) -> bool {
    let stem = |bus| LinkName::format(format_args!("{}", Stem(bus)));
    stem(one) == stem(other)
}

fn role<P: Platform>(stream: &Stream<P>) -> &'static str {
    match (stream.is_vbi, stream.is_output) {
        (true, _) => "vbi",
        (_, true) => "output",
        _ => "video",
    }
}

#[inline(never)]
fn add_link<P: Platform>(
    node: &mut P::Node,
    stream: &Stream<P>,
    distinction: fmt::Arguments<'_>,
    index: u32,
) -> Result {
    let (stem, role) = (Stem(&stream.bus), role(stream));
    let name = LinkName::format(format_args!("{stem}{distinction}-{role}-index{index}")).to_array();
    node.link(CStr::from_bytes_until_nul(&name).map_err(|_| Errno::EINVAL)?)
}

/// Gives `node` a link by its bus's name, numbered if an older bus has that name. Since twins may
/// arrive in any order, a bus that is plugged in somewhere also gets a link that says where.
///
/// A stream does without a link that it cannot have.
#[inline(never)]
pub(super) fn link<'a, P: Platform>(
    node: &mut P::Node,
    stream: &Stream<P>,
    others: impl Iterator<Item = (&'a Stream<P>, Numbers)> + Clone,
) -> Numbers {
    let is_sibling = |other: &Stream<P>| Arc::ptr_eq(&other.bus, &stream.bus);
    let mut siblings = others.clone().filter(|(other, _)| is_sibling(other));
    let is_free_index = |index: &u32| {
        !siblings.clone().any(|(other, has)| has.index == *index && role(other) == role(stream))
    };
    let index = (0..NUMBERS).find(is_free_index).unwrap_or(NUMBERS);

    let is_free_twin = |twin: &u32| {
        let mut rivals =
            others.clone().filter(|(other, has)| has.twin == *twin && !is_sibling(other));
        !rivals.any(|(other, _)| have_same_stem(&other.bus, &stream.bus))
    };
    let first = siblings.next().map_or(1, |(_, has)| has.twin);
    // A twin that is leaving is no longer among `others`, but may still have its links.
    let linked = (first..=NUMBERS).filter(is_free_twin).find_map(|twin| {
        let linked = match twin {
            1 => add_link(node, stream, format_args!(""), index),
            _ => add_link(node, stream, format_args!("-{twin}"), index),
        };
        (linked != Err(Errno::EEXIST)).then_some((twin, linked))
    });
    let (twin, by_name) = linked.unwrap_or((first, Err(Errno::EEXIST)));

    let by_location = match stream.bus.spec.location.bytes() {
        [] => Ok(()),
        place => add_link(node, stream, format_args!("-at-{}", Safe(place)), index),
    };
    // Userland twins may well claim one location, and users must not be able to fill the log.
    if let Err(Errno(error)) = by_name.and(by_location)
        && stream.bus.spec.kind == BusKind::Driver
    {
        P::log(format_args!("{} lacks a link: error {error}", node_name(stream.unit)));
    }
    Numbers { twin, index }
}
