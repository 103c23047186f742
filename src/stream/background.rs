// SPDX-License-Identifier: BSD-2-Clause
//! Delivers black frames for a physical source while `kern.video.record` is 0.
//!
//! Meanwhile the driver gets no buffers, so real pixels reach no reader's memory.

use super::{Feed, Fill};
use crate::base::platform::{Job, MILLISECOND, Nanos, Platform};

/// How soon a change of the sysctl shows in a running stream.
const WATCH_PERIOD: Nanos = 100 * MILLISECOND;

pub(super) struct Blanker<P: Platform> {
    feed: Feed<P>,
    due: Nanos,
}

impl<P: Platform> Blanker<P> {
    pub fn new(feed: Feed<P>) -> Self {
        Self { feed, due: 0 }
    }
}

impl<P: Platform> Job for Blanker<P> {
    fn run(&mut self, now: Nanos) -> Option<Nanos> {
        if !self.feed.is_blanked() {
            // The driver may have been refused a buffer since the last look.
            if self.feed.can_borrow() {
                self.feed.stream.offer_buffers(self.feed.lock()?);
            }
            return Some(now + WATCH_PERIOD);
        }
        if now >= self.due {
            self.feed.stream.explain_blanking();
            // Every buffer has room for a black frame.
            let _ = self.feed.broadcast(&Fill::Filler { repeat: false, image: None }, now);
            self.due = self.feed.format.interval.next_after(self.due, P::now());
        }
        Some(self.due.min(now + WATCH_PERIOD))
    }
}
