// SPDX-License-Identifier: BSD-2-Clause
//! Devices: what a driver registers on a bus.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::{LiveParam, Param, ParamValue, Port};
use crate::{Name, Result};

/// What a source port receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Absent,
    /// With the standards that it could be in.
    Present(u64),
}

/// A driver's callbacks. They may sleep, run one at a time for a bus, and must not call
/// [`super::Bus`]. None runs after `unregister` returns.
pub trait Device: Send + Sync {
    /// The first of the bus's nodes is being opened. Success is matched by one `last_close`.
    fn first_open(&self) -> Result {
        Ok(())
    }

    fn last_close(&self) {}

    fn switch_port(&self, _port: u32, _on: bool) -> Result {
        Ok(())
    }

    /// `wanted` is in range. Returns what the device took.
    fn set_param(&self, _param: u32, wanted: ParamValue) -> Result<ParamValue> {
        Ok(wanted)
    }

    /// Comes after `first_open` and on each change, if one of the ports has standards.
    fn set_standard(&self, _standard: u64) -> Result {
        Ok(())
    }

    fn signal(&self, _port: u32) -> Signal {
        Signal::Present(u64::MAX)
    }
}

pub struct DeviceSpec {
    pub name: Name,
    pub ports: Vec<Port>,
    pub params: Vec<Param>,
}

/// A device that is on a bus.
pub(crate) struct LiveDevice {
    pub id: u32,
    pub name: Name,
    pub ports: Vec<Port>,
    pub params: Vec<LiveParam>,
    pub driver: Arc<dyn Device>,
}

impl LiveDevice {
    pub(super) fn standards(&self) -> u64 {
        self.ports.iter().fold(0, |all, port| all | port.standards)
    }

    pub(super) fn set_standard(&self, standard: u64) -> Result {
        if self.standards() & standard == 0 { Ok(()) } else { self.driver.set_standard(standard) }
    }

    pub(super) fn open(&self, standard: u64) -> Result {
        self.driver.first_open()?;
        self.set_standard(standard).inspect_err(|_| self.driver.last_close())
    }
}
