// SPDX-License-Identifier: BSD-2-Clause
//! What a running capture needs done in a thread of its own.
//!
//! While `kern.video.record` is 0, it delivers a physical source's black frames. The driver gets no
//! buffers meanwhile, so real pixels reach no reader's memory. It also tells a driver of buffers
//! that its own calls have freed, since those must not call back.

use super::{Feed, Filler};
use crate::base::platform::{Job, MILLISECOND, Nanos, Platform};

/// How soon a change of the sysctl shows in a running stream.
const WATCH_PERIOD: Nanos = 100 * MILLISECOND;

pub(super) struct Background<P: Platform> {
    feed: Feed<P>,
    is_physical: bool,
    /// Of the next black frame.
    due: Nanos,
}

impl<P: Platform> Background<P> {
    pub fn new(feed: Feed<P>, is_physical: bool) -> Self {
        Self { feed, is_physical, due: 0 }
    }
}

impl<P: Platform> Job for Background<P> {
    fn run(&mut self, now: Nanos) -> Option<Nanos> {
        let stream = &self.feed.stream;
        if !stream.is_blanked() {
            let state = self.feed.lock()?;
            if state.supply().is_some() {
                stream.offer_buffers(state);
            }
            return self.is_physical.then_some(now + WATCH_PERIOD);
        }
        if now >= self.due {
            stream.bus.explain_blanking();
            self.feed.fill_gaps(|_, _| Some(Filler { repeat: false, image: None, timestamp: now }));
            self.due = self.feed.format.interval.next_after(self.due, P::now());
        }
        Some(self.due.min(now + WATCH_PERIOD))
    }
}
