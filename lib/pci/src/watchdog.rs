// SPDX-License-Identifier: BSD-2-Clause
//! Notices a card that has fallen silent.

use videobus_driver::Nanos;

const PATIENCE: Nanos = 1_000_000_000;
/// After a long gap between ticks it may be the machine that stood still, and not the card.
const MOST_PER_TICK: Nanos = PATIENCE / 4;

#[derive(Debug, Default)]
pub struct Watchdog {
    silence: Nanos,
    last_tick: Nanos,
}

impl Watchdog {
    pub fn reset(&mut self) {
        self.silence = 0;
    }

    /// Whether an interrupt is overdue. If so, the wait begins again.
    pub fn tick(&mut self, now: Nanos, expects_interrupt: bool) -> bool {
        let passed = now.saturating_sub(core::mem::replace(&mut self.last_tick, now));
        let silence = if expects_interrupt { self.silence + passed.min(MOST_PER_TICK) } else { 0 };
        self.silence = if silence < PATIENCE { silence } else { 0 };
        silence >= PATIENCE
    }
}
