// SPDX-License-Identifier: BSD-2-Clause
//! Runs a card's signal by the host's clock, as far as the emulator keeps up.
//!
//! An emulated CPU can be away for longer than any real one. So that this does not count against a
//! driver, the signal waits for an interrupt to be answered and while registers are being accessed,
//! and the time lost is put on record.

use std::time::{Duration, Instant};

use videobus_models::bench::Faults;
use videobus_models::{Card, Memory};

const STEP: Duration = Duration::from_millis(3);
/// The signal runs on for half a field after an interrupt, and then waits up to a limit.
const LATENCY: Duration = Duration::from_millis(8);
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// It makes up for this much, at three times its speed.
const BACKLOG: Duration = Duration::from_millis(200);

pub struct Clock {
    last_step: Instant,
    owed: Duration,
    slip: Duration,
    /// Since when the card interrupts, and for how long the signal has run since.
    unanswered: Option<(Instant, Duration)>,
    was_accessed: bool,
    /// The register in which a handler that is still at work acknowledged, and when.
    handler: Option<(u32, Instant)>,
}

impl Clock {
    pub fn start() -> Self {
        let (owed, slip) = (Duration::ZERO, Duration::ZERO);
        Self {
            last_step: Instant::now(),
            owed,
            slip,
            unanswered: None,
            was_accessed: false,
            handler: None,
        }
    }

    pub fn until_next_step(&self) -> Duration {
        STEP.saturating_sub(self.last_step.elapsed())
    }

    pub fn watch(&mut self, card: &Card) {
        let unanswered = || self.unanswered.unwrap_or_else(|| (Instant::now(), Duration::ZERO));
        self.unanswered = card.interrupts().then(unanswered);
    }

    /// `card` is as the access has left it.
    pub fn note_access(&mut self, card: &Card, register: u32) {
        self.was_accessed = true;
        self.handler.take_if(|&mut (status, _)| status == register);
        let acknowledges = self.unanswered.is_some() && !card.interrupts();
        if acknowledges && card.bench.faults.contains(Faults::PATIENT) {
            self.handler = Some((register, Instant::now()));
        }
    }

    fn must_wait(&self, card: &Card) -> bool {
        let is_late = |(since, run): (Instant, _)| run >= LATENCY && since.elapsed() < LONGEST_WAIT;
        let is_handling = self.handler.is_some_and(|(_, since)| since.elapsed() < LONGEST_WAIT);
        !card.bench.faults.contains(Faults::IMPATIENT)
            && (self.was_accessed || is_handling || self.unanswered.is_some_and(is_late))
    }

    /// Stops early where an interrupt begins, so that the guest hears of it at once.
    pub fn step(&mut self, card: &mut Card, memory: &mut dyn Memory) {
        let passed = std::mem::replace(&mut self.last_step, Instant::now()).elapsed();
        self.owed += passed;
        self.slip += self.owed.saturating_sub(BACKLOG);
        self.owed = self.owed.min(BACKLOG);
        card.bench.slip_milliseconds = self.slip.as_millis() as u32;

        let mut run = Duration::ZERO;
        while run < self.owed.min(3 * passed) && !self.must_wait(card) {
            let line = card.scan_line(memory);
            run += line;
            match &mut self.unanswered {
                Some((_, since_interrupt)) => *since_interrupt += line,
                None if card.interrupts() => break,
                None => {}
            }
        }
        self.owed = self.owed.saturating_sub(run);
        self.was_accessed = false;
    }
}
