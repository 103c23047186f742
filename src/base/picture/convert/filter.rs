// SPDX-License-Identifier: BSD-2-Clause
//! The weights that turn a line of samples into a longer or shorter one.

use alloc::vec::Vec;
use core::ops::Range;

use super::scratch;
use crate::base::{Errno, Result};

/// A triangle over each output. It is two inputs wide, or two outputs if that is wider, so every
/// input counts when a picture shrinks. No weight is negative, and an output's add up to one.
pub struct Filter {
    starts: Vec<u16>,
    weights: Vec<[i16; 4]>,
    outputs: usize,
    quads: usize,
    reach: usize,
}

/// One output's triangle. An input is `2 * outputs` long here, so that all centres are whole.
struct Triangle {
    centre: u32,
    radius: u32,
    inputs: u32,
    outputs: u32,
}

impl Triangle {
    fn new(inputs: u32, outputs: u32, output: u32) -> Self {
        Self { centre: (2 * output + 1) * inputs, radius: 2 * inputs.max(outputs), inputs, outputs }
    }

    fn covered(&self) -> Range<u32> {
        let inputs_up_to = |place: u32| (place + self.outputs) / (2 * self.outputs).max(1);
        let first = inputs_up_to(self.centre.saturating_sub(self.radius));
        first..inputs_up_to(self.centre + self.radius - 1).min(self.inputs)
    }

    fn height_at(&self, input: u32) -> u64 {
        self.radius.saturating_sub(self.centre.abs_diff((2 * input + 1) * self.outputs)).into()
    }
}

impl Filter {
    /// A weight of one is `1 << bits`.
    pub(super) fn new(inputs: u32, outputs: u32, is_flipped: bool, bits: u32) -> Result<Self> {
        let triangle = |at| Triangle::new(inputs, outputs, at);
        let taps = (0..outputs).map(|at| triangle(at).covered().len()).max().unwrap_or(0);
        let (mut starts, quads) = (scratch::<u16>(outputs as usize)?, taps.div_ceil(4));
        let length = starts.len();
        let mut weights = scratch::<[i16; 4]>(quads * length)?;
        for (output, start) in (0..outputs).zip(&mut starts) {
            let triangle = triangle(if is_flipped { outputs - 1 - output } else { output });
            let covered = triangle.covered();
            *start = covered.start as u16;
            let area = covered.clone().map(|input| triangle.height_at(input)).sum::<u64>().max(1);
            // Rounding the running total keeps the sum exact, so a flat picture stays flat.
            let (mut passed, mut given) = (0, 0);
            for (tap, input) in covered.enumerate() {
                passed += triangle.height_at(input);
                let due = ((passed << bits) + area / 2) / area;
                let quad = weights.get_mut(tap / 4 * length + output as usize);
                *quad.and_then(|quad| quad.get_mut(tap % 4)).ok_or(Errno::EINVAL)? =
                    (due - given) as i16;
                given = due;
            }
        }
        let reach = starts.iter().max().map_or(0, |&last| usize::from(last)) + 4 * quads;
        Ok(Self { starts, weights, outputs: outputs as usize, quads, reach })
    }

    pub(super) fn outputs(&self) -> usize {
        self.outputs
    }

    /// Each output's first input. Outputs without weight fill the last block.
    pub fn starts(&self) -> &[u16] {
        &self.starts
    }

    /// The first four weights of every output, then the next four of every output, and so on.
    pub fn weights(&self) -> &[[i16; 4]] {
        &self.weights
    }

    /// How many fours of weights each output has.
    pub fn quads(&self) -> usize {
        self.quads
    }

    /// No output has a weight, not even a zero, for an input from here on.
    pub fn reach(&self) -> usize {
        self.reach
    }

    /// One output's weights in fours, each with the input that its first weight is for.
    pub(super) fn taps(&self, output: usize) -> impl Iterator<Item = (usize, [i16; 4])> {
        let start = self.starts.get(output).map_or(0, |&start| usize::from(start));
        (0..self.quads).map_while(move |quad| {
            Some((start + 4 * quad, *self.weights.get(quad * self.starts.len() + output)?))
        })
    }
}
