// SPDX-License-Identifier: BSD-2-Clause
//! Television channels, numbered as the old bktr driver numbered them.

use crate::base::abi::{self, bktr_chnlset};
use crate::base::{Errno, Result, Text};

struct Set {
    name: &'static str,
    last: u32,
    /// Evenly spaced runs: the first channel, its picture carrier and the spacing, in kHz.
    runs: &'static [(u32, u32, u32)],
}

/// From `CHNLSET_MIN` upwards.
#[rustfmt::skip]
const SETS: [Set; abi::CHNLSET_MAX as usize] = [
    Set { name: "nabcst", last: 83, runs: &[
        (2, 55_250, 6000), (5, 77_250, 6000), (7, 175_250, 6000), (14, 471_250, 6000),
    ] },
    Set { name: "cableirc", last: 116, runs: &[
        (2, 55_250, 6000), (5, 77_250, 6000), (7, 175_250, 6000), (14, 121_250, 6000),
        (23, 217_250, 6000), (95, 91_250, 6000), (100, 649_250, 6000),
    ] },
    Set { name: "cablehrc", last: 116, runs: &[
        (2, 54_000, 6000), (5, 78_000, 6000), (7, 174_000, 6000), (14, 120_000, 6000),
        (23, 216_000, 6000), (95, 90_000, 6000), (100, 648_000, 6000),
    ] },
    Set { name: "weurope", last: 121, runs: &[
        (2, 48_250, 7000), (5, 175_250, 7000), (13, 53_750, 8500), (15, 82_250, 8500),
        (16, 175_250, 9000), (17, 183_250, 9000), (21, 471_250, 8000), (74, 69_250, 7000),
        (80, 105_250, 7000), (90, 231_250, 7000), (100, 303_250, 8000),
    ] },
    Set { name: "jpnbcst", last: 62, runs: &[
        (1, 91_250, 6000), (4, 171_250, 6000), (8, 193_250, 6000), (13, 471_250, 6000),
    ] },
    Set { name: "jpncable", last: 63, runs: &[
        (1, 91_250, 6000), (4, 171_250, 6000), (8, 193_250, 6000), (13, 109_250, 6000),
        (22, 165_250, 6000), (23, 223_250, 6000),
    ] },
    Set { name: "xussr", last: 107, runs: &[
        (1, 49_750, 9500), (3, 77_250, 8000), (6, 175_250, 8000), (21, 471_250, 8000),
        (70, 111_250, 8000), (78, 231_250, 8000),
    ] },
    Set { name: "australia", last: 83, runs: &[
        (1, 57_250, 7000), (3, 86_250, 7000), (4, 95_250, 7000), (6, 175_250, 7000),
        (10, 209_250, 7000), (28, 527_250, 7000),
    ] },
    Set { name: "france", last: 69, runs: &[
        (1, 47_750, 8000), (3, 60_500, 8000), (4, 63_750, 8000), (5, 176_000, 8000),
        (21, 471_250, 8000),
    ] },
];

fn set(index: u32) -> Result<&'static Set> {
    SETS.get(index.wrapping_sub(abi::CHNLSET_MIN) as usize).ok_or(Errno::EINVAL)
}

pub(super) fn describe_set(entry: &mut bktr_chnlset) -> Result {
    let set = set(entry.index as u32)?;
    (entry.max_channel, entry.name) = (set.last as i16, Text::new(set.name).to_array());
    Ok(())
}

/// The channel that a card was last set to. Like its frequency, it outlasts a close.
#[derive(Clone, Copy)]
pub(crate) struct Channel {
    pub(super) set: u32,
    pub(super) number: u32,
}

impl Default for Channel {
    fn default() -> Self {
        Self { set: abi::CHNLSET_WEUROPE, number: 0 }
    }
}

impl Channel {
    pub(super) fn choose_set(&mut self, index: u32) -> Result {
        set(index).map(|_| self.set = index)
    }

    pub(super) fn hertz(self) -> Result<i32> {
        let set = set(self.set)?;
        let run = set.runs.iter().rfind(|(first, ..)| (*first..=set.last).contains(&self.number));
        let (first, carrier, spacing) = run.ok_or(Errno::EINVAL)?;
        Ok(((carrier + (self.number - first) * spacing) * 1000) as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_carriers_within_and_at_the_ends_of_runs() {
        for (set, number, kilohertz) in [
            (abi::CHNLSET_NABCST, 3, 61_250),
            (abi::CHNLSET_NABCST, 13, 211_250),
            (abi::CHNLSET_NABCST, 83, 885_250),
            (abi::CHNLSET_CABLEIRC, 99, 115_250),
            (abi::CHNLSET_WEUROPE, 69, 855_250),
            (abi::CHNLSET_XUSSR, 35, 583_250),
            (abi::CHNLSET_FRANCE, 10, 216_000),
        ] {
            assert_eq!(Channel { set, number }.hertz(), Ok(kilohertz * 1000));
        }
    }

    #[test]
    fn refuses_what_no_set_has() {
        for (set, number) in [(1, 1), (1, 84), (1, u32::MAX), (0, 5), (10, 5)] {
            assert_eq!(Channel { set, number }.hertz(), Err(Errno::EINVAL));
        }
    }
}
