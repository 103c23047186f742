// SPDX-License-Identifier: BSD-2-Clause
//! The two line systems of analogue television.

use videobus_driver::{Nanos, Signal};

/// `V4L2_STD_525_60` and `V4L2_STD_625_50`.
const STANDARDS_525: u64 = 0x0000_f900;
const STANDARDS_625: u64 = 0x00ff_06ff;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Raster {
    Lines525,
    Lines625,
}

impl Raster {
    pub const ALL: [Self; 2] = [Self::Lines525, Self::Lines625];

    pub fn of(standard: u64) -> Self {
        if standard & STANDARDS_525 != 0 { Self::Lines525 } else { Self::Lines625 }
    }

    /// The first value for 525 lines, and the second for 625.
    pub fn pick<T>(self, for_525: T, for_625: T) -> T {
        if self == Self::Lines525 { for_525 } else { for_625 }
    }

    pub fn standards(self) -> u64 {
        self.pick(STANDARDS_525, STANDARDS_625)
    }

    /// The visible lines of both fields.
    pub fn height(self) -> u32 {
        self.pick(480, 576)
    }

    /// Seconds from frame to frame.
    pub fn interval(self) -> (u32, u32) {
        self.pick((1001, 30_000), (1, 25))
    }

    pub fn period(self) -> Nanos {
        nanos(self.interval())
    }

    /// The decoders tell the number of lines, but not the colour system.
    pub fn signal(found: Option<Self>) -> Signal {
        found.map_or(Signal::Absent, |raster| Signal::Present(raster.standards()))
    }
}

pub(crate) fn nanos((numerator, denominator): (u32, u32)) -> Nanos {
    (u64::from(numerator) * 1_000_000_000).checked_div(denominator.into()).unwrap_or(0)
}
