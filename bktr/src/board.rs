// SPDX-License-Identifier: BSD-2-Clause
//! How the card's maker has wired the chip.

use core::ffi::CStr;

use videobus_driver::{Errno, Result};
use videobus_pci::Host;

use crate::i2c;
use crate::tuner::{self, Tuner};

const BT848: u16 = 0x0350;
const BT849: u16 = 0x0351;
const TUNER_ADDRESSES: [u8; 4] = [0xc0, 0xc2, 0xc4, 0xc6];

const EEPROM: u8 = 0xa0;
const HAUPPAUGE: u16 = 0x0070;
/// A Hauppauge EEPROM begins with this byte, and names the tuner at this offset.
const HAUPPAUGE_MARK: u8 = 0x84;
const HAUPPAUGE_TUNER: u8 = 9;

pub fn is_bt878(host: &impl Host) -> bool {
    ![BT848, BT849].contains(&host.device_id())
}

/// The GPIO pins that choose the sound for the card's line output.
#[derive(Clone, Copy)]
pub struct AudioSwitch {
    pub pins: u32,
    /// For the tuner, the external input and the internal one.
    pub levels: [u32; 3],
    pub mute: u32,
}

const fn switch(pins: u32, levels: [u32; 3], mute: u32) -> Option<AudioSwitch> {
    Some(AudioSwitch { pins, levels, mute })
}

type Make = (&'static str, Option<u16>, Option<AudioSwitch>);

/// Unknown pins may be anything, so they are left alone.
const GENERIC: Make = ("generic", None, None);

/// With their subsystem vendors. The hint `board` is an index.
const MAKES: [Make; 7] = [
    GENERIC,
    ("Miro", None, switch(0x0f, [0x02, 0x01, 0x00], 0x0a)),
    ("Hauppauge", Some(HAUPPAUGE), switch(0x0f, [0x00, 0x02, 0x01], 0x04)),
    ("STB", Some(0x10b4), switch(0x0f, [0x00, 0x01, 0x02], 0x02)),
    ("AVerMedia", Some(0x1461), switch(0x1f, [0x0c, 0x08, 0x04], 0x00)),
    ("FlyVideo", Some(0x1851), switch(0x8d_ff00, [0x000, 0x800, 0x400], 0x8d_ff00)),
    ("Leadtek", Some(0x6606), switch(0xff_f000, [0x62_1000; 3], 0xe2_1000)),
];

pub struct Board {
    pub name: &'static str,
    pub audio: Option<AudioSwitch>,
    /// Whether the clock for 625 lines comes from the PLL, for want of a second crystal.
    pub uses_pll: bool,
    /// Which of the chip's pins MUX0 to MUX3 has the composite socket.
    pub composite_pin: u32,
}

fn hinted<T: Copy>(host: &impl Host, name: &CStr, choices: &[T]) -> Result<Option<T>> {
    let Some(value) = host.hint(name) else { return Ok(None) };
    let choice = usize::try_from(value).ok().and_then(|index| choices.get(index));
    if choice.is_none() {
        let (name, last) = (name.to_str().unwrap_or_default(), choices.len().saturating_sub(1));
        host.log(format_args!("the hint \"{name}\" is {value}, but must be from 0 to {last}"));
    }
    choice.copied().map(Some).ok_or(Errno::EINVAL)
}

impl Board {
    pub fn identify(host: &impl Host) -> Result<(Self, Option<Tuner>)> {
        let eeprom = |offset| i2c::read_at(host, EEPROM, offset).ok();
        // Only a Bt878 has subsystem ids.
        let vendor = match host.subsystem_vendor() {
            vendor if is_bt878(host) => Some(vendor),
            _ => (eeprom(0) == Some(HAUPPAUGE_MARK)).then_some(HAUPPAUGE),
        };
        let found = MAKES.iter().find(|make| make.1 == vendor).copied();
        let (name, vendor, audio) = hinted(host, c"board", &MAKES)?.or(found).unwrap_or(GENERIC);
        let is_hauppauge = vendor == Some(HAUPPAUGE);
        let board = Self {
            name,
            audio,
            uses_pll: hinted(host, c"pll", &[false, true])?.unwrap_or(host.device_id() != BT848),
            composite_pin: if is_hauppauge && is_bt878(host) { 3 } else { 1 },
        };

        let listed = || tuner::from_hauppauge(eeprom(HAUPPAUGE_TUNER).filter(|_| is_hauppauge)?);
        let address = TUNER_ADDRESSES.into_iter().find(|&at| i2c::read(host, at).is_ok());
        let model = hinted(host, c"tuner", &tuner::CHOICES)?.or_else(|| listed().map(Some));
        let tuner = address.and_then(|address| {
            let model = model.unwrap_or_else(|| {
                host.log(format_args!("the tuner's type is a guess; see the hints in bktr(4)"));
                Some(tuner::guess(address))
            });
            model.map(|model| Tuner::new(model, address))
        });
        Ok((board, tuner))
    }
}
