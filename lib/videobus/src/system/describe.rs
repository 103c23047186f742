// SPDX-License-Identifier: BSD-2-Clause
//! Buses and their parts, as they were when they were asked for.

use std::fmt;
use std::path::PathBuf;

use super::{System, gone};
use crate::abi::ioctl::*;
use crate::abi::{
    self, vb_bus, vb_device, vb_node, vb_param, vb_port, vb_user, vid_format, zeroed,
};
use crate::{Colors, Direction, Format, Name, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)]
pub enum Kind {
    Driver = abi::VB_KIND_DRIVER,
    TestCard = abi::VB_KIND_TESTCARD,
    Camera = abi::VB_KIND_CAMERA,
    Userland = abi::VB_KIND_USERLAND,
}

/// Where a user is, as seen from the caller: 0 for the same place, a jail's id, or `VB_OUTSIDE`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Jail(pub u32);

impl Jail {
    pub const OURS: Self = Self(0);
}

/// The words that follow a uid.
impl fmt::Display for Jail {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => Ok(()),
            abi::VB_OUTSIDE => out.write_str(" outside this jail"),
            id => write!(out, " in jail {id}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bus {
    /// The kernel's number, which it never gives to another bus.
    pub id: u32,
    /// The number that people and programs know it by.
    pub index: u32,
    /// The configuration file pins the index.
    pub stable: bool,
    pub name: Name,
    pub location: Name,
    pub kind: Kind,
    /// `VID_BUS_*`.
    pub flags: u32,
    pub owner: u32,
    /// The owner's.
    pub jail: Jail,
    pub blanked: bool,
    /// Readers may choose other formats than the source's.
    pub converts: bool,
    pub like_v4l2loopback: bool,
    pub colors: Colors,
}

impl Bus {
    pub const BLANKING_REMEDY: &str =
        "its frames are black until root runs `sysctl kern.video.record=1`";

    pub fn shares_with_all(&self) -> bool {
        self.flags & abi::VID_BUS_SHARE_ALL != 0
    }
}

impl fmt::Display for Bus {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "bus {} {:?}", self.index, self.name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    pub bus: u32,
    pub id: u32,
    pub name: Name,
    pub port_count: u32,
    pub param_count: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    pub device: u32,
    pub index: u32,
    pub name: Name,
    /// `VID_PORT_*`.
    pub flags: u32,
    pub standards: u64,
    /// Of its node.
    pub unit: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Param {
    pub device: u32,
    pub index: u32,
    pub name: Name,
    /// `VID_PARAM_*`.
    pub flags: u32,
    pub min: i32,
    pub max: i32,
    pub step: i32,
    pub default: i32,
    pub value: i32,
    pub automatic: bool,
    /// Names for the values from 0 upwards. An empty name is a value that is not offered.
    pub menu: Vec<Name>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    pub frames: u64,
    pub drops: u64,
    pub errors: u64,
    pub fillers: u64,
    pub copied_bytes: u64,
    pub fifo_errors: u64,
    pub dma_errors: u64,
}

/// A `/dev/videoN`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Node {
    pub unit: u32,
    pub bus: u32,
    pub direction: Direction,
    pub streaming: bool,
    pub opens: u32,
    pub format: Format,
    pub counters: Counters,
    /// Why it last refused a call.
    pub note: Name,
}

impl Node {
    pub fn path(&self) -> PathBuf {
        self.to_string().into()
    }
}

impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("/dev/{}", videobus_abi::node::node_name(self.unit)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    Mapped,
    UserPointer,
    Copy,
    Ring,
}

/// A process that holds buffers on a node.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct User {
    /// Its id and command, unless it is hidden from the caller.
    pub process: Option<(u32, Name)>,
    pub uid: u32,
    pub jail: Jail,
    pub access: Access,
    pub streaming: bool,
    pub frames: u64,
    pub drops: u64,
}

impl fmt::Display for User {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { process, uid, jail, .. } = self;
        match process {
            Some((pid, command)) => write!(out, "{command} (pid {pid}, uid {uid}{jail})"),
            None => write!(out, "a process of uid {uid}{jail}"),
        }
    }
}

impl System {
    /// In the order of their indices.
    pub fn buses(&self) -> Result<Vec<Bus>> {
        let entries = self.walk(VBIOC_BUS, |bus| vb_bus { bus, ..zeroed() }, |entry| entry.bus)?;
        let describe = |entry: &vb_bus| Bus {
            id: entry.bus,
            index: entry.bus,
            stable: false,
            name: Name::from_abi(&entry.name),
            location: Name::from_abi(&entry.location),
            kind: match entry.kind {
                abi::VB_KIND_TESTCARD => Kind::TestCard,
                abi::VB_KIND_CAMERA => Kind::Camera,
                abi::VB_KIND_USERLAND => Kind::Userland,
                _ => Kind::Driver,
            },
            flags: entry.flags,
            owner: entry.owner,
            jail: Jail(entry.jail),
            blanked: entry.blanked != 0,
            converts: entry.options & abi::VB_OPTION_CONVERT != 0,
            like_v4l2loopback: entry.options & abi::VB_OPTION_V4L2LOOPBACK != 0,
            colors: Colors(entry.colors),
        };
        let mut buses: Vec<_> = entries.iter().map(describe).collect();
        let known: Vec<_> = buses.iter().map(|bus| (bus.id, &bus.name, &bus.location)).collect();
        let indices = self.pins.indices(&known);
        for (bus, index) in buses.iter_mut().zip(indices) {
            (bus.index, bus.stable) = index;
        }
        buses.sort_by_key(|bus| bus.index);
        Ok(buses)
    }

    pub fn devices(&self, bus: &Bus) -> Result<Vec<Device>> {
        let from = |device| vb_device { bus: bus.id, device, ..zeroed() };
        let entries = self.walk(VBIOC_DEVICE, from, |entry| entry.device).map_err(gone)?;
        if entries.is_empty() {
            // A bus that has gone answers like one without devices.
            self.bus_with_id(bus.id)?;
        }
        let describe = |&vb_device { bus, device, port_count, param_count, name, .. }| Device {
            bus,
            id: device,
            name: Name::from_abi(&name),
            port_count,
            param_count,
        };
        Ok(entries.iter().map(describe).collect())
    }

    pub fn ports(&self, device: &Device) -> Result<Vec<Port>> {
        let describe = |port| {
            let request = vb_port { bus: device.bus, device: device.id, port, ..zeroed() };
            let vb_port { device, name, flags, standards, unit, .. } =
                self.ask(VBIOC_PORT, request).map_err(gone)?;
            let (name, unit) = (Name::from_abi(&name), (unit != abi::VB_NO_UNIT).then_some(unit));
            Ok(Port { device, index: port, name, flags, standards, unit })
        };
        (0..device.port_count).map(describe).collect()
    }

    pub fn params(&self, device: &Device) -> Result<Vec<Param>> {
        let describe = |param| {
            let mut menu = [[0_u8; abi::VID_NAME_SIZE as usize]; abi::VID_MAX_MENU as usize];
            let request = vb_param {
                bus: device.bus,
                device: device.id,
                param,
                menu_count: abi::VID_MAX_MENU,
                menu: menu.as_mut_ptr().expose_provenance() as u64,
                ..zeroed()
            };
            let entry = self.ask(VBIOC_PARAM, request).map_err(gone)?;
            let menu = menu.iter().take(entry.menu_count as usize);
            Ok(Param {
                device: device.id,
                index: param,
                name: Name::from_abi(&entry.name),
                flags: entry.flags,
                min: entry.min,
                max: entry.max,
                step: entry.step,
                default: entry.initial,
                value: entry.value,
                automatic: entry.automatic != 0,
                menu: menu.map(|item| Name::from_abi(item)).collect(),
            })
        };
        (0..device.param_count).map(describe).collect()
    }

    /// Those of every bus, in the order of their units.
    pub fn nodes(&self) -> Result<Vec<Node>> {
        let entries = self.walk(VBIOC_NODE, |unit| vb_node { unit, ..zeroed() }, |e| e.unit)?;
        let describe = |entry: &vb_node| {
            let counted = &entry.counters;
            let is_output = entry.flags & abi::VB_NODE_OUTPUT != 0;
            Ok(Node {
                unit: entry.unit,
                bus: entry.bus,
                direction: if is_output { Direction::Output } else { Direction::Capture },
                streaming: entry.flags & abi::VB_NODE_STREAMING != 0,
                opens: entry.opens,
                // A producer's rows may be padded, which is no concern of anyone else's.
                format: Format::try_from(&vid_format { vf_stride: 0, ..entry.format })?,
                counters: Counters {
                    frames: counted.frames,
                    drops: counted.drops,
                    errors: counted.errors,
                    fillers: counted.fillers,
                    copied_bytes: counted.copied_bytes,
                    fifo_errors: counted.fifo_errors,
                    dma_errors: counted.dma_errors,
                },
                note: Name::from_abi(&entry.note),
            })
        };
        entries.iter().map(describe).collect()
    }

    pub fn nodes_of(&self, bus: &Bus) -> Result<Vec<Node>> {
        Ok(self.nodes()?.into_iter().filter(|node| node.bus == bus.id).collect())
    }

    pub fn users(&self, node: &Node) -> Result<Vec<User>> {
        let from = |index| vb_user { unit: node.unit, index, ..zeroed() };
        let describe =
            |&vb_user { pid, uid, jail, access, streaming, frames, drops, command, .. }| User {
                process: (pid != 0).then(|| (pid, Name::from_abi(&command))),
                uid,
                jail: Jail(jail),
                access: match access {
                    abi::VB_ACCESS_MMAP => Access::Mapped,
                    abi::VB_ACCESS_USERPTR => Access::UserPointer,
                    abi::VB_ACCESS_RING => Access::Ring,
                    _ => Access::Copy,
                },
                streaming: streaming != 0,
                frames,
                drops,
            };
        Ok(self.walk(VBIOC_USER, from, |entry| entry.index)?.iter().map(describe).collect())
    }
}
