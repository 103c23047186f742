// SPDX-License-Identifier: BSD-2-Clause
//! The loops over a row in which a conversion spends its time.

use core::iter::zip;

pub use super::filter::Filter;
pub use super::shuffle::{Octet, Shuffle};

/// Scratch rows are whole blocks of this many samples, so vector code needs no loop for the rest.
pub const BLOCK: usize = 16;
/// A filtered sample is a byte with this many more bits below it.
pub const FRACTION_BITS: u32 = 7;
/// The bits below the point in the weights of [`Kernels::resample`].
pub const WEIGHT_BITS: u32 = 14;
/// The bits below the point in the gains of a [`Mix`].
pub const GAIN_BITS: u32 = 13;

/// A byte as a weighted sum of three filtered samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mix {
    pub gains: [i16; 3],
    pub bias: i32,
}

impl Mix {
    pub(super) const SHIFT: u32 = GAIN_BITS + FRACTION_BITS;
    /// It only rounds the first sample.
    pub(super) const ROUNDING: Self =
        Self { gains: [1 << GAIN_BITS, 0, 0], bias: 1 << (Self::SHIFT - 1) };
}

/// Rows are whole blocks, and each function goes as far as its shortest. Every implementation
/// gives [`Scalar`]'s bytes.
pub trait Kernels {
    /// Takes the byte at `offset` from every `step` bytes. `step` is 2, 3 or 4.
    fn pick(&self, bytes: &[u8], step: usize, offset: usize, out: &mut [u8]);
    /// Sums four weighted rows, on top of what `out` holds if `adds`. No weight is negative, and
    /// together they are at most `1 << FRACTION_BITS`.
    fn blend(&self, rows: [&[u8]; 4], weights: [i16; 4], adds: bool, out: &mut [i16]);
    /// The same sum, rounded to bytes.
    fn blend_bytes(&self, rows: [&[u8]; 4], weights: [i16; 4], out: &mut [u8]);
    /// Does nothing unless `row` has the filter's reach, and `out` room for all its outputs.
    fn resample(&self, row: &[i16], filter: &Filter, out: &mut [i16]);
    /// Does nothing unless `row` has the shuffle's reach.
    fn shuffle(&self, row: &[u8], shuffle: &Shuffle, out: &mut [i16]);
    fn mix(&self, rows: [&[i16]; 3], mix: &Mix, out: &mut [u8]);
    /// Takes a byte from each row in turn.
    fn weave2(&self, rows: [&[u8]; 2], out: &mut [u8]);
    fn weave3(&self, rows: [&[u8]; 3], out: &mut [u8]);
}

/// For any processor.
pub struct Scalar;

fn pick_from<const STEP: usize>(bytes: &[u8], offset: usize, out: &mut [u8]) {
    if offset < STEP {
        for (out, group) in zip(out, bytes.as_chunks::<STEP>().0) {
            *out = group.get(offset).copied().unwrap_or(0);
        }
    }
}

fn weigh(row: &[i16], start: usize, weights: &[i16; 4]) -> i32 {
    let Some(samples) = row.get(start..start + 4) else { return 0 };
    zip(samples, weights).map(|(&sample, &weight)| i32::from(sample) * i32::from(weight)).sum()
}

impl Kernels for Scalar {
    fn pick(&self, bytes: &[u8], step: usize, offset: usize, out: &mut [u8]) {
        match step {
            2 => pick_from::<2>(bytes, offset, out),
            3 => pick_from::<3>(bytes, offset, out),
            4 => pick_from::<4>(bytes, offset, out),
            _ => {}
        }
    }

    fn blend(&self, [a, b, c, d]: [&[u8]; 4], weights: [i16; 4], adds: bool, out: &mut [i16]) {
        let [wa, wb, wc, wd] = weights.map(i32::from);
        let rows = zip(out, zip(zip(a, b), zip(c, d)));
        if !adds && [wb, wc, wd] == [0; 3] {
            return rows.for_each(|(out, ((&a, _), _))| *out = (i32::from(a) * wa) as i16);
        }
        for (out, ((&a, &b), (&c, &d))) in rows {
            let sum = i32::from(a) * wa + i32::from(b) * wb + i32::from(c) * wc + i32::from(d) * wd;
            *out = (sum as i16).wrapping_add(if adds { *out } else { 0 });
        }
    }

    fn blend_bytes(&self, [a, b, c, d]: [&[u8]; 4], weights: [i16; 4], out: &mut [u8]) {
        let [wa, wb, wc, wd] = weights.map(i32::from);
        for (out, ((&a, &b), (&c, &d))) in zip(out, zip(zip(a, b), zip(c, d))) {
            let sum = i32::from(a) * wa + i32::from(b) * wb + i32::from(c) * wc + i32::from(d) * wd;
            *out = ((sum + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS) as u8;
        }
    }

    fn resample(&self, row: &[i16], filter: &Filter, out: &mut [i16]) {
        let Some(out) = out.get_mut(..filter.starts().len()) else { return };
        let round = |sum: i32| ((sum + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS) as i16;
        if row.len() < filter.reach() {
            return;
        }
        if filter.quads() == 1 {
            for (out, (&start, weights)) in zip(out, zip(filter.starts(), filter.weights())) {
                *out = round(weigh(row, start.into(), weights));
            }
            return;
        }
        for (at, out) in out.iter_mut().enumerate().take(filter.outputs()) {
            *out = round(filter.taps(at).map(|(start, weights)| weigh(row, start, &weights)).sum());
        }
    }

    fn shuffle(&self, row: &[u8], shuffle: &Shuffle, out: &mut [i16]) {
        if row.len() < shuffle.reach() {
            return;
        }
        for (out, octet) in zip(out.as_chunks_mut::<8>().0, shuffle.octets()) {
            let from_start = row.get(octet.start.into()..).unwrap_or(&[]);
            let Some(near) = from_start.first_chunk::<{ Shuffle::SPAN }>() else { return };
            let [firsts, seconds] = &octet.weights;
            for (out, ([place, _], (&[wa, wb], &[wc, wd]))) in
                zip(out, zip(&octet.places, zip(firsts, seconds)))
            {
                let Some(&[a, b, c, d]) = near.get((*place).into()..usize::from(*place) + 4) else {
                    continue;
                };
                let weigh = |byte: u8, weight: i8| i32::from(byte) * i32::from(weight);
                *out = -(weigh(a, wa) + weigh(b, wb) + weigh(c, wc) + weigh(d, wd)) as i16;
            }
        }
    }

    fn mix(&self, [a, b, c]: [&[i16]; 3], mix: &Mix, out: &mut [u8]) {
        let ([ga, gb, gc], bias) = (mix.gains.map(i32::from), mix.bias);
        let byte = |sum: i32| (sum.wrapping_add(bias) >> Mix::SHIFT).clamp(0, 255) as u8;
        let rows = zip(out, zip(a, zip(b, c)));
        if *mix == Mix::ROUNDING {
            // A filtered sample is within the range of a byte.
            let round = |a: i16| (((a >> (FRACTION_BITS - 1)) + 1) >> 1) as u8;
            return rows.for_each(|(out, (&a, _))| *out = round(a));
        }
        if [gb, gc] == [0; 2] {
            return rows.for_each(|(out, (&a, _))| *out = byte(i32::from(a) * ga));
        }
        for (out, (&a, (&b, &c))) in rows {
            let (a, b, c) = (i32::from(a) * ga, i32::from(b) * gb, i32::from(c) * gc);
            *out = byte(a.wrapping_add(b).wrapping_add(c));
        }
    }

    fn weave2(&self, [a, b]: [&[u8]; 2], out: &mut [u8]) {
        for (out, (&a, &b)) in zip(out.as_chunks_mut().0, zip(a, b)) {
            *out = [a, b];
        }
    }

    fn weave3(&self, [a, b, c]: [&[u8]; 3], out: &mut [u8]) {
        for (out, (&a, (&b, &c))) in zip(out.as_chunks_mut().0, zip(a, zip(b, c))) {
            *out = [a, b, c];
        }
    }
}
