// SPDX-License-Identifier: BSD-2-Clause
//! Files have a fixed rate: each frame takes a slot, and lost frames leave slots empty.

use crate::Interval;
use crate::abi::vid_interval;
use crate::os::SECOND;

/// The nanoseconds from slot 0 to `slot`.
pub fn time_of(slot: u64, interval: Interval) -> u64 {
    let vid_interval { vi_num, vi_den } = interval.into();
    let time = u128::from(slot) * u128::from(vi_num) * u128::from(SECOND) / u128::from(vi_den);
    time.try_into().unwrap_or(u64::MAX)
}

/// Goes by timestamps, for a source that stalls leaves no gap in its sequence numbers.
#[derive(Clone, Copy)]
pub struct Timeline {
    interval: Interval,
    /// A longer gap is a jump of the clock, and is cut to this many slots.
    longest_gap: u64,
    /// A time and its slot.
    origin: Option<(u64, u64)>,
    next: u64,
}

impl Timeline {
    pub fn new(interval: Interval, longest_gap: u64) -> Self {
        Self { interval, longest_gap, origin: None, next: 0 }
    }

    /// Gives a frame its slot, and returns how many stay empty before it. A frame that comes early
    /// takes the next slot all the same.
    pub fn place(&mut self, time: u64) -> u64 {
        let (start, first) = *self.origin.get_or_insert((time, self.next));
        let vid_interval { vi_num, vi_den } = self.interval.into();
        let quarters = u128::from(time.saturating_sub(start)) * 4 * u128::from(vi_den)
            / (u128::from(vi_num) * u128::from(SECOND));
        // Frames are late more often than early, so a slot starts a quarter before its time.
        let slot = u128::from(first) + (quarters + 1) / 4;
        let gap = slot.saturating_sub(self.next.into()).min(self.longest_gap.into()) as u64;
        self.next += gap + 1;
        if gap == self.longest_gap || time < start {
            self.origin = Some((time, self.next - 1));
        }
        gap
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gaps(milliseconds: &[u64]) -> Vec<u64> {
        let mut timeline = Timeline::new(Interval::per_second(10), 50);
        milliseconds.iter().map(|time| timeline.place(time * 1_000_000)).collect()
    }

    #[test]
    fn jitter_leaves_no_gap_and_a_loss_does() {
        assert_eq!(gaps(&[5000, 5170, 5185, 5300, 5580, 5700]), [0, 0, 0, 0, 2, 0]);
    }

    #[test]
    fn one_very_late_frame_adds_no_lasting_drift() {
        assert_eq!(gaps(&[0, 190, 200, 300, 600]), [0, 1, 0, 0, 1]);
    }

    #[test]
    fn a_jump_of_the_clock_is_cut_short() {
        assert_eq!(gaps(&[100, 9_000_000, 9_000_200, 50, 250]), [0, 50, 1, 0, 1]);
    }
}
