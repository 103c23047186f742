// SPDX-License-Identifier: BSD-2-Clause
//! The configuration header of a PCI function with one memory window and one interrupt pin.

pub(crate) const WINDOW_SIZE: u32 = 4096;

const COMMAND: usize = 1;
const BUS_MASTER: u32 = 1 << 2;
const MULTIMEDIA_VIDEO: u32 = 0x0400_0000;
const PIN_A: u32 = 1 << 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    /// Each has the vendor in its low half.
    pub device: u32,
    pub subsystem: u32,
    pub revision: u32,
}

#[derive(Debug)]
pub(crate) struct Header([u32; 16]);

impl Header {
    pub fn new(identity: Identity) -> Self {
        let mut words = [0; 16];
        words[0] = identity.device;
        words[2] = MULTIMEDIA_VIDEO | identity.revision;
        words[11] = identity.subsystem;
        words[15] = PIN_A;
        Self(words)
    }

    pub fn is_bus_master(&self) -> bool {
        self.0[COMMAND] & BUS_MASTER != 0
    }

    pub fn read(&self, offset: u32) -> u32 {
        self.0.get(offset as usize / 4).copied().unwrap_or(0)
    }

    pub fn write(&mut self, offset: u32, value: u32) {
        let writable = match offset {
            0x04 => 0x0146,
            0x0c => 0xff00,
            0x10 => !(WINDOW_SIZE - 1),
            0x3c => 0xff,
            _ => return,
        };
        let word = &mut self.0[offset as usize / 4];
        *word = *word & !writable | value & writable;
    }
}
