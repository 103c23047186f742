// SPDX-License-Identifier: BSD-2-Clause
//! A filter that shrinks by at most a half, arranged so that one byte shuffle serves eight outputs.

use alloc::vec::Vec;
use core::iter::zip;

use super::Filter;
use crate::base::{Result, fallible};

/// Eight outputs. Each is the weighted sum of four bytes in a row, taken as two pairs.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub struct Octet {
    /// Where each output's first pair is, counting from `start`. All are below 16.
    pub places: [[u8; 2]; 8],
    /// For the first pairs, and then the second. Negated, so that 128 fits.
    pub weights: [[[i8; 2]; 8]; 2],
    pub start: u16,
}

pub struct Shuffle {
    octets: Vec<Octet>,
    reach: usize,
}

impl Shuffle {
    /// How far an octet reads from its start.
    pub(super) const SPAN: usize = 18;

    /// `None` if some octet's inputs are too far apart. A weight of one must be 128.
    pub(super) fn new(filter: &Filter) -> Result<Option<Self>> {
        if filter.quads() > 1 {
            return Ok(None);
        }
        let mut octets = fallible::filled(filter.starts().len() / 8, Octet::default)?;
        let outputs = filter.starts().get(..filter.outputs()).unwrap_or(&[]);
        for (octet, (starts, quads)) in
            zip(&mut octets, zip(outputs.chunks(8), filter.weights().chunks(8)))
        {
            octet.start = starts.iter().copied().min().unwrap_or(0);
            for (places, start) in zip(&mut octet.places, starts) {
                let place @ 0..15 = start - octet.start else { return Ok(None) };
                *places = [place as u8, place as u8 + 1];
            }
            let [firsts, seconds] = &mut octet.weights;
            for ((first, second), quad) in zip(zip(firsts, seconds), quads) {
                let [a, b, c, d] = quad.map(|weight| -weight as i8);
                (*first, *second) = ([a, b], [c, d]);
            }
        }
        let last = octets.iter().map(|octet| usize::from(octet.start)).max().unwrap_or(0);
        Ok(Some(Self { octets, reach: last + Self::SPAN }))
    }

    pub fn octets(&self) -> &[Octet] {
        &self.octets
    }

    /// No octet reads an input from here on.
    pub fn reach(&self) -> usize {
        self.reach
    }
}
