// SPDX-License-Identifier: BSD-2-Clause
//! How much of each source channel goes into each target channel.

use super::channel::is_grey;
use super::kernels::{FRACTION_BITS, GAIN_BITS, Mix};
use crate::base::picture::{Format, Matrix};

/// One, in the fixed point of this file.
const ONE: i64 = 1 << 24;

type Table = [[i64; 3]; 3];

const IDENTITY: Table = [[ONE, 0, 0], [0, ONE, 0], [0, 0, ONE]];

/// A standard's two directions, for Y from 0 to 1 and chroma from -1/2 to 1/2.
struct Standard {
    from_rgb: Table,
    to_rgb: Table,
}

impl Standard {
    /// From the shares of red and blue in luma, in ten-thousandths.
    const fn new(red: i64, blue: i64) -> Self {
        let (r, b) = (red * ONE / 10_000, blue * ONE / 10_000);
        let (g, cb, cr) = (ONE - r - b, 2 * (ONE - b), 2 * (ONE - r));
        Self {
            from_rgb: [
                [r, g, b],
                [-r * ONE / cb, -g * ONE / cb, ONE / 2],
                [ONE / 2, -g * ONE / cr, -b * ONE / cr],
            ],
            to_rgb: [[ONE, 0, cr], [ONE, -b * cb / g, -r * cr / g], [ONE, cb, 0]],
        }
    }

    fn of(matrix: Matrix) -> &'static Self {
        match matrix {
            Matrix::Bt601 => &const { Self::new(2990, 1140) },
            Matrix::Bt709 => &const { Self::new(2126, 722) },
            Matrix::Bt2020 => &const { Self::new(2627, 593) },
            Matrix::Smpte240m => &const { Self::new(2120, 870) },
        }
    }
}

/// A channel's byte for zero, and how far it is from there to one.
fn levels(format: &Format, channel: usize) -> (i64, i64) {
    match (channel > 0 && format.pixels.is_ycbcr(), format.is_full_range()) {
        (false, true) => (0, 255),
        (false, false) => (16, 219),
        (true, true) => (128, 255),
        (true, false) => (128, 224),
    }
}

pub fn black(format: &Format, channel: usize) -> u8 {
    levels(format, channel).0 as u8
}

/// Grey is luma without chroma, by the standard of the other side.
fn standard(format: &Format, other: &Format) -> Option<&'static Standard> {
    let of_grey = is_grey(format.pixels).then(|| other.matrix().unwrap_or(Matrix::Bt601));
    format.matrix().or(of_grey).map(Standard::of)
}

/// The recipe for one channel of `to`.
pub fn mix(from: &Format, to: &Format, channel: usize) -> Mix {
    let to_rgb = standard(from, to).map_or(&IDENTITY, |standard| &standard.to_rgb);
    let from_rgb = standard(to, from).map_or(&IDENTITY, |standard| &standard.from_rgb);
    let shares = from_rgb.get(channel).unwrap_or(&[0; 3]);
    let (zero, span) = levels(to, channel);
    let mut mix = Mix { gains: [0; 3], bias: (2 * zero as i32 + 1) << (Mix::SHIFT - 1) };
    let inputs = if is_grey(from.pixels) { 1 } else { 3 };
    for (input, gain) in mix.gains.iter_mut().enumerate().take(inputs) {
        let through = |(share, row): (&i64, &[i64; 3])| share * row.get(input).unwrap_or(&0);
        let share = shares.iter().zip(to_rgb).map(through).sum::<i64>() / ONE;
        let (input_zero, input_span) = levels(from, input);
        let exact = (share * span).checked_div(input_span).unwrap_or(0);
        *gain = (((exact << GAIN_BITS) + ONE / 2) >> ONE.trailing_zeros()) as i16;
        mix.bias -= (i32::from(*gain) * input_zero as i32) << FRACTION_BITS;
    }
    mix
}
