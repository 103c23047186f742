// SPDX-License-Identifier: BSD-2-Clause
//! A producer's rate and its timestamps.

use crate::base::picture::Interval;
use crate::base::platform::{MILLISECOND, Nanos, SECOND};

/// No pipeline takes longer, so an older timestamp comes from another clock.
const LONGEST_LAG: Nanos = 5 * SECOND;

const USUAL_RATES: [u32; 10] = [15, 20, 24, 25, 30, 48, 50, 60, 90, 120];

#[derive(Default)]
pub(super) struct Stamps {
    last_given: Nanos,
    /// From the last frame's capture to its arrival.
    pub lag: Nanos,
}

impl Stamps {
    /// The producer's own, if it lies in the recent past and after its last.
    pub fn choose(&mut self, given: Option<Nanos>, now: Nanos) -> Nanos {
        let earliest = (self.last_given + 1).max(now.saturating_sub(LONGEST_LAG));
        let plausible = given.filter(|given| (earliest..=now).contains(given));
        self.last_given = plausible.unwrap_or(self.last_given);
        self.lag = now - plausible.unwrap_or(now);
        now - self.lag
    }
}

/// Counts frames over stretches of a second or more.
#[derive(Default)]
pub(super) struct RateMeter {
    first: Option<Nanos>,
    last: Nanos,
    gaps: u64,
    longest_gap: Nanos,
}

impl RateMeter {
    /// Returns a rate when a stretch ends that was even, and not at the `current` one.
    pub fn count(&mut self, now: Nanos, current: Interval) -> Option<Interval> {
        let fresh = Self { first: Some(now), last: now, gaps: 0, longest_gap: 0 };
        let Some(first) = self.first else {
            *self = fresh;
            return None;
        };
        self.longest_gap = self.longest_gap.max(now.saturating_sub(self.last));
        (self.last, self.gaps) = (now, self.gaps + 1);
        let length =
            Some(now.saturating_sub(first)).filter(|&it| it >= SECOND && self.gaps >= 3)?;
        let Self { gaps, longest_gap, .. } = core::mem::replace(self, fresh);
        let period = length.checked_div(gaps)?;

        // Bursts and pauses have no rate.
        let is_even = longest_gap <= (3 * period).max(100 * MILLISECOND);
        let error = |interval: &Interval| interval.nanos().abs_diff(period);
        let is_near = |interval: &Interval| error(interval) <= period / 32;
        let usual = USUAL_RATES.map(Interval::per_second).into_iter().min_by_key(error);
        let whole = (SECOND + period / 2).checked_div(period).unwrap_or(u64::MAX).min(1000);
        let rate = usual.filter(is_near).unwrap_or(Interval::per_second(whole as u32));
        (is_even && !is_near(&current) && rate != current).then_some(rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rate that is reported after frames with these gaps, in microseconds.
    fn measured(start: Interval, gaps: impl IntoIterator<Item = u64>) -> Interval {
        let (mut meter, mut now, mut rate) = (RateMeter::default(), SECOND, start);
        for gap in gaps {
            now += gap * 1000;
            rate = meter.count(now, rate).unwrap_or(rate);
        }
        rate
    }

    #[test]
    fn finds_the_rate_of_a_producer_that_sleeps_in_steps_of_10_ms() {
        for rate in [1, 2, 5, 10, 12, 15, 24, 25, 30, 50, 60, 120] {
            let due = |frame: u64| (frame * 1_000_000 / rate).next_multiple_of(10_000);
            let gaps = (1..5 * rate + 1).map(|frame| due(frame) - due(frame - 1));
            assert_eq!(measured(Interval::per_second(7), gaps), Interval::per_second(rate as u32));
        }
    }

    #[test]
    fn keeps_a_rate_that_is_near_enough_and_ignores_bursts() {
        let ntsc = Interval::new(1001, 30_000).unwrap();
        assert_eq!(measured(ntsc, [33_333; 100]), ntsc);
        let scrolling = [16_000, 16_000, 16_000, 16_000, 2_000_000].into_iter().cycle().take(51);
        assert_eq!(measured(ntsc, scrolling), ntsc);
    }

    #[test]
    fn stays_between_1_and_1000_frames_a_second() {
        assert_eq!(measured(Interval::per_second(30), [9_000_000; 5]), Interval::per_second(1));
        assert_eq!(measured(Interval::per_second(30), [50; 30_000]), Interval::per_second(1000));
    }

    #[test]
    fn takes_only_timestamps_that_are_recent_and_rising() {
        let (mut stamps, now) = (Stamps::default(), 100 * SECOND);
        assert_eq!(stamps.choose(Some(now - 6 * SECOND), now), now);
        assert_eq!(stamps.choose(Some(now + 1), now), now);
        assert_eq!((stamps.choose(Some(now - SECOND), now), stamps.lag), (now - SECOND, SECOND));
        assert_eq!((stamps.choose(Some(now - SECOND), now), stamps.lag), (now, 0));
        assert_eq!(stamps.choose(None, now), now);
    }
}
