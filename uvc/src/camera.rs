// SPDX-License-Identifier: BSD-2-Clause
//! A video function as a bus: one decoder with the inputs and controls, and a controller for each
//! streaming interface.

use alloc::sync::Arc;
use alloc::vec::Vec;

use videobus_driver::{
    Bus, BusSpec, Device, DeviceSpec, Errno, Mutex, Name, ParamValue, Port, PortFlags,
    Registration, Result, StreamSpec, abi, fallible,
};

use crate::control::Controls;
use crate::descriptor::Function;
use crate::streamer::Streamer;
use crate::usb::Transport;

struct Decoder<U> {
    usb: U,
    controls: Mutex<Controls>,
}

impl<U: Transport> Device for Decoder<U> {
    fn switch_port(&self, port: u32, on: bool) -> Result {
        if on { self.controls.lock().select_input(&self.usb, port as usize) } else { Ok(()) }
    }

    fn set_param(&self, param: u32, wanted: ParamValue) -> Result<ParamValue> {
        let value = self.controls.lock().set(&self.usb, param as usize, wanted.value)?;
        Ok(ParamValue { value, automatic: false })
    }
}

impl<U: Transport> Device for Streamer<U> {}

/// Dropping it leaves the camera idle.
pub struct Camera<U: Transport> {
    spec: BusSpec,
    decoder: Arc<Decoder<U>>,
    streamers: Vec<Arc<Streamer<U>>>,
}

/// A camera's presence on videobus. Dropping it removes the nodes, even in mid-stream.
#[derive(Default)]
pub struct Nodes(Vec<Registration>);

impl Drop for Nodes {
    fn drop(&mut self) {
        // The streams go before the decoder that feeds them.
        while self.0.pop().is_some() {}
    }
}

impl<U: Transport> Camera<U> {
    /// Logs a line for a camera that it refuses, and for each part that it leaves out.
    pub fn new(usb: U, spec: BusSpec, configuration: &[u8], interface: u8) -> Result<Self> {
        let function = Function::parse(configuration, interface).map_err(|refusal| {
            usb.log(format_args!("cannot use this camera: {refusal}"));
            Errno::ENXIO
        })?;
        for (number, refusal) in &function.unusable {
            usb.log(format_args!("ignoring interface {number}: {refusal}"));
        }
        let controls = Mutex::sleepable(c"uvc controls", Controls::discover(&usb, &function)?)?;

        let mut streamers = Vec::new();
        for streaming in function.streams.into_iter().take(abi::VID_MAX_DEVICES as usize - 1) {
            let number = streaming.interface;
            if usb.claim(number).is_err() {
                usb.log(format_args!("ignoring interface {number}: another driver has it"));
                continue;
            }
            for name in &streaming.unknown_formats {
                usb.log(format_args!("ignoring the unknown format \"{name}\""));
            }
            let streamer = Streamer::new(usb.clone(), function.version, streaming)?;
            fallible::push(&mut streamers, fallible::arc(streamer)?)?;
        }
        Errno::ENXIO.unless(!streamers.is_empty())?;
        Ok(Self { spec, decoder: fallible::arc(Decoder { usb, controls })?, streamers })
    }

    /// On failure `nodes` holds what was made until then.
    pub fn register(&self, nodes: &mut Nodes) -> Result {
        let bus = Bus::create(&self.spec)?;
        let decoder = bus.register(&self.decoder_spec()?, self.decoder.clone())?;
        fallible::push(&mut nodes.0, decoder)?;
        for (nth, streamer) in (1..).zip(&self.streamers) {
            let buffer = Port::new(abi::VID_PORT_BUFFER, PortFlags::OUTPUT);
            let spec = DeviceSpec {
                name: Name::format(format_args!("stream {nth}")),
                ports: fallible::collect([Ok(buffer)])?,
                params: Vec::new(),
            };
            fallible::push(&mut nodes.0, bus.register(&spec, streamer.clone())?)?;
            let (device, modes) = (nodes.0.last_mut().ok_or(Errno::EIO)?, streamer.modes()?);
            let stream = device.add_stream(&StreamSpec::new(0, &modes), streamer.clone())?;
            self.decoder.usb.log(format_args!("/dev/video{}", stream.unit()));
        }
        Ok(())
    }

    fn decoder_spec(&self) -> Result<DeviceSpec> {
        let controls = self.decoder.controls.lock();
        let ports = controls.inputs().iter().enumerate().map(|(index, input)| {
            let default = if index == 0 { PortFlags::DEFAULT } else { PortFlags::empty() };
            Ok(Port::new(input.name.bytes(), PortFlags::INPUT | default))
        });
        let (ports, params) = (fallible::collect(ports)?, controls.params()?);
        Ok(DeviceSpec { name: Name::new("camera"), ports, params })
    }

    /// Stops the streams. Their readers wait.
    pub fn pause(&self) {
        self.streamers.iter().for_each(|streamer| streamer.pause());
    }

    /// For a camera that may have lost power.
    pub fn restore_controls(&self) {
        self.decoder.controls.lock().restore(&self.decoder.usb);
    }

    /// Restarts the streams that have readers, and are paused or broken.
    pub fn revive(&self) {
        self.streamers.iter().for_each(|streamer| streamer.revive());
    }
}

impl<U: Transport> Drop for Camera<U> {
    fn drop(&mut self) {
        self.streamers.iter().for_each(|streamer| streamer.abandon());
    }
}
