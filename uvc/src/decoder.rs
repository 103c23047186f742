// SPDX-License-Identifier: BSD-2-Clause
//! The device that has a camera's inputs and controls.

use alloc::sync::Arc;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use videobus_driver::{
    Announcer, Bus, Device, DeviceSpec, Extension, Mutex, Name, ParamValue, Port, PortFlags,
    Registration, Result, fallible,
};

use crate::control::{Controls, Extensions, Status};
use crate::descriptor::Function;
use crate::usb::Transport;

struct State {
    controls: Controls,
    announcer: Option<Announcer>,
}

pub(crate) struct Decoder<U> {
    usb: U,
    extensions: Extensions,
    /// Changes under `state`. Relaxed: its readers need nothing else of that.
    is_shut: AtomicBool,
    /// Taken by the bus's callbacks, so its holder never waits for the bus.
    state: Mutex<State>,
}

impl<U: Transport> Decoder<U> {
    pub fn new(usb: U, function: &Function) -> Result<Self> {
        let controls = Controls::discover(&usb, function)?;
        let (extensions, is_shut) = (Extensions::new(function)?, controls.is_shut().into());
        let state = Mutex::sleepable(c"uvc controls", State { controls, announcer: None })?;
        Ok(Self { usb, extensions, is_shut, state })
    }

    /// The bus then lasts as long as the decoder.
    pub fn register(self: &Arc<Self>, bus: &Bus) -> Result<Registration> {
        let registration = bus.register(&self.spec()?, self.clone())?;
        let earlier = self.state.lock().announcer.replace(registration.announcer());
        drop(earlier);
        Ok(registration)
    }

    fn spec(&self) -> Result<DeviceSpec> {
        let controls = &self.state.lock().controls;
        let ports = controls.inputs().iter().enumerate().map(|(index, input)| {
            let default = if index == 0 { PortFlags::DEFAULT } else { PortFlags::empty() };
            Ok(Port::new(input.name.bytes(), PortFlags::INPUT | default))
        });
        let (ports, params) = (fallible::collect(ports)?, controls.params()?);
        Ok(DeviceSpec { name: Name::new("camera"), ports, params })
    }

    /// For a camera that may have forgotten its settings.
    pub fn restore(&self) {
        self.with_controls(|controls| controls.restore(&self.usb));
    }

    /// Takes a packet from the status endpoint. May sleep.
    pub fn status(&self, packet: &[u8]) {
        match Status::parse(packet) {
            Some(Status::Button { is_pressed }) => self.usb.notify("BUTTON", is_pressed),
            Some(Status::Control { entity, selector, change }) => {
                self.with_controls(|controls| controls.hear(&self.usb, entity, selector, change));
            }
            None => {}
        }
    }

    /// Whether the privacy shutter was closed when last heard of. Never sleeps.
    pub fn is_shut(&self) -> bool {
        self.is_shut.load(Relaxed)
    }

    /// Afterwards tells programs and devd of all that has changed.
    fn with_controls<T>(&self, action: impl FnOnce(&mut Controls) -> T) -> T {
        let State { controls, announcer } = &mut *self.state.lock();
        let result = action(controls);
        if let Some(announcer) = announcer {
            // It fails once the device is unregistered, when nobody is listening.
            controls.announce_changes(|index, state| _ = announcer.announce(index as u32, state));
        }
        let is_shut = controls.is_shut();
        if self.is_shut.swap(is_shut, Relaxed) != is_shut {
            self.usb.notify("PRIVACY", is_shut);
        }
        result
    }
}

impl<U: Transport> Device for Decoder<U> {
    fn switch_port(&self, port: u32, on: bool) -> Result {
        if on { self.state.lock().controls.select_input(&self.usb, port as usize) } else { Ok(()) }
    }

    fn set_param(&self, param: u32, wanted: ParamValue) -> Result<ParamValue> {
        let value = self.with_controls(|all| all.set(&self.usb, param as usize, wanted.value))?;
        Ok(ParamValue { value, automatic: false })
    }

    fn get_param(&self, param: u32, _: ParamValue) -> Result<ParamValue> {
        let value = self.with_controls(|all| all.get(&self.usb, param as usize))?;
        Ok(ParamValue { value, automatic: false })
    }

    fn has_extensions(&self) -> bool {
        true
    }

    fn extension(&self, request: Extension, data: &mut [u8]) -> Result {
        // The camera has one error code, which another request would overwrite.
        let _alone = self.state.lock();
        self.extensions.query(&self.usb, request, data, self.usb.allows_extension_writes())
    }
}
