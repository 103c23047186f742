// SPDX-License-Identifier: BSD-2-Clause
//! Making and removing virtual cameras and test cards.

use std::ops::Range;
use std::path::Path;

use super::System;
use crate::abi::ioctl::{VBIOC_CREATE, VBIOC_DESTROY};
use crate::abi::node::NUMBERS;
use crate::abi::{self, vb_create, zeroed};
use crate::{Bus, Colors, Error, Kind, Name, Result, Wish, node_name};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CameraOptions {
    pub share_all: bool,
    /// Readers may choose other formats than the producer's.
    pub convert: bool,
    /// It has that driver's name and controls.
    pub like_v4l2loopback: bool,
    /// The N of the producer's `/dev/videoN`. Readers get the next.
    pub node: Option<u32>,
    pub colors: Colors,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TestCard {
    pub share_all: bool,
    /// A node for each of its two controllers.
    pub all_nodes: bool,
    /// Blanked as hardware is.
    pub physical: bool,
    /// Readers may choose other formats than the card's.
    pub convert: bool,
    /// The N of its first `/dev/videoN`.
    pub node: Option<u32>,
}

fn flag(bit: u32, set: bool) -> u32 {
    if set { bit } else { 0 }
}

/// The units of a bus with `count` nodes from `first` upwards.
pub(crate) fn fixed_units(first: u32, count: u32) -> Result<Range<u32>> {
    match NUMBERS - count {
        highest if first <= highest => Ok(first..first + count),
        highest => Err(Error::invalid(format!("the node must be a number from 0 to {highest}"))),
    }
}

impl System {
    /// An empty name stands for a default one.
    pub fn create_camera(&self, name: &Name, wish: &Wish, options: CameraOptions) -> Result<Bus> {
        let format = wish.for_camera()?;
        let units = options.node.map(|first| fixed_units(first, 2)).transpose()?;
        let request = vb_create {
            kind: abi::VB_KIND_CAMERA,
            flags: flag(abi::VB_CREATE_SHARE_ALL, options.share_all)
                | flag(abi::VB_CREATE_V4L2LOOPBACK, options.like_v4l2loopback),
            format: (&Wish::from(&format)).into(),
            ..zeroed()
        };
        let bus = self.create(name, units, request).map_err(|error| match error.errno() {
            libc::EINVAL => error.saying(format!(
                "{format} is more than hw.videobus.max_width and max_height allow"
            )),
            _ => error,
        })?;
        self.complete(bus, options.convert, options.colors)
    }

    pub fn create_test_card(&self, name: &Name, card: TestCard) -> Result<Bus> {
        let count = if card.all_nodes { 2 } else { 1 };
        let units = card.node.map(|first| fixed_units(first, count)).transpose()?;
        let flags = flag(abi::VB_CREATE_SHARE_ALL, card.share_all)
            | flag(abi::VB_CREATE_ALL_NODES, card.all_nodes)
            | flag(abi::VB_CREATE_PHYSICAL, card.physical);
        let request = vb_create { kind: abi::VB_KIND_TESTCARD, flags, ..zeroed() };
        self.complete(self.create(name, units, request)?, card.convert, Colors::default())
    }

    fn create(
        &self,
        name: &Name,
        units: Option<Range<u32>>,
        mut request: vb_create,
    ) -> Result<Bus> {
        request.name = name.to_abi();
        if let Some(units) = &units {
            request.flags |= abi::VB_CREATE_NODE;
            request.units[0] = units.start;
        }
        let explain = |error: Error| match error.errno() {
            libc::ENOSPC => error.saying(
                "there are too many nodes; destroy a bus, or raise hw.videobus.max_user_nodes or \
                 hw.videobus.max_nodes",
            ),
            libc::EEXIST => {
                let clash = units.into_iter().flatten().find_map(|unit| self.describe_taken(unit));
                let clash = clash.unwrap_or("a node that it needs is taken".into());
                error.saying(format!("{clash}; choose another node, or free that one"))
            }
            _ => error,
        };
        self.bus_with_id(self.change(VBIOC_CREATE, request).map_err(explain)?.bus)
    }

    fn describe_taken(&self, unit: u32) -> Option<String> {
        let path = format!("/dev/{}", node_name(unit));
        match self.nodes().ok()?.into_iter().find(|node| node.unit == unit) {
            Some(node) => Some(format!("{path} belongs to {}", self.bus_with_id(node.bus).ok()?)),
            None => Path::new(&path).exists().then(|| format!("{path} belongs to another driver")),
        }
    }

    /// Makes the choices that VBIOC_CREATE has no room for. If one fails, the bus goes again.
    fn complete(&self, bus: Bus, convert: bool, colors: Colors) -> Result<Bus> {
        let choose = || {
            if convert {
                self.set_conversion(&bus, true)?;
            }
            if colors != Colors::default() {
                self.set_colors(&bus, colors)?;
            }
            self.bus_with_id(bus.id)
        };
        choose().or_else(|error| self.destroy(&bus).and(Err(error)))
    }

    /// Whoever is using it gets ENODEV.
    pub fn destroy(&self, bus: &Bus) -> Result {
        let destroyed = match bus.kind {
            Kind::Camera | Kind::TestCard => self.change_bus(bus, VBIOC_DESTROY, bus.id).map(drop),
            _ => Err(Error::invalid("it belongs to a driver; unplug it, or stop the driver")),
        };
        destroyed.map_err(|error| error.about(bus))
    }
}
