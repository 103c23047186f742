// SPDX-License-Identifier: BSD-2-Clause
//! The test bench around a model: the faults to inject, and what the card was seen to do.
//!
//! Its registers lie in PCI configuration space, where a guest reaches them with pciconf(8)
//! whether or not a driver is attached.

use crate::Standard;

/// The value of [`Register::Magic`]: "VBM1".
pub const MAGIC: u32 = 0x314d_4256;

/// Offsets in configuration space. All are 32 bits wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    Magic = 0x80,
    /// Writable: [`Faults`].
    Faults = 0x84,
    /// Writable: the [`Standard`] of every source, or 0 to send what the decoder is set to.
    Standard = 0x88,
    /// The number of the frame being sent.
    Frame = 0x8c,
    /// DMA reads and writes that were carried out.
    Transfers = 0x90,
    /// Writable: DMA that was refused, as outside memory, without bus mastering or forbidden.
    Strays = 0x94,
    /// Writable: RISC instructions that did not fit the data in the FIFO.
    Misfits = 0x98,
    /// Milliseconds that the signal has fallen behind the host's clock.
    Slip = 0x9c,
    /// The levels that the card drives on its GPIO pins.
    Pins = 0xa0,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Faults: u32 {
        const NO_SIGNAL = 1 << 0;
        /// The interrupt line is cut.
        const NO_INTERRUPT = 1 << 1;
        /// No I2C device answers.
        const I2C_DEAF = 1 << 2;
        /// I2C transfers never finish.
        const I2C_STUCK = 1 << 3;
        /// The decoder's clock stands still, so fields never end.
        const NO_CLOCK = 1 << 4;
        /// All DMA is stray.
        const FORBID_DMA = 1 << 5;
        /// The signal does not wait for a guest that is slow to answer an interrupt.
        const IMPATIENT = 1 << 6;
        /// The signal also waits for the end of a handler that acknowledges first and looks at the
        /// status again last, as that of Linux's bttv does.
        const PATIENT = 1 << 7;
        /// One line is lost. This and the next clear themselves when they strike.
        const FIFO_OVERRUN = 1 << 16;
        /// The DMA engine gives up: on a bad opcode, or for the Meteor on a bad address.
        const DMA_ERROR = 1 << 17;
    }
}

#[derive(Debug, Default)]
pub struct Bench {
    pub faults: Faults,
    pub standard: Option<Standard>,
    pub transfers: u32,
    pub strays: u32,
    pub misfits: u32,
    pub slip_milliseconds: u32,
    pub pins: u32,
}

impl Bench {
    /// Whether a fault that strikes once is due.
    pub(crate) fn strikes(&mut self, fault: Faults) -> bool {
        let due = self.faults.contains(fault);
        self.faults.remove(fault);
        due
    }

    pub(crate) fn read(&self, offset: u32, frame: u32) -> Option<u32> {
        let registers = [
            (Register::Magic, MAGIC),
            (Register::Faults, self.faults.bits()),
            (Register::Standard, self.standard.map_or(0, |standard| standard as u32)),
            (Register::Frame, frame),
            (Register::Transfers, self.transfers),
            (Register::Strays, self.strays),
            (Register::Misfits, self.misfits),
            (Register::Slip, self.slip_milliseconds),
            (Register::Pins, self.pins),
        ];
        registers.into_iter().find(|&(name, _)| name as u32 == offset).map(|(_, value)| value)
    }

    pub(crate) fn write(&mut self, offset: u32, value: u32) {
        if offset == Register::Faults as u32 {
            self.faults = Faults::from_bits_truncate(value);
        } else if offset == Register::Standard as u32 {
            self.standard = Standard::ALL.into_iter().find(|&known| known as u32 == value);
        } else if offset == Register::Strays as u32 {
            self.strays = value;
        } else if offset == Register::Misfits as u32 {
            self.misfits = value;
        }
    }
}
