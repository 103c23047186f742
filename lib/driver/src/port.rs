// SPDX-License-Identifier: BSD-2-Clause
//! Ports: the ways in and out of a bus.

use crate::abi::{self, vb_port};
use crate::{Errno, Name, Result};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct PortFlags: u32 {
        const DEFAULT = abi::VID_PORT_DEFAULT;
        /// A source: it feeds the bus.
        const INPUT = abi::VID_PORT_INPUT;
        /// A sink: the bus feeds it.
        const OUTPUT = abi::VID_PORT_OUTPUT;
        const CONTIGUOUS = abi::VID_PORT_CONTIGUOUS;
        const EXCLUSIVE = abi::VID_PORT_EXCLUSIVE;
        const ACTIVE = abi::VID_PORT_ACTIVE;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortId {
    pub device: u32,
    pub index: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub name: Name,
    pub flags: PortFlags,
    /// The analogue standards that it carries, as a `v4l2_std_id`.
    pub standards: u64,
}

impl Port {
    pub fn new(name: impl AsRef<[u8]>, flags: PortFlags) -> Self {
        Self { name: Name::new(name), flags, standards: 0 }
    }

    pub fn is_source(&self) -> bool {
        self.flags.contains(PortFlags::INPUT)
    }

    pub fn is_buffer(&self) -> bool {
        self.name == Name::new(abi::VID_PORT_BUFFER)
    }
}

impl TryFrom<&vb_port> for Port {
    type Error = Errno;

    fn try_from(port: &vb_port) -> Result<Self> {
        abi::require_zero(&port.spare)?;
        let flags = PortFlags::from_bits(port.flags).ok_or(Errno::EINVAL)?;
        Ok(Self { standards: port.standards, ..Self::new(port.name, flags) })
    }
}
