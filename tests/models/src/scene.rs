// SPDX-License-Identifier: BSD-2-Clause
//! The known picture. Its four bands tell the source, the field, the frame and the position.

use std::ops::Range;

use crate::Field;

/// The picture's width and height, in the units of [`Scene::color`].
pub const EXTENT: i32 = 1 << 16;
pub const COUNTER_BAND: Range<i32> = EXTENT * 5 / 8..EXTENT * 6 / 8;
pub const COUNTER_BITS: i32 = 16;
const FIELD_BAND: Range<i32> = EXTENT / 2..COUNTER_BAND.start;

pub type Rgb = [i32; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scene {
    /// From 0 to 7. The colour bars are shifted left by this many places.
    pub source: u8,
    pub frame: u16,
    pub field: Field,
}

impl Scene {
    /// Black outside the picture.
    pub fn color(&self, x: i32, y: i32) -> Rgb {
        let black_or_white = |white| [if white { 255 } else { 0 }; 3];
        if !(0..EXTENT).contains(&x) || !(0..EXTENT).contains(&y) {
            black_or_white(false)
        } else if y < FIELD_BAND.start {
            let bar = x * 8 / EXTENT + i32::from(self.source);
            [2, 4, 1].map(|bit| if bar & bit == 0 { 191 } else { 0 })
        } else if FIELD_BAND.contains(&y) {
            black_or_white((x < EXTENT / 2) == (self.field == Field::Top))
        } else if COUNTER_BAND.contains(&y) {
            black_or_white(self.frame << (x * COUNTER_BITS / EXTENT) & 0x8000 != 0)
        } else {
            [(x + (y - COUNTER_BAND.end) * 4) * 128 / EXTENT; 3]
        }
    }

    /// The first row that looks like row `y`, which saves painting most rows.
    pub(crate) fn first_like(y: i32) -> i32 {
        let bands = [0..FIELD_BAND.start, FIELD_BAND, COUNTER_BAND];
        bands.iter().find(|band| band.contains(&y)).map_or(y, |band| band.start)
    }
}

/// A blanking line spells its ITU-R line number, low bit first, at 64 samples a bit.
pub fn vbi_sample(line: u32, sample: usize) -> u8 {
    if line >> (sample / 64 % 10) & 1 == 1 { 200 } else { 60 }
}

/// By ITU-R BT.601, with luma from 16 to 235.
pub fn ycbcr([red, green, blue]: Rgb) -> [i32; 3] {
    [
        16 + ((66 * red + 129 * green + 25 * blue + 128) >> 8),
        128 + ((-38 * red - 74 * green + 112 * blue + 128) >> 8),
        128 + ((112 * red - 94 * green - 18 * blue + 128) >> 8),
    ]
}
