// SPDX-License-Identifier: BSD-2-Clause
//! The chip's I2C master. Addresses have eight bits, the lowest of them zero.

use videobus_driver::{Errno, Result};
use videobus_pci::Host;

use crate::board::is_bt878;
use crate::registers::{I2C, INT_STAT};

const READ: u8 = 1;
const SECOND_BYTE: u8 = 1 << 2;
/// Bits of INT_STAT.
const DONE: u32 = 1 << 8;
const ACKNOWLEDGED: u32 = 1 << 25;

fn transfer(host: &impl Host, address: u8, [first, second]: [u8; 2], flags: u8) -> Result {
    // Both let the hardware drive the wires, at about 100 kHz.
    let mode = if is_bt878(host) { 0x83 } else { 0x53 };
    host.write(INT_STAT, DONE);
    host.write(I2C, u32::from_be_bytes([address, first, second, mode | flags]));
    let status = host.await_i2c(INT_STAT, |status| status & DONE != 0)?;
    Errno::EIO.unless(status & ACKNOWLEDGED != 0)
}

pub fn write_pair(host: &impl Host, address: u8, bytes: [u8; 2]) -> Result {
    transfer(host, address, bytes, SECOND_BYTE)
}

pub fn read(host: &impl Host, address: u8) -> Result<u8> {
    transfer(host, address | READ, [0, 0], 0).map(|()| (host.read(I2C) >> 8) as u8)
}

pub fn read_at(host: &impl Host, address: u8, offset: u8) -> Result<u8> {
    transfer(host, address, [offset, 0], 0).and_then(|()| read(host, address))
}
