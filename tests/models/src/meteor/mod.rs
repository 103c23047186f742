// SPDX-License-Identifier: BSD-2-Clause
//! The Matrox Meteor: a Philips SAA7116 that moves what a SAA7196 decodes and scales.

mod saa7196;

pub use saa7196::SVIDEO;
use saa7196::{Saa7196, Scan};

use crate::bench::{Bench, Faults};
use crate::card::{Chip, Dma};
use crate::config::Identity;
use crate::pixels::Packing;
use crate::signal::Beam;
use crate::{Card, Standard};

// Registers, as word numbers. Those for the odd field follow those for the even one.
const ADDRESSES: usize = 0;
const STRIDES: usize = 0x18 / 4;
const ROUTE: usize = 0x30 / 4;
const CAPTURE: usize = 0x40 / 4;
const INTERRUPT: usize = 0x48 / 4;
const FIELD_MASK: usize = 0x4c / 4;
const MASK_LENGTHS: usize = 0x54 / 4;
const I2C_STATUS: usize = 0x60 / 4;
const I2C_COMMAND: usize = 0x64 / 4;
const END: usize = 0x8c / 4;
const WORDS: usize = 0x94 / 4;

// Bits of CAPTURE. The first five are the even field's, and have the odd field's above them.
const CONTINUOUS: u32 = 1 << 0;
const SINGLE: u32 = 1 << 2;
const DONE: u32 = 1 << 4;
const CORRUPT: u32 = 1 << 8;
const BAD_ADDRESS: u32 = 1 << 10;
const RUNNING: u32 = 3 << 6;
const RANGE_CHECK: u32 = 1 << 15;

const END_BITS: u32 = 0x00ff_fffc;
const FIELD_STARTED: u32 = 1 << 2;
const I2C_BUSY: u32 = 1 << 24;
const I2C_ABORTED: u32 = 1 << 9;

/// Without its decoder this is another maker's board, which has the same PCI identity.
pub fn card(has_decoder: bool) -> Card {
    Card::new(Meteor::new(has_decoder))
}

struct Meteor {
    registers: [u32; WORDS],
    has_decoder: bool,
    decoder: Saa7196,
    transfer: Option<Transfer>,
}

/// A field that is being captured. It keeps the settings that it began with to its end.
struct Transfer {
    /// `None` if the scaler and the bridge are not set alike.
    scan: Option<Scan>,
    is_aborted: bool,
    addresses: [u32; 3],
    strides: [u32; 3],
    /// Where the range check stops each channel.
    ends: [u32; 3],
    /// One line in this many has chroma.
    chroma_lines: u32,
    lines: u32,
}

impl Meteor {
    fn new(has_decoder: bool) -> Self {
        Self { registers: [0; WORDS], has_decoder, decoder: Saa7196::default(), transfer: None }
    }

    fn run_i2c(&mut self, command: u32, bench: &Bench) {
        if bench.faults.contains(Faults::I2C_STUCK) {
            return;
        }
        self.registers[I2C_COMMAND] &= !I2C_BUSY;
        let [_, address, register, value] = command.to_be_bytes();
        let status = &mut self.registers[I2C_STATUS];
        let answers = self.has_decoder && !bench.faults.contains(Faults::I2C_DEAF);
        match address {
            saa7196::WRITE if answers => self.decoder.write(register, value),
            saa7196::READ if answers => {
                *status = *status & 0xff_ffff | u32::from(self.decoder.status(bench)) << 24;
            }
            _ => *status |= I2C_ABORTED,
        }
    }

    fn begin_field(&self, beam: Beam, standard: Standard, bench: &Bench) -> Option<Transfer> {
        let (odd, registers) = (beam.field as usize, &self.registers);
        let period = (registers[MASK_LENGTHS] >> (16 * odd) & 0x1f) + 1;
        let is_wanted = registers[CAPTURE] & (CONTINUOUS | SINGLE) << odd != 0
            && registers[FIELD_MASK + odd] >> (beam.frame % period) & 1 == 1;
        if !is_wanted || !self.decoder.puts_out(beam.field) {
            return None;
        }
        let route = match registers[ROUTE + odd] {
            0xeeee_ee01 => Some((Packing::Rgb555, 1)),
            0x3939_3900 => Some((Packing::Bgrx, 1)),
            0xeeee_ee41 => Some((Packing::Uyvy, 1)),
            0xaaaa_ffc1 => Some((Packing::Planar(2), 1)),
            0xaaaa_ffc2 => Some((Packing::Planar(2), 2)),
            0xaaaa_ffc3 => Some((Packing::Planar(4), 4)),
            _ => None,
        };
        let channels =
            |first: usize, mask| [0, 1, 2].map(|n| registers[first + 3 * odd + n] & mask);
        Some(Transfer {
            scan: route.and_then(|(packing, _)| self.decoder.scan(packing, beam, standard, bench)),
            addresses: channels(ADDRESSES, !3),
            strides: channels(STRIDES, 0xfffc),
            ends: channels(ADDRESSES, 0xff00_0000).map(|window| window | registers[END + odd]),
            chroma_lines: route.map_or(1, |(_, lines)| lines),
            is_aborted: false,
            lines: 0,
        })
    }
}

impl Transfer {
    /// The error is a bit of CAPTURE, for the even field.
    fn line(&mut self, line: u32, capture: u32, dma: &mut Dma<'_>) -> Result<(), u32> {
        let planes = self.scan.as_mut().ok_or(CORRUPT)?.line(line);
        let Some(planes) = planes.filter(|_| !self.is_aborted) else { return Ok(()) };
        let channels = if self.lines.is_multiple_of(self.chroma_lines) { 3 } else { 1 };
        self.lines += 1;
        // A FIFO that is switched back on carries on with the field, at the old addresses.
        let is_lost = capture & RUNNING != RUNNING || dma.bench.strikes(Faults::FIFO_OVERRUN);
        let targets = self.addresses.iter_mut().zip(self.strides).zip(self.ends).take(channels);
        for (bytes, ((address, stride), end)) in planes.iter().zip(targets) {
            let room = end.saturating_sub(*address) as usize;
            let is_refused = capture & RANGE_CHECK != 0 && bytes.len() > room;
            if !is_lost
                && (dma.bench.strikes(Faults::DMA_ERROR)
                    || is_refused
                    || !dma.store(*address, bytes))
            {
                self.is_aborted = true;
                return Err(BAD_ADDRESS);
            }
            *address = address.wrapping_add(bytes.len() as u32 + stride);
        }
        if is_lost { Err(CORRUPT) } else { Ok(()) }
    }
}

impl Chip for Meteor {
    fn identity(&self) -> Identity {
        Identity { device: 0x1223_8086, subsystem: 0, revision: 0 }
    }

    fn reset(&mut self) {
        *self = Self::new(self.has_decoder);
    }

    fn read(&self, offset: u32, _: Beam, _: &Bench) -> u32 {
        self.registers.get(offset as usize / 4).copied().unwrap_or(0)
    }

    fn write(&mut self, offset: u32, value: u32, lanes: u32, bench: &mut Bench) {
        let index = offset as usize / 4;
        let Some(register) = self.registers.get_mut(index) else { return };
        // Writing 1 clears the first kind of bit and sets the second; writing 0 does nothing.
        let (cleared, set, read_only) = match index {
            CAPTURE => ((DONE | CORRUPT | BAD_ADDRESS) * 3, SINGLE * 3, 0),
            INTERRUPT => (7, 0, 0),
            I2C_STATUS => (0x300, 0, 0xff00_0000),
            END.. => (0, 0, !END_BITS),
            _ => (0, 0, 0),
        };
        let plain = lanes & !(cleared | set | read_only);
        *register = *register & !plain & !(value & cleared) | value & (plain | set);
        if index == I2C_COMMAND && value & I2C_BUSY != 0 {
            self.run_i2c(value, bench);
        }
    }

    fn expects(&self) -> Standard {
        self.decoder.standard().unwrap_or(Standard::Ntsc)
    }

    fn scan_line(&mut self, beam: Beam, standard: Standard, dma: &mut Dma<'_>) {
        let odd = beam.field as usize;
        if beam.line == 0 {
            self.registers[INTERRUPT] |= FIELD_STARTED;
            self.transfer = self.begin_field(beam, standard, dma.bench);
        }
        let Some(transfer) = &mut self.transfer else { return };
        let capture = &mut self.registers[CAPTURE];
        if let Err(error) = transfer.line(beam.line, *capture, dma) {
            *capture |= error << odd;
        }
        if beam.is_on_last_line(standard) {
            *capture = *capture & !(SINGLE << odd) | DONE << odd;
            self.registers[INTERRUPT] |= 1 << odd;
            self.transfer = None;
        }
    }

    fn interrupts(&self) -> bool {
        self.registers[INTERRUPT] & self.registers[INTERRUPT] >> 8 & 7 != 0
    }
}
