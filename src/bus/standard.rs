// SPDX-License-Identifier: BSD-2-Clause
//! Analogue television standards.

use crate::base::abi;
use crate::base::picture::Interval;

pub(crate) struct Standard {
    pub id: u64,
    pub name: &'static str,
}

/// In order of preference.
const STANDARDS: [Standard; 8] = [
    Standard { id: abi::HOST_STD_NTSC, name: "NTSC" },
    Standard { id: abi::HOST_STD_PAL, name: "PAL" },
    Standard { id: abi::HOST_STD_SECAM, name: "SECAM" },
    Standard { id: abi::HOST_STD_PAL_M, name: "PAL-M" },
    Standard { id: abi::HOST_STD_PAL_N, name: "PAL-N" },
    Standard { id: abi::HOST_STD_PAL_Nc, name: "PAL-Nc" },
    Standard { id: abi::HOST_STD_PAL_60, name: "PAL-60" },
    Standard { id: abi::HOST_STD_NTSC_443, name: "NTSC-443" },
];

impl Standard {
    pub fn lines_and_interval(&self) -> (u32, Option<Interval>) {
        match self.id & abi::HOST_STD_525_60 {
            0 => (625, Interval::new(1, 25)),
            _ => (525, Interval::new(1001, 30_000)),
        }
    }
}

/// The families that `set` touches, each cut down to the variants in it.
pub(crate) fn standards_in(set: u64) -> impl Iterator<Item = Standard> {
    let narrowed = STANDARDS.into_iter().map(move |known| Standard { id: known.id & set, ..known });
    narrowed.filter(|standard| standard.id != 0)
}
