// SPDX-License-Identifier: BSD-2-Clause
//! The I2C register: whole transfers in hardware, or the two wires under software's control.

use super::board::{Board, Devices};
use crate::bench::{Bench, Faults};

const SDA: u32 = 1 << 0;
const SCL: u32 = 1 << 1;
const SECOND_BYTE: u32 = 1 << 2;
const BT878_NO_START: u32 = 1 << 4;
const BT878_HARDWARE: u32 = 1 << 7;
const BT848_DIVIDER: u32 = 0xf0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Idle,
    Address,
    Writing,
    Reading,
}

#[derive(Debug)]
pub(super) struct Master {
    pub devices: Devices,
    pub acknowledged: bool,
    is_bt878: bool,
    register: u32,
    phase: Phase,
    /// Rising clock edges in this byte; the ninth carries the acknowledgement.
    clocks: u8,
    shifted: u8,
    device_pulls_sda: bool,
}

impl Master {
    pub fn new(board: Board) -> Self {
        Self {
            devices: Devices::new(board),
            acknowledged: false,
            is_bt878: board.is_bt878,
            register: SCL | SDA,
            phase: Phase::Idle,
            clocks: 0,
            shifted: 0,
            device_pulls_sda: false,
        }
    }

    pub fn read(&self, bench: &Bench) -> u32 {
        let sda = if self.device_pulls_sda { SDA } else { 0 };
        let scl = if bench.faults.contains(Faults::I2C_STUCK) { SCL } else { 0 };
        self.register & !(sda | scl)
    }

    /// Returns whether this finished a hardware transfer.
    pub fn write(&mut self, value: u32, bench: &Bench) -> bool {
        let before = std::mem::replace(&mut self.register, value);
        let in_hardware = value & if self.is_bt878 { BT878_HARDWARE } else { BT848_DIVIDER } != 0;
        if bench.faults.intersects(Faults::I2C_DEAF | Faults::I2C_STUCK) {
            (self.acknowledged, self.device_pulls_sda, self.phase) = (false, false, Phase::Idle);
        } else if in_hardware {
            self.acknowledged = self.transfer(value);
        } else {
            self.follow_wires(before, value);
        }
        in_hardware && !bench.faults.contains(Faults::I2C_STUCK)
    }

    fn transfer(&mut self, command: u32) -> bool {
        let [first, second, third, _] = command.to_be_bytes();
        let continues = self.is_bt878 && command & BT878_NO_START != 0;
        if !continues {
            self.phase = self.address(first);
        }
        match self.phase {
            Phase::Reading => {
                self.register = command & !0xff00 | u32::from(self.devices.read()) << 8;
                true
            }
            Phase::Writing if continues => self.devices.write(first),
            Phase::Writing => {
                self.devices.write(second)
                    && (command & SECOND_BYTE == 0 || self.devices.write(third))
            }
            Phase::Idle | Phase::Address => false,
        }
    }

    fn address(&mut self, byte: u8) -> Phase {
        match (self.devices.select(byte), byte & 1) {
            (false, _) => Phase::Idle,
            (true, 0) => Phase::Writing,
            (true, _) => Phase::Reading,
        }
    }

    fn follow_wires(&mut self, before: u32, now: u32) {
        let sda = now & SDA != 0;
        match (before & SCL != 0, now & SCL != 0) {
            (true, true) if (before ^ now) & SDA != 0 => {
                self.phase = if sda { Phase::Idle } else { Phase::Address };
                (self.clocks, self.device_pulls_sda) = (0, false);
            }
            (false, true) if self.phase != Phase::Idle => self.clock_rises(sda),
            (true, false) => self.clock_falls(),
            _ => {}
        }
    }

    fn clock_rises(&mut self, sda: bool) {
        self.clocks += 1;
        if self.clocks <= 8 {
            self.shifted = self.shifted << 1 | u8::from(sda);
        } else if self.phase == Phase::Reading && sda && !self.device_pulls_sda {
            self.phase = Phase::Idle;
        }
    }

    fn clock_falls(&mut self) {
        if self.clocks == 9 {
            self.clocks = 0;
            if self.phase == Phase::Reading {
                self.shifted = self.devices.read();
            }
        }
        self.device_pulls_sda = match (self.phase, self.clocks) {
            (Phase::Address, 8) => {
                self.phase = self.address(self.shifted);
                self.phase != Phase::Idle
            }
            (Phase::Writing, 8) => self.devices.write(self.shifted),
            (Phase::Reading, ..8) => self.shifted & 0x80 == 0,
            _ => false,
        };
    }
}
