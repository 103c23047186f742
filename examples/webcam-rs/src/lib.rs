// SPDX-License-Identifier: BSD-2-Clause
//! A webcam with an extra composite input: `examples/webcam` in safe Rust.
//!
//! It has two devices: a decoder, which puts one of the inputs on the bus, and the USB interface,
//! which captures from it. No hardware is behind them: the sensor sees a drifting grey ramp, and
//! the composite input a red one.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

use alloc::sync::Arc;

use videobus_driver::{
    Bus, BusFlags, BusSpec, Completion, Controller, Device, DeviceSpec, Errno, Format, Mode, Mutex,
    Name, Param, ParamValue, Port, PortFlags, Registration, Result, Stream, StreamFlags,
    StreamSpec, abi, fallible, now,
};

const COMPOSITE: u32 = 1;
const MAX_WIDTH: u32 = 640;

/// What would be the hardware's registers.
#[derive(Clone, Copy)]
struct Registers {
    input: Option<u32>,
    /// Brightness and contrast.
    knobs: [i32; 2],
    frame: u32,
}

impl Registers {
    fn pixel(&self, x: u32) -> [u8; 2] {
        let [brightness, contrast] = self.knobs;
        let luma = ((x.wrapping_add(self.frame) % 128) as i32 - 64) * contrast / 128 + brightness;
        let is_red = self.input == Some(COMPOSITE) && x % 2 == 1;
        [self.input.map_or(16, |_| luma.clamp(16, 235) as u8), if is_red { 192 } else { 128 }]
    }
}

struct Decoder(Mutex<Registers>);

impl Device for Decoder {
    fn switch_port(&self, port: u32, on: bool) -> Result {
        self.0.lock().input = on.then_some(port);
        Ok(())
    }

    fn set_param(&self, param: u32, wanted: ParamValue) -> Result<ParamValue> {
        *self.0.lock().knobs.get_mut(param as usize).ok_or(Errno::EINVAL)? = wanted.value;
        Ok(wanted)
    }
}

struct Usb(Arc<Decoder>);

impl Device for Usb {}

impl Controller for Usb {
    /// Real hardware would do this when a transfer completes.
    fn tick(&self, stream: &Stream, format: &Format) {
        let Ok(loan) = stream.borrow() else { return stream.skip() };
        let mut live = self.0.0.lock();
        live.frame = live.frame.wrapping_add(1);
        let registers = *live;
        drop(live);

        let (timestamp, mut row) = (Some(now()), [[0; 2]; MAX_WIDTH as usize]);
        (0..).zip(&mut row).for_each(|(x, pixel)| *pixel = registers.pixel(x));
        let row = row.as_flattened().get(..format.stride).unwrap_or_default();
        let written = (0..format.height as usize).try_for_each(|y| loan.write(y * row.len(), row));
        loan.complete(Completion { used: format.size, timestamp, damaged: written.is_err() });
    }
}

/// Dropping these, in this order, unplugs the webcam.
pub type Webcam = [Registration; 2];

pub fn attach() -> Result<Webcam> {
    // A real camera has no flags, so that kern.video.record applies.
    let (name, flags) = (Name::new("Example webcam in Rust"), BusFlags::SYNTHETIC);
    let bus = Bus::create(&BusSpec { name, flags, ..BusSpec::default() })?;

    let standards = (abi::VID_STD_NTSC | abi::VID_STD_PAL).into();
    let inputs = [
        Port::new(abi::VID_PORT_CAMERA, PortFlags::INPUT | PortFlags::DEFAULT),
        Port { standards, ..Port::new(abi::VID_PORT_COMPOSITE, PortFlags::INPUT) },
    ];
    let mut spec = DeviceSpec::with_ports("decoder", &inputs)?;
    fallible::push(&mut spec.params, Param::new(abi::VID_PARAM_BRIGHTNESS, 0, 255, 128))?;
    fallible::push(&mut spec.params, Param::new(abi::VID_PARAM_CONTRAST, 0, 255, 128))?;
    let registers = Registers { input: None, knobs: [128; 2], frame: 0 };
    let decoder = fallible::arc(Decoder(Mutex::new(c"webcam", registers)?))?;
    let on_decoder = bus.register(&spec, decoder.clone())?;

    let usb = fallible::arc(Usb(decoder))?;
    let buffer = Port::new(abi::VID_PORT_BUFFER, PortFlags::OUTPUT);
    let mut on_usb = bus.register(&DeviceSpec::with_ports("usb", &[buffer])?, usb.clone())?;
    let mode = |width, height| Mode::new(*b"YUYV", width, height).intervals([(1, 30), (1, 15)]);
    let modes = [mode(MAX_WIDTH, 480), mode(320, 240)];
    let spec = StreamSpec::new(0, &modes);
    on_usb.add_stream(&StreamSpec { flags: StreamFlags::BORROWS, clocked: true, ..spec }, usb)?;
    Ok([on_usb, on_decoder])
}

#[cfg(target_os = "none")]
videobus_driver::module!(Webcam, attach);
