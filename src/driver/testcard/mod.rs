// SPDX-License-Identifier: BSD-2-Clause
//! The test card: a capture card in software, written against the driver interface.
//!
//! It has two decoders for picture-in-picture, an encoder, and two controllers that can run at
//! once. The first borrows buffers and the second submits payloads.

mod controller;
mod decoder;
mod scene;

use alloc::sync::Arc;

use controller::{Delivery, Grabber};
use decoder::Decoder;

use crate::base::abi::{self, VB_NO_UNIT};
use crate::base::picture::{Interval, Intervals, Mode, PixelFormat, Span};
use crate::base::platform::Platform;
use crate::base::{Errno, Result, fallible};
use crate::bus::{Device, DeviceSpec, Port, PortFlags, PortId};
use crate::stream::{BusFlags, Driver, DriverStream, LiveBus};
use crate::stream::{StreamFlags, StreamSpec};

pub(crate) const BUS_FLAGS: BusFlags = BusFlags::PICTURE_IN_PICTURE;

const FOURCCS: [&[u8; 4]; 9] =
    [b"YUYV", b"UYVY", b"YU12", b"NV12", b"RGB3", b"RGB4", b"BGR4", b"RGBO", b"RGBP"];
const SIZES: [(u32, u32); 7] =
    [(640, 480), (64, 48), (320, 240), (640, 360), (1280, 720), (1920, 1080), (3840, 2160)];
const RATES: [u32; 6] = [30, 60, 25, 15, 5, 1];
const STANDARDS: u64 = (abi::VID_STD_NTSC | abi::VID_STD_PAL | abi::VID_STD_SECAM) as u64;

/// A device with nothing to do when a port is switched.
struct Passive;

impl Device for Passive {}

fn analogue(name: &[u8], flags: PortFlags) -> Port {
    Port { standards: STANDARDS, ..Port::new(name, flags) }
}

fn stream_spec(flags: StreamFlags) -> Result<StreamSpec> {
    let mut modes = fallible::with_capacity(FOURCCS.len() * SIZES.len())?;
    let rates = Intervals::listed(RATES.map(Interval::per_second));
    for fourcc in FOURCCS {
        let pixels = PixelFormat::find(u32::from_le_bytes(*fourcc)).ok_or(Errno::EINVAL)?;
        for (width, height) in SIZES {
            let mode = Mode::new(pixels, Span::only(width), Span::only(height), rates);
            fallible::push(&mut modes, mode)?;
        }
    }
    Ok(StreamSpec::new(modes, flags))
}

/// Returns its units. The second controller gets a node only with `all_nodes`, and
/// with a `first_unit` the one after that.
pub(crate) fn build<P: Platform>(
    bus: &Arc<LiveBus<P>>,
    all_nodes: bool,
    first_unit: Option<u32>,
) -> Result<[u32; 2]> {
    let (input, output) = (PortFlags::INPUT, PortFlags::OUTPUT);
    let main_ports = [
        Port::new(abi::VID_PORT_CAMERA, input | PortFlags::DEFAULT),
        analogue(abi::VID_PORT_COMPOSITE, input),
        analogue(abi::VID_PORT_SVIDEO, input | PortFlags::EXCLUSIVE),
    ];
    let decoders: [Arc<Decoder>; 2] = [
        Decoder::register(bus, "main", &main_ports)?,
        Decoder::register(bus, "inset", &[analogue(abi::VID_PORT_COMPOSITE, input)])?,
    ];
    let encoder_ports = [abi::VID_PORT_COMPOSITE.as_slice(), abi::VID_PORT_SVIDEO];
    let encoder = DeviceSpec::with_ports("encoder", &encoder_ports.map(|n| analogue(n, output)))?;
    bus.register(encoder, fallible::arc(Passive)?)?;

    let add_controller = |name, delivery: Delivery, has_node: bool| -> Result<u32> {
        let spec = DeviceSpec::with_ports(name, &[Port::new(abi::VID_PORT_BUFFER, output)])?;
        let port = PortId { device: bus.register(spec, fallible::arc(Passive)?)?, index: 0 };
        if !has_node {
            return Ok(VB_NO_UNIT);
        }
        let borrows = delivery == Delivery::Borrow;
        let spec = stream_spec(if borrows { StreamFlags::BORROWS } else { StreamFlags::empty() })?;
        let spec =
            StreamSpec { unit: first_unit.map(|n| n.saturating_add((!borrows).into())), ..spec };
        let grabber = fallible::arc(Grabber::<P>::new(decoders.clone(), delivery)?)?;
        let driver = Driver::new(DriverStream::new()?, grabber).clocked(true);
        Ok(bus.add_stream(port, spec, driver)?.unit())
    };
    Ok([
        add_controller("grabber", Delivery::Borrow, true)?,
        add_controller("streamer", Delivery::Payloads, all_nodes)?,
    ])
}
