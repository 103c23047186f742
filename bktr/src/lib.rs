// SPDX-License-Identifier: BSD-2-Clause
//! bktr(4): capture cards with a Brooktree Bt848, Bt849, Bt878 or Bt879.

#![no_std]
#![forbid(unsafe_code)]
#![deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

extern crate alloc;

mod board;
mod capture;
mod decoder;
mod i2c;
mod parts;
mod registers;
mod risc;
mod scaler;
mod tuner;

use alloc::vec::Vec;

use board::Board;
use capture::Capture;
use decoder::{Decoder, Input};
pub use parts::{DECODER, PICTURE, TUNER, VBI};
use tuner::Tuner;
use videobus_driver::{Errno, Format, ParamValue, Result, Signal};
use videobus_pci::{Chip, DmaNeeds, Feed, Host, Part, Raster};

videobus_pci::driver!(Bt848<videobus_pci::kernel::Pci>);

pub struct Bt848<H: Host> {
    host: H,
    decoder: Decoder,
    tuner: Option<Tuner>,
    capture: Capture<H>,
}

impl<H: Host> Bt848<H> {
    fn reset(host: &H) {
        capture::halt(host);
        host.write(registers::SRESET, 0);
    }
}

impl<H: Host> Chip<H> for Bt848<H> {
    const DMA: DmaNeeds = capture::DMA_NEEDS;

    fn new(host: H) -> Result<(Self, Vec<Part>)> {
        Self::reset(&host);
        let (board, mut tuner) = Board::identify(&host)?;
        let name = tuner.as_ref().map_or("no", Tuner::name);
        host.log(format_args!("{} board, {name} tuner", board.name));
        let parts = parts::describe(&board, tuner.as_ref())?;
        let mut decoder = Decoder::new(board);
        decoder.restore(&host);
        tuner.as_mut().map_or(Ok(()), |tuner| tuner.restore(&host))?;
        Ok((Self { host, decoder, tuner, capture: Capture::new()? }, parts))
    }

    fn set_in_use(&mut self, in_use: bool) {
        self.decoder.set_in_use(&self.host, in_use);
    }

    fn set_standard(&mut self, standard: u64) -> Result {
        self.decoder.set_standard(&self.host, standard);
        Ok(())
    }

    fn select(&mut self, part: usize, port: u32) -> Result {
        self.decoder.select(&self.host, Input::at(part, port)?);
        Ok(())
    }

    fn set_param(&mut self, part: usize, param: u32, value: ParamValue) -> Result {
        match (part, &mut self.tuner) {
            (DECODER, _) => self.decoder.set_knob(&self.host, param, value.value),
            (TUNER, Some(tuner)) => tuner.set_frequency(&self.host, value),
            _ => Err(Errno::EINVAL),
        }
    }

    /// Only the selected input reaches the decoder.
    fn signal(&mut self, part: usize, port: u32) -> Signal {
        let is_selected = Input::at(part, port) == Ok(self.decoder.input());
        Raster::signal(decoder::detect(&self.host).filter(|_| is_selected))
    }

    fn settle(&mut self) -> Result<bool> {
        let is_tuned = self.tuner.as_mut().map_or(Ok(true), |tuner| tuner.settle(&self.host))?;
        Ok(self.decoder.settle(&self.host)? && is_tuned)
    }

    fn check_format(&self, stream: usize, format: &Format) -> Result {
        match stream {
            PICTURE => scaler::Settings::new(format, self.decoder.raster()).map(drop),
            _ => Ok(()),
        }
    }

    fn start(&mut self, stream: usize, supply: H::Supply, format: &Format) -> Result {
        self.check_format(stream, format)?;
        let raster = self.decoder.raster();
        self.capture.start(&self.host, stream, Feed::new(supply, format, raster), raster);
        Ok(())
    }

    fn stop(&mut self, stream: usize) {
        self.capture.stop(&self.host, stream);
    }

    fn refill(&mut self) {
        self.capture.refill(&self.host);
    }

    fn interrupt(&mut self) {
        self.capture.interrupt(&self.host, self.decoder.shows_bars());
    }

    fn tick(&mut self) {
        self.capture.tick(&self.host);
    }

    fn suspend(&mut self) {
        self.capture.set_suspended(&self.host, true);
    }

    fn resume(&mut self) -> Result {
        Self::reset(&self.host);
        self.decoder.restore(&self.host);
        self.capture.set_suspended(&self.host, false);
        self.tuner.as_mut().map_or(Ok(()), |tuner| tuner.restore(&self.host))
    }
}
