// SPDX-License-Identifier: BSD-2-Clause
//! A chip's parts as devices and controllers on a bus.

use alloc::sync::Arc;
use alloc::vec::Vec;

use videobus_driver::{
    Bus, BusSpec, Controller, Device, Format, Mutex, ParamValue, Registration, Result, Signal,
    Stream, StreamFlags, StreamSpec, fallible,
};

use super::Attached;
use super::pci::{Lender, Pci, Softc, pause};
use crate::{Chip, Part};

const SETTLE_MILLISECONDS: u32 = 10;

pub(super) struct Shared<C> {
    softc: Softc,
    parts: Vec<Part>,
    chip: Mutex<C>,
}

impl<C: Chip<Pci>> Shared<C> {
    // Inlined, the copies of the chip would add up to too large a stack frame.
    #[inline(never)]
    pub fn new(host: Pci) -> Result<Arc<Self>> {
        let softc = host.softc;
        let (chip, parts) = C::new(host)?;
        fallible::arc(Self { softc, parts, chip: Mutex::new(c"videobus pci chip", chip)? })
    }

    fn change(&self, change: impl FnOnce(&mut C) -> Result) -> Result {
        change(&mut self.chip.lock())?;
        loop {
            let is_done = self.chip.lock().settle()?;
            if is_done {
                return Ok(());
            }
            pause(SETTLE_MILLISECONDS);
        }
    }
}

impl<C: Chip<Pci>> Attached for Shared<C> {
    fn register(self: Arc<Self>, bus: &BusSpec) -> Result<Vec<Registration>> {
        let bus = Bus::create(bus)?;
        let handle =
            |index, is_source| fallible::arc(Handle { shared: self.clone(), index, is_source });
        fallible::collect(self.parts.iter().enumerate().map(|(index, Part { spec, streams })| {
            let mut registration = bus.register(spec, handle(index, streams.is_empty())?)?;
            for (port, plan) in streams.iter().enumerate() {
                let flags = plan.flags | StreamFlags::BORROWS | StreamFlags::DMA32;
                let spec = StreamSpec {
                    flags,
                    clocked: true,
                    ..StreamSpec::new(port as u32, &plan.modes)
                };
                registration.add_stream(&spec, handle(port, false)?)?;
            }
            Ok(registration)
        }))
    }

    fn interrupt(&self) {
        self.chip.lock().interrupt();
    }

    fn suspend(&self) {
        self.chip.lock().suspend();
    }

    fn resume(&self) -> Result {
        self.change(C::resume)
    }
}

/// As a device, the part with this index. As a controller, the stream.
struct Handle<C> {
    shared: Arc<Shared<C>>,
    index: usize,
    is_source: bool,
}

impl<C: Chip<Pci>> Device for Handle<C> {
    fn first_open(&self) -> Result {
        self.shared.chip.lock().set_in_use(true);
        Ok(())
    }

    fn last_close(&self) {
        self.shared.chip.lock().set_in_use(false);
    }

    /// A multiplexer has no position for "off".
    fn switch_port(&self, port: u32, on: bool) -> Result {
        self.shared.change(|chip| {
            if on && self.is_source { chip.select(self.index, port) } else { Ok(()) }
        })
    }

    fn set_param(&self, param: u32, wanted: ParamValue) -> Result<ParamValue> {
        self.shared.change(|chip| chip.set_param(self.index, param, wanted)).map(|()| wanted)
    }

    fn set_standard(&self, standard: u64) -> Result {
        self.shared.change(|chip| chip.set_standard(standard))
    }

    fn signal(&self, port: u32) -> Signal {
        self.shared.chip.lock().signal(self.index, port)
    }
}

impl<C: Chip<Pci>> Controller for Handle<C> {
    fn set_format(&self, format: &Format) -> Result {
        self.shared.chip.lock().check_format(self.index, format)
    }

    fn start(&self, stream: &Stream, format: &Format) -> Result {
        let lender = Lender { softc: self.shared.softc, stream: stream.clone() };
        self.shared.chip.lock().start(self.index, lender, format)
    }

    fn stop(&self) {
        self.shared.chip.lock().stop(self.index);
    }

    fn buffer_ready(&self, _: &Stream) {
        self.shared.chip.lock().refill();
    }

    fn tick(&self, _: &Stream, _: &Format) {
        self.shared.chip.lock().tick();
    }
}
