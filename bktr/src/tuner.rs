// SPDX-License-Identifier: BSD-2-Clause
//! Philips and Temic tuner modules. Frequencies count steps of 62.5 kHz.

use videobus_driver::{Param, ParamFlags, ParamValue, Result, abi};
use videobus_pci::Host;

use crate::i2c;

const STEP_HZ: i32 = 62_500;
const fn megahertz(whole: i32, quarters: i32) -> i32 {
    whole * 16 + quarters * 4
}

const LOWEST: i32 = megahertz(44, 0);
const HIGHEST: i32 = megahertz(958, 0);
const MIDDLE_BAND: i32 = megahertz(160, 0);
const HIGH_BAND: i32 = megahertz(454, 0);

/// The slow charge pump, and steps of 62.5 kHz.
const CONTROL: u8 = 0x8e;
const PHASE_LOCKED: u8 = 1 << 6;
const AFC_LEVEL: u8 = 7;
const AFC_CENTRED: u8 = 2;
/// AFC looks no further than a megahertz, and waits about as many turns for the phase to lock.
const AFC_REACH: i32 = 16;
const AFC_TURNS: u32 = 32;

#[derive(Clone, Copy)]
pub struct Model {
    name: &'static str,
    /// Of the picture carrier.
    intermediate: i32,
    /// Channel 3 of its region.
    initial: i32,
    band_switches: [u8; 3],
}

const fn american(name: &'static str, band_switches: [u8; 3]) -> Model {
    Model { name, intermediate: megahertz(45, 3), initial: megahertz(61, 1), band_switches }
}

/// 38.9 MHz, to the nearest step.
const fn european(name: &'static str, band_switches: [u8; 3]) -> Model {
    Model { name, intermediate: 622, initial: megahertz(55, 1), band_switches }
}

const TEMIC_NTSC: Model = american("Temic NTSC", [0x02, 0x04, 0x01]);
const TEMIC_PAL: Model = european("Temic PAL", [0x02, 0x04, 0x01]);
const PHILIPS_NTSC: Model = american("Philips NTSC", [0xa0, 0x90, 0x30]);
const PHILIPS_PAL: Model = european("Philips PAL", [0xa0, 0x90, 0x30]);
const PHILIPS_SECAM: Model = european("Philips SECAM", [0xa7, 0x97, 0x37]);

/// The hint `tuner` is an index.
pub const CHOICES: [Option<Model>; 6] = [
    None,
    Some(TEMIC_NTSC),
    Some(TEMIC_PAL),
    Some(PHILIPS_NTSC),
    Some(PHILIPS_PAL),
    Some(PHILIPS_SECAM),
];

/// By the number in a Hauppauge EEPROM.
pub fn from_hauppauge(number: u8) -> Option<Model> {
    Some(match number {
        0x05 | 0x0a | 0x12 | 0x17 | 0x1a => PHILIPS_NTSC,
        0x03 | 0x06..=0x08 | 0x0b | 0x0c | 0x10 | 0x13..=0x15 | 0x18 | 0x19 | 0x1d => PHILIPS_PAL,
        0x04 | 0x09 | 0x11 | 0x16 => PHILIPS_SECAM,
        0x0d => TEMIC_NTSC,
        0x0e | 0x0f => TEMIC_PAL,
        _ => return None,
    })
}

/// A tuner cannot be asked what it is, but Temic's tend to have the first address.
pub fn guess(address: u8) -> Model {
    if address == 0xc0 { TEMIC_NTSC } else { PHILIPS_NTSC }
}

pub struct Tuner {
    model: Model,
    address: u8,
    /// What the user asked for, and where AFC has taken that.
    nominal: i32,
    tuned: i32,
    afc_turns_left: u32,
}

impl Tuner {
    pub fn new(model: Model, address: u8) -> Self {
        Self { model, address, nominal: model.initial, tuned: model.initial, afc_turns_left: 0 }
    }

    pub fn name(&self) -> &'static str {
        self.model.name
    }

    pub fn param(&self) -> Param {
        let [min, max, default] = [LOWEST, HIGHEST, self.model.initial].map(|n| n * STEP_HZ);
        let param = Param::new(abi::VID_PARAM_FREQUENCY, min, max, default);
        Param { step: STEP_HZ as u32, flags: ParamFlags::AUTO, ..param }
    }

    pub fn restore(&mut self, host: &impl Host) -> Result {
        self.tune(host, self.tuned)
    }

    pub fn set_frequency(&mut self, host: &impl Host, hertz: ParamValue) -> Result {
        self.tune(host, hertz.value / STEP_HZ)?;
        self.nominal = self.tuned;
        self.afc_turns_left = if hertz.automatic { AFC_TURNS } else { 0 };
        Ok(())
    }

    fn tune(&mut self, host: &impl Host, frequency: i32) -> Result {
        let [low, middle, high] = self.model.band_switches;
        let band = match frequency {
            ..MIDDLE_BAND => low,
            MIDDLE_BAND..HIGH_BAND => middle,
            _ => high,
        };
        let divider = ((frequency + self.model.intermediate) as u16 & 0x7fff).to_be_bytes();
        // In this order the oscillator is never sent below its band, where it can stall.
        let pairs = match frequency > self.tuned {
            true => [divider, [CONTROL, band]],
            false => [[CONTROL, band], divider],
        };
        pairs.into_iter().try_for_each(|pair| i2c::write_pair(host, self.address, pair))?;
        self.tuned = frequency;
        Ok(())
    }

    /// Takes one step towards the carrier. Where it finds none, it goes back to what was asked.
    pub fn settle(&mut self, host: &impl Host) -> Result<bool> {
        let Some(turns) = core::mem::take(&mut self.afc_turns_left).checked_sub(1) else {
            return Ok(true);
        };
        let status = i2c::read(host, self.address)?;
        let step = match status & AFC_LEVEL {
            _ if status & PHASE_LOCKED == 0 => 0,
            AFC_CENTRED => return Ok(true),
            ..AFC_CENTRED => -1,
            _ => 1,
        };
        if turns == 0 || (self.tuned + step - self.nominal).abs() > AFC_REACH {
            return self.tune(host, self.nominal).map(|()| true);
        }
        self.tune(host, self.tuned + step)?;
        self.afc_turns_left = turns;
        Ok(false)
    }
}
