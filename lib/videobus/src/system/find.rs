// SPDX-License-Identifier: BSD-2-Clause
//! From what somebody typed to a bus or a node.

use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::{System, gone};
use crate::text::{listed, show, show_path, unescape};
use crate::{Bus, Error, Node, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Capture,
    Output,
}

impl fmt::Display for Direction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Self::Capture { "capture" } else { "output" })
    }
}

/// A bus, and one of its nodes if that is how it was named.
#[derive(Clone, Debug)]
pub struct Target {
    pub bus: Bus,
    pub node: Option<Node>,
}

/// The unit of a path that is, or leads to, a node such as `/dev/videoN`.
pub(crate) fn unit_of(path: &Path) -> Option<u32> {
    let plain = |path: &Path| videobus_abi::node::node_unit(path.to_str()?.strip_prefix("/dev/")?);
    plain(path).or_else(|| plain(&path.canonicalize().or_else(|_| path.read_link()).ok()?))
}

impl System {
    pub fn bus_with_index(&self, index: u32) -> Result<Bus> {
        let found = self.buses()?.into_iter().find(|bus| bus.index == index);
        found.ok_or_else(|| missing(format!("no bus has index {index}")))
    }

    pub(crate) fn bus_with_id(&self, id: u32) -> Result<Bus> {
        let found = self.buses()?.into_iter().find(|bus| bus.id == id);
        found.ok_or_else(|| gone(Error::from_errno(libc::ENODEV)))
    }

    /// Takes a node's path, or a bus's index, name or location.
    pub fn find(&self, device: &OsStr) -> Result<Target> {
        let (typed, path) = (device.as_bytes(), Path::new(device));
        let number = device.to_str().and_then(|text| text.parse::<u32>().ok());
        if let Some(index) = number {
            return Ok(Target { bus: self.bus_with_index(index)?, node: None });
        }
        if let Some(unit) = unit_of(path) {
            return self.find_node(unit, path);
        }
        let (buses, bytes) = (self.buses()?, unescape(typed));
        let tests: [&dyn Fn(&Bus) -> bool; 3] =
            [&|bus| bus.name.bytes() == bytes, &|bus| bus.name.answers_to(typed), &|bus| {
                !typed.is_empty() && bus.location.answers_to(typed)
            }];
        for test in tests {
            match buses.iter().filter(|bus| test(bus)).collect::<Vec<_>>()[..] {
                [] => {}
                [bus] => return Ok(Target { bus: bus.clone(), node: None }),
                ref several => {
                    let (shown, several) = (show(typed), listed(several));
                    return Err(Error::invalid(format!(
                        "\"{shown}\" fits {several}; give an index"
                    )));
                }
            }
        }
        let in_dev = Path::new("/dev").join(path);
        match unit_of(&in_dev) {
            Some(unit) => self.find_node(unit, &in_dev),
            None => Err(missing(format!("\"{}\" is no bus or node of videobus", show(typed)))),
        }
    }

    fn find_node(&self, unit: u32, path: &Path) -> Result<Target> {
        match self.nodes()?.into_iter().find(|node| node.unit == unit) {
            Some(node) => Ok(Target { bus: self.bus_with_id(node.bus)?, node: Some(node) }),
            None if path.exists() => Err(missing(format!(
                "{} belongs to another driver, such as webcamd",
                show_path(path)
            ))),
            None => Err(missing(format!("there is no {}", show_path(path)))),
        }
    }

    /// The node that was named, or else the bus's first that captures, or else its first.
    pub fn main_node(&self, target: &Target) -> Result<Node> {
        let nodes = self.nodes_of(&target.bus)?.into_iter();
        let first = nodes.min_by_key(|node| node.direction != Direction::Capture);
        let node = first.map(|first| target.node.clone().unwrap_or(first));
        node.ok_or_else(|| self.lacking(target, "node"))
    }

    fn lacking(&self, target: &Target, what: &str) -> Error {
        // A bus is still listed while it loses its nodes, but no longer answers for its devices.
        let removed = self.devices(&target.bus).err();
        removed.unwrap_or_else(|| Error::invalid(format!("it has no {what}"))).about(&target.bus)
    }

    /// The node that was named, or else the bus's first of this direction.
    pub fn node_for(&self, target: &Target, direction: Direction) -> Result<Node> {
        let first = self.nodes_of(&target.bus)?.into_iter().find(|n| n.direction == direction);
        match (&target.node, first) {
            (Some(named), Some(_)) if named.direction == direction => Ok(named.clone()),
            (None, Some(first)) => Ok(first),
            (Some(named), Some(first)) => Err(Error::invalid(format!(
                "{named} is the {} side of {}; its {direction} side is {first}",
                named.direction, target.bus
            ))),
            (_, None) => Err(self.lacking(target, &format!("{direction} node"))),
        }
    }
}

fn missing(what: String) -> Error {
    Error::new(libc::ENOENT, format!("{what}; `videobusctl list` shows what there is"))
}
