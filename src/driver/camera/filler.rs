// SPDX-License-Identifier: BSD-2-Clause
//! Keeps a virtual camera's readers supplied while the producer is absent or silent.

use alloc::sync::Arc;

use super::Camera;
use super::link::{Link, Sent};
use crate::base::User;
use crate::base::platform::{Job, MILLISECOND, Nanos, Platform, SleepLock};
use crate::stream::{Feed, Filler, Pace};

/// Chromium restarts a camera that is silent for a second. This leaves room for a late timer.
const PATIENCE: Nanos = 400 * MILLISECOND;

/// OBS gives up after five periods without a frame, and readers are promised one within four.
fn patience(period: Nanos) -> Nanos {
    period.saturating_mul(3).min(PATIENCE)
}

pub(super) struct GapFiller<P: Platform> {
    pub camera: Arc<Camera<P>>,
    pub readers: Feed<P>,
}

impl<P: Platform> Link<P> {
    /// Whether a frame that outlasts its producer may be shown to a reader. Otherwise one user
    /// could have the camera save a picture from another's call.
    fn may_see(&self, frame: &Sent, reader: User, started: Nanos) -> bool {
        frame.by == reader || started < frame.at || self.capture.bus.shares_with_all()
    }

    /// When a reader's next filler is due, and the time from that to the one after.
    fn schedule(&self, pace: &Pace, repeats: bool) -> (Nanos, Nanos) {
        let (period, patience) = (pace.period.min(PATIENCE), patience(pace.period));
        let (wait, step) = match (repeats, self.producer) {
            (true, _) if self.knobs.sustains_rate => ((period + period / 2).min(patience), period),
            (true, _) | (false, Some(_)) => (patience, patience),
            (false, None) => (patience, period),
        };
        // A reader that joins a producer which is just starting should start with a real frame.
        let first = if !repeats && self.producer.is_some() { pace.started + patience } else { 0 };
        let after_filler = pace.filled.map_or(first, |filled| filled + step);
        (after_filler.max(self.last_frame.map_or(0, |last| last.at + wait)), step)
    }
}

impl<P: Platform> Job for GapFiller<P> {
    fn run(&mut self, now: Nanos) -> Option<Nanos> {
        // A frame is going out, and the timers' thread has others to serve meanwhile.
        let link = self.camera.link.try_lock();
        let Some(link) = link.as_deref().and_then(Option::as_ref) else {
            return Some(now + 10 * MILLISECOND);
        };
        // A reader may join meanwhile.
        let mut next = now + patience(link.capture.format().interval.nanos());
        self.readers.fill_gaps(|pace, user| {
            let may_see = |sent: &Sent| link.may_see(sent, user, pace.started);
            let is_open =
                link.producer.is_some() && link.last_frame.map(|it| it.by) == link.producer;
            let repeat =
                link.repeats(now) && (is_open || link.last_frame.as_ref().is_some_and(may_see));
            let taken = link.taken_image.as_ref().filter(|(sent, _)| may_see(sent));
            let image = taken.map(|(_, image)| image).or(link.image.as_ref());

            let (due, step) = link.schedule(pace, repeat);
            if now < due {
                next = next.min(due);
                return None;
            }
            // One that has fallen behind starts afresh.
            let filled = if now < due + step && pace.filled.is_some() { due } else { now };
            (pace.filled, next) = (Some(filled), next.min(filled + step));
            // Repeats keep the producer's lag, so that its next timestamp can still pass.
            let timestamp = now.saturating_sub(if repeat { link.stamps.lag } else { 0 });
            Some(Filler { repeat, image, timestamp })
        });
        // However long that took, the timers' thread gets a rest.
        Some(next.max(P::now() + MILLISECOND / 2))
    }
}
