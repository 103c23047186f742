// SPDX-License-Identifier: BSD-2-Clause
//! A card as its host sees it: configuration space, registers, an interrupt line and DMA.

use std::time::Duration;

use crate::Standard;
use crate::bench::{Bench, Faults};
use crate::config::{Header, Identity, WINDOW_SIZE};
use crate::signal::Beam;

/// What DMA reaches. Both calls refuse, and do nothing, unless the whole range is there.
pub trait Memory {
    fn read_word(&mut self, address: u32) -> Option<u32>;
    fn write(&mut self, address: u32, bytes: &[u8]) -> bool;
}

/// The chips of one kind of card. Offsets are multiples of four.
pub(crate) trait Chip: Send {
    fn identity(&self) -> Identity;
    fn reset(&mut self);
    /// Reading has no effects.
    fn read(&self, offset: u32, beam: Beam, bench: &Bench) -> u32;
    /// Only the bits in `lanes` are written.
    fn write(&mut self, offset: u32, value: u32, lanes: u32, bench: &mut Bench);
    /// The standard that the decoder is set to.
    fn expects(&self) -> Standard;
    fn scan_line(&mut self, beam: Beam, standard: Standard, dma: &mut Dma<'_>);
    fn interrupts(&self) -> bool;
}

/// The way to memory, past the bench's watch.
pub(crate) struct Dma<'a> {
    memory: &'a mut dyn Memory,
    is_bus_master: bool,
    pub bench: &'a mut Bench,
}

impl Dma<'_> {
    pub fn fetch(&mut self, address: u32) -> Option<u32> {
        self.watch(|memory| memory.read_word(address))
    }

    pub fn store(&mut self, address: u32, bytes: &[u8]) -> bool {
        bytes.is_empty()
            || self.watch(|memory| memory.write(address, bytes).then_some(())).is_some()
    }

    fn watch<T>(&mut self, transfer: impl FnOnce(&mut dyn Memory) -> Option<T>) -> Option<T> {
        let allowed = self.is_bus_master && !self.bench.faults.contains(Faults::FORBID_DMA);
        let done = if allowed { transfer(self.memory) } else { None };
        let count = if done.is_some() { &mut self.bench.transfers } else { &mut self.bench.strays };
        *count = count.wrapping_add(1);
        done
    }
}

pub struct Card {
    pub bench: Bench,
    chip: Box<dyn Chip>,
    header: Header,
    beam: Beam,
    /// Of the frame being sent.
    standard: Standard,
}

/// The word that an access of `size` bytes lies in, how far up it lies, and the bits it covers.
fn lanes(offset: u32, size: u32) -> (u32, u32, u32) {
    let shift = offset % 4 * 8;
    (offset & !3, shift, u32::MAX >> (32 - 8 * size.clamp(1, 4)) << shift)
}

impl Card {
    pub(crate) fn new(chip: impl Chip + 'static) -> Self {
        Self {
            bench: Bench::default(),
            header: Header::new(chip.identity()),
            standard: chip.expects(),
            chip: Box::new(chip),
            beam: Beam::default(),
        }
    }

    pub fn reset(&mut self) {
        self.header = Header::new(self.chip.identity());
        self.chip.reset();
    }

    pub fn read_config(&self, offset: u32, size: u32) -> u32 {
        let (word, shift, lanes) = lanes(offset, size);
        let value = self.bench.read(word, self.beam.frame).unwrap_or(self.header.read(word));
        (value & lanes) >> shift
    }

    pub fn write_config(&mut self, offset: u32, size: u32, value: u32) {
        let (word, shift, lanes) = lanes(offset, size);
        let merged = self.read_config(word, 4) & !lanes | value << shift & lanes;
        self.header.write(word, merged);
        self.bench.write(word, merged);
    }

    /// Only the low bits of `address` count.
    pub fn read(&self, address: u32, size: u32) -> u32 {
        let (word, shift, lanes) = lanes(address % WINDOW_SIZE, size);
        (self.chip.read(word, self.beam, &self.bench) & lanes) >> shift
    }

    pub fn write(&mut self, address: u32, size: u32, value: u32) {
        let (word, shift, lanes) = lanes(address % WINDOW_SIZE, size);
        self.chip.write(word, value << shift & lanes, lanes, &mut self.bench);
    }

    pub fn interrupts(&self) -> bool {
        self.chip.interrupts() && !self.bench.faults.contains(Faults::NO_INTERRUPT)
    }

    /// The number of the frame being sent.
    pub fn frame(&self) -> u32 {
        self.beam.frame
    }

    /// Lets one line of the signal go by, and returns how long that takes.
    pub fn scan_line(&mut self, memory: &mut dyn Memory) -> Duration {
        if !self.bench.faults.contains(Faults::NO_CLOCK) {
            if self.beam.line == 0 {
                self.standard = self.bench.standard.unwrap_or(self.chip.expects());
            }
            let is_bus_master = self.header.is_bus_master();
            let mut dma = Dma { memory, is_bus_master, bench: &mut self.bench };
            self.chip.scan_line(self.beam, self.standard, &mut dma);
            self.beam.advance(self.standard);
        }
        self.standard.frame_time() / self.standard.lines()
    }
}
