// SPDX-License-Identifier: BSD-2-Clause
//! meteor(4): the Matrox Meteor, a Philips SAA7196 decoder and scaler behind a SAA7116 PCI bridge.

#![no_std]
#![forbid(unsafe_code)]
#![deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

extern crate alloc;

mod capture;
mod formats;
mod saa7116;
mod saa7196;

use alloc::vec::Vec;

use capture::Capture;
use saa7196::Decoder;
use videobus_driver::{
    Errno, Format, ParamValue, PortFlags, Result, Signal, StreamFlags, fallible,
};
use videobus_pci::{Chip, DmaNeeds, Feed, Host, Part, Raster, StreamPlan};

videobus_pci::driver!(Meteor<videobus_pci::kernel::Pci>);

pub struct Meteor<H: Host> {
    host: H,
    decoder: Decoder,
    capture: Option<Capture<H>>,
    is_suspended: bool,
}

impl<H: Host> Meteor<H> {
    /// Lets the stream, if one runs, use the card.
    fn drive(&mut self, action: impl FnOnce(&mut Capture<H>, &H, &Decoder)) {
        if let Some(capture) = self.capture.as_mut().filter(|_| !self.is_suspended) {
            action(capture, &self.host, &self.decoder);
        }
    }
}

impl<H: Host> Chip<H> for Meteor<H> {
    const DMA: DmaNeeds = DmaNeeds { buffers: 2, contiguous: true, program_words: 0 };

    fn new(host: H) -> Result<(Self, Vec<Part>)> {
        saa7116::initialize(&host);
        let decoder = Decoder::default();
        if decoder.restore(&host).is_err() {
            host.log(format_args!("no SAA7196 answers, so this is not a working Meteor"));
            return Err(Errno::ENXIO);
        }
        let plan = StreamPlan { modes: formats::modes()?, flags: StreamFlags::METEOR };
        let parts = fallible::collect([
            Part::source("decoder", &saa7196::PORTS, saa7196::STANDARDS, saa7196::params()?),
            Part::controller(fallible::collect([Ok(plan)])?, PortFlags::CONTIGUOUS),
        ])?;
        Ok((Self { host, decoder, capture: None, is_suspended: false }, parts))
    }

    fn set_standard(&mut self, standard: u64) -> Result {
        self.decoder.set_standard(&self.host, standard)
    }

    fn select(&mut self, _: usize, port: u32) -> Result {
        self.decoder.select(&self.host, port)
    }

    fn set_param(&mut self, _: usize, param: u32, value: ParamValue) -> Result {
        self.decoder.set_knob(&self.host, param, value.value)
    }

    /// Only the selected input reaches the decoder.
    fn signal(&mut self, _: usize, port: u32) -> Signal {
        Raster::signal(saa7196::detect(&self.host).filter(|_| port == self.decoder.input()))
    }

    fn check_format(&self, _: usize, format: &Format) -> Result {
        formats::scaler_settings(format).map(drop)
    }

    fn start(&mut self, _: usize, supply: H::Supply, format: &Format) -> Result {
        self.decoder.set_scaler(&self.host, formats::scaler_settings(format)?)?;
        let feed = Feed::new(supply, format, self.decoder.raster());
        self.capture = Some(Capture::new(feed, formats::route(format)?));
        self.drive(|capture, host, _| capture.restart(host));
        Ok(())
    }

    fn stop(&mut self, _: usize) {
        saa7116::halt(&self.host);
        self.capture = None;
    }

    fn refill(&mut self) {
        self.drive(|capture, host, _| capture.refill(host));
    }

    fn interrupt(&mut self) {
        self.drive(|capture, host, decoder| capture.interrupt(host, decoder.raster()));
    }

    fn tick(&mut self) {
        self.drive(|capture, host, _| capture.tick(host));
    }

    fn suspend(&mut self) {
        saa7116::halt(&self.host);
        self.is_suspended = true;
    }

    fn resume(&mut self) -> Result {
        saa7116::initialize(&self.host);
        // With the scaler in an unknown state, DMA could run past the end of a buffer.
        self.decoder.restore(&self.host)?;
        self.is_suspended = false;
        self.drive(|capture, host, _| capture.restart(host));
        Ok(())
    }
}
