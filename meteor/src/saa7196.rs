// SPDX-License-Identifier: BSD-2-Clause
//! The decoder and scaler. Its registers cannot be read, so there is a copy of them here.

use alloc::vec::Vec;

use videobus_driver::{Errno, Param, Result, abi, fallible};
use videobus_pci::{Host, Raster};

use crate::saa7116::i2c;

const WRITE: u8 = 0x40;
const READ: u8 = 0x41;

const LUMA_CONTROL: u8 = 0x06;
const MODE: u8 = 0x0d;
const IO_CONTROL: u8 = 0x0e;
const FIELD_RATE: u8 = 0x0f;
const SCALER: u8 = 0x20;

const SEPARATE_CHROMA: u8 = 1 << 7;
const SECAM_MODE: u8 = 1 << 0;
const INPUT: u8 = 3;
const RATE_AND_SYSTEM: u8 = 0xe0;
const SIXTY_HZ: u8 = 1 << 6;
const SECAM_FILTER: u8 = 1 << 5;
/// Bits of the status byte.
const UNLOCKED: u8 = 1 << 6;
const FOUND_SIXTY_HZ: u8 = 1 << 5;

/// The board's timing and filters, for NTSC on the first input. Reads give the decoder's status,
/// and chroma is unsigned.
#[rustfmt::skip]
const INITIAL: [u8; 0x31] = [
    0x50, 0x30, 0x00, 0xe8, 0xb6, 0xf4, 0x46, 0x00, 0x7f, 0x7f, 0x7f, 0x7f, 0x40, 0x86, 0x38, 0x50,
    0x00, 0x2c, 0x40, 0x40, 0x34, 0x0a, 0xf4, 0xce, 0xf4, 0x80, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x90, 0x80, 0x80, 0x03, 0x8a, 0xf0, 0xf0, 0x0f, 0x80, 0x16, 0x00, 0x00, 0x80, 0x7f, 0x80, 0x7f,
    0xaf,
];

pub const STANDARDS: u64 = (abi::VID_STD_NTSC | abi::VID_STD_PAL | abi::VID_STD_SECAM) as u64;
pub const PORTS: [&[u8]; 5] =
    [abi::VID_PORT_COMPOSITE, b"composite 2", b"composite 3", b"composite 4", abi::VID_PORT_SVIDEO];
const SVIDEO_PORT: u32 = 4;
/// S-Video's luma arrives on this composite input.
const SVIDEO_LUMA: u8 = 2;

/// Name, register, least and most.
const KNOBS: [(&[u8], u8, i32, i32); 5] = [
    (abi::VID_PARAM_BRIGHTNESS, 0x19, 0, 255),
    (abi::VID_PARAM_CONTRAST, 0x13, 0, 127),
    (abi::VID_PARAM_SATURATION, 0x12, 0, 127),
    (abi::VID_PARAM_HUE, 0x07, -128, 127),
    (abi::VID_PARAM_CHROMA_GAIN, 0x11, 0, 255),
];

/// The registers from [`SCALER`] on.
pub type ScalerSettings = [u8; 9];

pub fn params() -> Result<Vec<Param>> {
    fallible::collect(KNOBS.iter().map(|&(name, register, min, max)| {
        let default = INITIAL.get(usize::from(register)).ok_or(Errno::EINVAL)?;
        Ok(Param::new(name, min, max, (*default).into()))
    }))
}

/// The signal on the selected input, if there is one and the decoder can be asked.
pub fn detect(host: &impl Host) -> Option<Raster> {
    let status = i2c(host, READ, 0, 0).ok().filter(|status| status & UNLOCKED == 0)?;
    Some(if status & FOUND_SIXTY_HZ != 0 { Raster::Lines525 } else { Raster::Lines625 })
}

pub struct Decoder {
    registers: [u8; INITIAL.len()],
}

impl Default for Decoder {
    fn default() -> Self {
        Self { registers: INITIAL }
    }
}

impl Decoder {
    pub fn restore(&self, host: &impl Host) -> Result {
        (0..=u8::MAX)
            .zip(self.registers)
            .try_for_each(|(at, value)| i2c(host, WRITE, at, value).map(drop))
    }

    fn get(&self, register: u8) -> u8 {
        self.registers.get(usize::from(register)).copied().unwrap_or(0)
    }

    fn change(&mut self, host: &impl Host, register: u8, mask: u8, bits: u8) -> Result {
        let copy = self.registers.get_mut(usize::from(register)).ok_or(Errno::EINVAL)?;
        let value = *copy & !mask | bits;
        i2c(host, WRITE, register, value).map(|_| *copy = value)
    }

    pub fn raster(&self) -> Raster {
        if self.get(FIELD_RATE) & SIXTY_HZ != 0 { Raster::Lines525 } else { Raster::Lines625 }
    }

    pub fn set_standard(&mut self, host: &impl Host, standard: u64) -> Result {
        let (mode, rate) = match standard & u64::from(abi::VID_STD_SECAM) {
            0 => (0, Raster::of(standard).pick(SIXTY_HZ, 0)),
            _ => (SECAM_MODE, SECAM_FILTER),
        };
        self.change(host, MODE, SECAM_MODE, mode)?;
        self.change(host, FIELD_RATE, RATE_AND_SYSTEM, rate)
    }

    /// An index into [`PORTS`].
    pub fn input(&self) -> u32 {
        let is_svideo = self.get(LUMA_CONTROL) & SEPARATE_CHROMA != 0;
        if is_svideo { SVIDEO_PORT } else { (self.get(IO_CONTROL) & INPUT).into() }
    }

    pub fn select(&mut self, host: &impl Host, port: u32) -> Result {
        let (input, luma) = match port {
            SVIDEO_PORT => (SVIDEO_LUMA, SEPARATE_CHROMA),
            _ => (port as u8 & INPUT, 0),
        };
        self.change(host, IO_CONTROL, INPUT, input)?;
        self.change(host, LUMA_CONTROL, SEPARATE_CHROMA, luma)
    }

    pub fn set_knob(&mut self, host: &impl Host, index: u32, value: i32) -> Result {
        let &(_, register, ..) = KNOBS.get(index as usize).ok_or(Errno::EINVAL)?;
        self.change(host, register, u8::MAX, value as u8)
    }

    pub fn set_scaler(&mut self, host: &impl Host, settings: ScalerSettings) -> Result {
        let mut registers = (SCALER..=u8::MAX).zip(settings);
        registers.try_for_each(|(register, value)| self.change(host, register, u8::MAX, value))
    }
}
