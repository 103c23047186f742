// SPDX-License-Identifier: BSD-2-Clause
//! What surrounds the chip: the sockets, and the tuner and EEPROM on its I2C bus.

use crate::config::Identity;

/// The [`crate::scene::Scene::source`] on each socket.
pub const COMPOSITE: u8 = 0;
pub const SVIDEO: u8 = 1;
/// A station in each band: its carrier in sixteenths of a megahertz, and its source.
/// They are the American channels 3, 9 and 20.
pub const STATIONS: [(u32, u8); 3] = [(980, 2), (2996, 3), (8116, 4)];

const TUNER_ADDRESS: u8 = 0xc2;
const EEPROM_ADDRESS: u8 = 0xa0;
const HAUPPAUGE_WINTV: u32 = 0x13eb_0070;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tuner {
    PhilipsNtsc,
    PhilipsPal,
    TemicNtsc,
    TemicPal,
}

impl Tuner {
    /// Hauppauge's number for it, its intermediate frequency, and the switch byte of each band.
    fn facts(self) -> (u8, u32, [u8; 3]) {
        match self {
            Self::PhilipsNtsc => (0x0a, 732, [0xa0, 0x90, 0x30]),
            Self::PhilipsPal => (0x08, 622, [0xa0, 0x90, 0x30]),
            Self::TemicNtsc => (0x0d, 732, [0x02, 0x04, 0x01]),
            Self::TemicPal => (0x0e, 622, [0x02, 0x04, 0x01]),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Board {
    /// A Bt878 has one crystal and a PLL here, and a Bt848 two crystals.
    pub is_bt878: bool,
    pub tuner: Option<Tuner>,
}

impl Board {
    pub const BT878: Self = Self { is_bt878: true, tuner: Some(Tuner::PhilipsNtsc) };

    pub(super) fn identity(self) -> Identity {
        match self.is_bt878 {
            true => Identity { device: 0x036e_109e, subsystem: HAUPPAUGE_WINTV, revision: 0x11 },
            false => Identity { device: 0x0350_109e, subsystem: 0, revision: 0x11 },
        }
    }

    /// What a value of IFORM's multiplexer field selects.
    pub(super) fn source(self, multiplexer: u8, station: Option<u8>) -> Option<u8> {
        match (multiplexer, self.is_bt878) {
            (2, _) => station,
            (1, _) => Some(SVIDEO),
            (0, true) | (3, false) => Some(COMPOSITE),
            _ => None,
        }
    }

    /// One record that names the tuner, an end mark, and the subsystem's ids.
    fn eeprom(self) -> [u8; 256] {
        let mut bytes = [0; 256];
        bytes[..2].copy_from_slice(&[0x84, 18]);
        bytes[9] = self.tuner.map_or(0, |tuner| tuner.facts().0);
        bytes[21] = 0x79;
        bytes[252..].copy_from_slice(&self.identity().subsystem.to_be_bytes());
        bytes
    }
}

/// The I2C devices, a byte at a time.
#[derive(Debug)]
pub(super) struct Devices {
    board: Board,
    /// With the direction in its low bit.
    selected: Option<u8>,
    eeprom_pointer: u8,
    /// The tuner takes its bytes in pairs.
    first_of_pair: Option<u8>,
    divider: u32,
    band_switch: u8,
}

impl Devices {
    pub fn new(board: Board) -> Self {
        Self {
            board,
            selected: None,
            eeprom_pointer: 0,
            first_of_pair: None,
            divider: 0,
            band_switch: 0,
        }
    }

    /// This and `write` return whether a device acknowledges.
    pub fn select(&mut self, address: u8) -> bool {
        let is_tuner = address & !1 == TUNER_ADDRESS && self.board.tuner.is_some();
        self.selected = (is_tuner || address & !1 == EEPROM_ADDRESS).then_some(address);
        self.first_of_pair = None;
        self.selected.is_some()
    }

    pub fn write(&mut self, byte: u8) -> bool {
        match (self.selected, self.first_of_pair.take()) {
            (Some(EEPROM_ADDRESS), _) => self.eeprom_pointer = byte,
            (Some(TUNER_ADDRESS), None) => self.first_of_pair = Some(byte),
            (Some(TUNER_ADDRESS), Some(high @ ..0x80)) => {
                self.divider = u16::from_be_bytes([high, byte]).into();
            }
            (Some(TUNER_ADDRESS), Some(control)) => {
                // Any other control byte selects a test mode or another step size.
                self.band_switch = if control & !0x40 == 0x8e { byte } else { 0 };
            }
            _ => return false,
        }
        true
    }

    pub fn read(&mut self) -> u8 {
        const PHASE_LOCKED: u8 = 0x40;
        match self.selected.map(|address| address ^ 1) {
            Some(EEPROM_ADDRESS) => {
                let byte = self.board.eeprom()[usize::from(self.eeprom_pointer)];
                self.eeprom_pointer = self.eeprom_pointer.wrapping_add(1);
                byte
            }
            Some(TUNER_ADDRESS) => {
                PHASE_LOCKED | self.reception().map_or(0, |(_, off)| (2 - off).clamp(0, 4) as u8)
            }
            _ => 0xff,
        }
    }

    pub fn station(&self) -> Option<u8> {
        self.reception().map(|(source, _)| source)
    }

    /// The station that is near enough, and how many steps too high the tuner is.
    fn reception(&self) -> Option<(u8, i32)> {
        let (_, intermediate, bands) = self.board.tuner?.facts();
        STATIONS.into_iter().zip(bands).find_map(|((carrier, source), band)| {
            let off = self.divider as i32 - (carrier + intermediate) as i32;
            (off.abs() <= 8 && band == self.band_switch).then_some((source, off))
        })
    }
}
