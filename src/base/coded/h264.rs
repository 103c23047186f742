// SPDX-License-Identifier: BSD-2-Clause
//! Finds the NAL units of H.264 in Annex B form.

const SLICE: u8 = 1;
const IDR_SLICE: u8 = 5;
const SEI: u8 = 6;
pub const SEQUENCE_PARAMETERS: u8 = 7;
pub const PICTURE_PARAMETERS: u8 = 8;
pub const DELIMITER: u8 = 9;

/// The type of an SEI message.
const RECOVERY_POINT: u8 = 6;

#[derive(Clone, Copy)]
pub struct Unit {
    /// The offset of its start code.
    pub start: usize,
    pub kind: u8,
    /// The byte after its header.
    first: u8,
}

impl Unit {
    pub fn is_slice(&self) -> bool {
        (SLICE..=IDR_SLICE).contains(&self.kind)
    }

    /// Encoders that refresh gradually, or keep their groups open, send one IDR picture only.
    pub fn lets_decoder_start(&self) -> bool {
        self.kind == IDR_SLICE || (self.kind, self.first) == (SEI, RECOVERY_POINT)
    }

    /// Whether it belongs to the next picture, if it comes after a slice.
    fn begins_picture(&self) -> bool {
        match self.kind {
            // The code for macroblock 0 is a single set bit.
            SLICE | IDR_SLICE => self.first & 0x80 != 0,
            kind => matches!(kind, SEI..=DELIMITER | 14..=18),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Units {
    /// The last bytes, inverted so that the start of the data does not pass for zeros.
    history: u64,
    seen: usize,
}

impl Units {
    /// Returns a unit once two bytes of it have come.
    pub fn next(&mut self, byte: u8) -> Option<Unit> {
        self.history = self.history << 8 | u64::from(!byte);
        self.seen += 1;
        match (!self.history).to_be_bytes() {
            [_, _, before, 0, 0, 1, header @ ..0x80, first] => {
                let start = self.seen - if before == 0 { 6 } else { 5 };
                Some(Unit { start, kind: header & 0x1f, first })
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct AccessUnit {
    units: Units,
    has_unit: bool,
    has_slice: bool,
    follows_picture: bool,
    /// A write has ended in the middle of a picture, so the ends of writes mean nothing.
    is_cut_anywhere: bool,
}

impl AccessUnit {
    pub fn successor(&self) -> Self {
        Self {
            follows_picture: self.has_slice,
            is_cut_anywhere: self.is_cut_anywhere,
            ..Self::default()
        }
    }

    /// Returns where the next access unit starts, once that shows.
    pub fn next(&mut self, byte: u8) -> Option<usize> {
        if self.follows_picture && self.units.seen < 2 && byte != 0 {
            (self.is_cut_anywhere, self.has_slice) = (true, true);
        }
        let unit = self.units.next(byte)?;
        let is_next = self.has_slice && unit.begins_picture();
        (self.has_unit, self.has_slice) = (true, self.has_slice || unit.is_slice());
        is_next.then_some(unit.start)
    }

    /// H.264 marks no end, and waiting for the next picture would delay each. But a program that
    /// writes whole pictures seldom writes whole blocks, as cat(1), dd(1) and pipes do.
    pub fn ends_with_write(&self, size: usize) -> bool {
        let is_other_form = !self.has_unit && self.units.seen > 6;
        (self.has_slice || is_other_form) && !self.is_cut_anywhere && !size.is_multiple_of(512)
    }
}
