// SPDX-License-Identifier: BSD-2-Clause
//! What a PCI driver implements.

use alloc::vec::Vec;

use videobus_driver::{
    DeviceSpec, Format, Mode, Name, Param, ParamValue, Port, PortFlags, Result, Signal,
    StreamFlags, abi, fallible,
};

use crate::{DmaNeeds, Host};

/// A device to register, with a stream for each of its first ports.
pub struct Part {
    pub spec: DeviceSpec,
    pub streams: Vec<StreamPlan>,
}

impl Part {
    /// A decoder or a tuner. Its port named `composite`, if any, is the card's default.
    pub fn source(name: &str, ports: &[&[u8]], standards: u64, params: Vec<Param>) -> Result<Self> {
        let ports = fallible::collect(ports.iter().map(|&name| {
            let mut port = Port { standards, ..Port::new(name, PortFlags::INPUT) };
            port.flags.set(PortFlags::DEFAULT, name == abi::VID_PORT_COMPOSITE);
            Ok(port)
        }))?;
        Ok(Self { spec: DeviceSpec { name: Name::new(name), ports, params }, streams: Vec::new() })
    }

    /// `flags` are added to each buffer port.
    pub fn controller(streams: Vec<StreamPlan>, flags: PortFlags) -> Result<Self> {
        let port = Port::new(abi::VID_PORT_BUFFER, PortFlags::OUTPUT | flags);
        let (name, ports) = (Name::new("controller"), fallible::filled(streams.len(), || port)?);
        Ok(Self { spec: DeviceSpec { name, ports, params: Vec::new() }, streams })
    }
}

pub struct StreamPlan {
    pub modes: Vec<Mode>,
    pub flags: StreamFlags,
}

/// One mutex covers all of a chip, so only `new` may sleep or allocate. A `part` is an index into
/// the list that it returns, and a `stream` the index of a buffer port.
pub trait Chip<H: Host>: Send + Sized + 'static {
    const DMA: DmaNeeds;

    /// Leaves the card quiet and ready, and says what to register.
    fn new(host: H) -> Result<(Self, Vec<Part>)>;

    /// Whether any of the card's nodes is open.
    fn set_in_use(&mut self, _in_use: bool) {}
    fn set_standard(&mut self, standard: u64) -> Result;
    fn select(&mut self, part: usize, port: u32) -> Result;
    fn set_param(&mut self, part: usize, param: u32, value: ParamValue) -> Result;
    fn signal(&mut self, part: usize, port: u32) -> Signal;
    /// Called after each change, and every few milliseconds until it says that the change is done.
    fn settle(&mut self) -> Result<bool> {
        Ok(true)
    }

    fn check_format(&self, stream: usize, format: &Format) -> Result;
    fn start(&mut self, stream: usize, supply: H::Supply, format: &Format) -> Result;
    /// Ends all DMA into the stream's buffers.
    fn stop(&mut self, stream: usize);
    /// A stream may have a buffer again.
    fn refill(&mut self);
    /// The line may be shared.
    fn interrupt(&mut self);
    /// Comes once a frame interval while a stream runs, whatever the card does.
    fn tick(&mut self);

    /// Ends all DMA until `resume`, by which time the card may have lost its settings.
    fn suspend(&mut self);
    fn resume(&mut self) -> Result;
}
