// SPDX-License-Identifier: BSD-2-Clause
//! Little-endian fields of structures that may be shorter than they should be.

pub(crate) trait Fields {
    /// What lies from `offset` onwards, if anything.
    fn tail(&self, offset: usize) -> &[u8];

    /// Up to four bytes. Those that are missing count as zero.
    fn field(&self, offset: usize, width: usize) -> u32 {
        let bytes = self.tail(offset).iter().take(width.min(4));
        bytes.rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
    }

    fn byte(&self, offset: usize) -> u8 {
        self.field(offset, 1) as u8
    }

    fn word(&self, offset: usize) -> u16 {
        self.field(offset, 2) as u16
    }

    fn dword(&self, offset: usize) -> u32 {
        self.field(offset, 4)
    }

    fn set_field(&mut self, offset: usize, width: usize, value: u32);
}

impl Fields for [u8] {
    fn tail(&self, offset: usize) -> &[u8] {
        self.get(offset..).unwrap_or_default()
    }

    fn set_field(&mut self, offset: usize, width: usize, value: u32) {
        for (place, byte) in self.iter_mut().skip(offset).take(width).zip(value.to_le_bytes()) {
            *place = byte;
        }
    }
}

/// The first `size` bytes, or all if there are fewer.
pub(crate) fn head(bytes: &[u8], size: usize) -> &[u8] {
    bytes.get(..size).unwrap_or(bytes)
}

pub(crate) fn head_mut(bytes: &mut [u8], size: usize) -> &mut [u8] {
    let size = size.min(bytes.len());
    bytes.get_mut(..size).unwrap_or_default()
}
