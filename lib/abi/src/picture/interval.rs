// SPDX-License-Identifier: BSD-2-Clause
//! The time from one frame to the next.

use core::num::{NonZeroU32, NonZeroU64};

use crate::time::{MILLISECOND, Nanos, SECOND};
use crate::{v4l2_fract, vid_interval};

/// A positive fraction of seconds, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    numerator: NonZeroU32,
    denominator: NonZeroU32,
}

impl Interval {
    pub fn new(numerator: u32, denominator: u32) -> Option<Self> {
        let (mut divisor, mut rest) = (NonZeroU32::new(numerator)?, denominator);
        while let Some(next) = NonZeroU32::new(rest) {
            (divisor, rest) = (next, divisor.get() % next);
        }
        Some(Self {
            numerator: NonZeroU32::new(numerator / divisor)?,
            denominator: NonZeroU32::new(denominator / divisor)?,
        })
    }

    pub const fn per_second(frames: u32) -> Self {
        let denominator = NonZeroU32::MIN.saturating_add(frames.saturating_sub(1));
        Self { numerator: NonZeroU32::MIN, denominator }
    }

    pub fn nanos(self) -> Nanos {
        Nanos::from(self.numerator.get()) * SECOND / NonZeroU64::from(self.denominator)
    }

    /// When the frame after the one due at `due` is due. A source that has fallen behind starts
    /// afresh, and none runs at more than 1000 frames a second, so a timer always gets to rest.
    pub fn next_after(self, due: Nanos, now: Nanos) -> Nanos {
        let period = self.nanos().max(MILLISECOND);
        let next = due.saturating_add(period);
        if next > now { next } else { now.saturating_add(period) }
    }
}

impl From<Interval> for v4l2_fract {
    fn from(interval: Interval) -> Self {
        Self { numerator: interval.numerator.get(), denominator: interval.denominator.get() }
    }
}

impl From<Interval> for vid_interval {
    fn from(interval: Interval) -> Self {
        Self { vi_num: interval.numerator.get(), vi_den: interval.denominator.get() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_positive_and_reduced() {
        assert_eq!(Interval::new(1000, 30_000), Some(Interval::per_second(30)));
        assert_eq!(Interval::new(0, 30), None);
        assert_eq!(Interval::new(1, 0), None);
        assert_eq!(Interval::new(u32::MAX, 1).unwrap().nanos(), u64::from(u32::MAX) * SECOND);
    }
}
