// SPDX-License-Identifier: BSD-2-Clause
//! The PCI bridge: three DMA channels for each field, and an I2C master.
//!
//! Fields are only ever captured singly. In continuous mode, a late interrupt would let the chip
//! write over a buffer that is being handed back.

use videobus_driver::{Errno, Field, Result};
use videobus_pci::{Buffer, Host, Layout};

const ADDRESSES: u32 = 0x00;
const STRIDES: u32 = 0x18;
const ROUTES: u32 = 0x30;
const CAPTURE: u32 = 0x40;
const INTERRUPT: u32 = 0x48;
const I2C_STATUS: u32 = 0x60;
const I2C_COMMAND: u32 = 0x64;
const ENDS: u32 = 0x8c;

/// All that the chip keeps of an end address. It takes the top byte from the start addresses.
const NO_END: u32 = 0x00ff_fffc;

/// FIFO levels, field detection, bus retries, every field unmasked, I2C timing, no automatic I2C
/// cycles, and no end addresses.
const FIXED_SETTINGS: [(u32, u32); 12] = [
    (0x38, 0x0020_0020),
    (0x3c, 0x0000_0107),
    (0x44, 0),
    (0x4c, 1),
    (0x50, 1),
    (0x54, 0),
    (0x58, 0x0005_007c),
    (0x5c, 0x461e_1e0f),
    (I2C_STATUS, 0x0000_0300),
    (0x88, 0),
    (ENDS, NO_END),
    (ENDS + 4, NO_END),
];

/// Bits of CAPTURE. The first four are the top field's, and have the bottom field's above them.
const SINGLE: u32 = 1 << 2;
const DONE: u32 = 1 << 4;
const CORRUPT: u32 = 1 << 8;
const BAD_ADDRESS: u32 = 1 << 10;
const NOT_RESET: u32 = 1 << 6;
const FIFO_ON: u32 = 1 << 7;
const RANGE_CHECK: u32 = 1 << 15;
const ERRORS: u32 = (CORRUPT | BAD_ADDRESS) * 3;
const OUTCOMES: u32 = (DONE * 3) | ERRORS;

/// Bits of INTERRUPT, which has their enables a byte higher.
pub const FIELD_CAPTURED: u32 = 3;
pub const FIELD_STARTED: u32 = 4;
const EVENTS: u32 = FIELD_CAPTURED | FIELD_STARTED;

const I2C_BUSY: u8 = 1;
const I2C_ABORTED: u32 = 1 << 9;

/// The top field is the one that Philips calls even, and has the first of each pair of registers.
fn index(field: Field) -> u32 {
    (field == Field::Bottom).into()
}

pub fn initialize(host: &impl Host) {
    halt(host);
    FIXED_SETTINGS.iter().for_each(|&(register, value)| host.write(register, value));
}

/// No DMA follows this. But a field that was armed stays so until it has gone by, and would resume
/// at its old addresses: wait for [`Status::is_idle`] before [`launch`].
pub fn halt(host: &impl Host) {
    host.write(INTERRUPT, EVENTS);
    host.write(CAPTURE, NOT_RESET | OUTCOMES);
    host.set_bus_master(false);
    // The answer to a read cannot overtake the card's earlier writes.
    host.read(CAPTURE);
}

pub fn launch(host: &impl Host, layout: &Layout, route: u32) {
    // What a stride skips is the other field's row.
    let skipped = if layout.is_interlaced() { layout.format.stride as u32 } else { 0 };
    let chroma = layout.chroma_shift().map_or(0, |shift| skipped >> shift);
    for field in 0..2 {
        host.write(ROUTES + 4 * field, route);
        write_channels(host, STRIDES, field, [skipped, chroma, chroma]);
    }
    host.set_bus_master(true);
    host.write(CAPTURE, NOT_RESET | FIFO_ON | OUTCOMES);
}

fn write_channels(host: &impl Host, first: u32, field: u32, values: [u32; 3]) {
    for (channel, value) in (0..3).zip(values) {
        host.write(first + 4 * (3 * field + channel), value);
    }
}

/// Has the next such field captured into a contiguous buffer. `None` if that is too small.
pub fn arm(host: &impl Host, layout: &Layout, buffer: &impl Buffer, field: Field) -> Option<()> {
    let (first, last) = (buffer.address(0)?, buffer.address(layout.format.size.checked_sub(1)?)?);
    let start = layout.start(field, 0);
    let [cb, cr] = layout.chroma_starts(field, 0).unwrap_or([start; 2]);
    let addresses = [buffer.address(start)?, buffer.address(cb)?, buffer.address(cr)?];
    write_channels(host, ADDRESSES, index(field), addresses);
    let check = if set_end(host, field, first, last.wrapping_add(1)) { RANGE_CHECK } else { 0 };
    host.write(CAPTURE, NOT_RESET | FIFO_ON | check | SINGLE << index(field));
    Some(())
}

/// Returns whether the range check can be on. It would fail a sound field whose buffer crosses a
/// multiple of 16 MiB, and has one switch for both fields.
fn set_end(host: &impl Host, field: Field, start: u32, end: u32) -> bool {
    let fits = start >> 24 == end >> 24;
    host.write(ENDS + 4 * index(field), if fits { end } else { NO_END });
    let other = if field == Field::Bottom { Field::Top } else { Field::Bottom };
    let other_has_end = || host.read(ENDS + 4 * index(other)) & NO_END != NO_END;
    fits && (other_has_end() || !Status::read(host).awaits(other))
}

#[derive(Clone, Copy)]
pub struct Status(u32);

impl Status {
    pub fn read(host: &impl Host) -> Self {
        Self(host.read(CAPTURE))
    }

    /// Also clears the errors that it shows. For a chip that has been launched.
    pub fn take(host: &impl Host) -> Self {
        let status = Self::read(host);
        if status.0 & ERRORS != 0 {
            host.write(CAPTURE, NOT_RESET | FIFO_ON | status.0 & (RANGE_CHECK | OUTCOMES));
        }
        status
    }

    /// Whether the field is armed, or on its way to memory.
    pub fn awaits(self, field: Field) -> bool {
        self.0 & SINGLE << index(field) != 0
    }

    pub fn is_idle(self) -> bool {
        !self.awaits(Field::Top) && !self.awaits(Field::Bottom)
    }

    pub fn overran(self, field: Field) -> bool {
        self.0 & CORRUPT << index(field) != 0
    }

    pub fn missed_memory(self, field: Field) -> bool {
        self.0 & BAD_ADDRESS << index(field) != 0
    }
}

/// The events that interrupt now. A card that has gone reads as all ones, and has none.
pub fn events(host: &impl Host) -> u32 {
    match host.read(INTERRUPT) {
        u32::MAX => 0,
        register => register & register >> 8 & EVENTS,
    }
}

pub fn enable_events(host: &impl Host, enabled: u32, acknowledged: u32) {
    host.write(INTERRUPT, enabled << 8 | acknowledged);
}

/// Writes a device's register or, if the address is odd, returns the device's status byte.
pub fn i2c(host: &impl Host, address: u8, register: u8, value: u8) -> Result<u8> {
    host.write(I2C_COMMAND, u32::from_be_bytes([I2C_BUSY, address, register, value]));
    host.await_i2c(I2C_COMMAND, |command| (command >> 24) as u8 & I2C_BUSY == 0)?;
    let status = host.read(I2C_STATUS);
    if status & I2C_ABORTED != 0 {
        host.write(I2C_STATUS, I2C_ABORTED);
        return Err(Errno::EIO);
    }
    Ok((status >> 24) as u8)
}
