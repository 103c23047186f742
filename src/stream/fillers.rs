// SPDX-License-Identifier: BSD-2-Clause
//! Frames that stand in for missing ones: repeats, a placeholder, or black.

use core::sync::atomic::Ordering::Acquire;

use super::delivery::Newest;
use super::queue::Outcome;
use super::{Coding, Feed, Kept, StateGuard, Stream};
use crate::base::User;
use crate::base::atomic::fence;
use crate::base::picture::{Framing, write_black};
use crate::base::platform::{Memory, Mutex, Nanos, Platform};

/// The first of these that a reader can have stands in: a repeat, the image, black.
pub(crate) struct Filler<'a, P: Platform> {
    /// No new frame may be on its way to the readers meanwhile.
    pub repeat: bool,
    pub image: Option<&'a Kept<P>>,
    pub timestamp: Nanos,
}

/// What decides when a reader's next filler is due.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The shortest time between frames that it has been told of.
    pub period: Nanos,
    pub started: Nanos,
    /// When its last filler was due.
    pub filled: Option<Nanos>,
}

impl<P: Platform> Feed<P> {
    /// Gives each reader the filler that `choose` has for it, if any. That runs under the mutex.
    pub(crate) fn fill_gaps<'a>(
        &self,
        mut choose: impl FnMut(&mut Pace, User) -> Option<Filler<'a, P>>,
    ) {
        let Some(mut state) = self.lock() else { return };
        let (stream, mut next, mut has_filled) = (&self.stream, 0, false);
        while let Some(place) = state.next_streaming(next).filter(|_| state.run == self.run) {
            next = place + 1;
            let chosen = state.at(place).and_then(|it| choose(&mut it.pace, it.process.user));
            let Some(filler) = chosen else { continue };
            if filler.repeat {
                state = stream.rescue_newest(state);
            }
            let is_sent;
            (state, is_sent) = stream.stand_in(state, place, &filler);
            has_filled |= is_sent;
        }
        if has_filled {
            state.counters.fillers += 1;
            stream.unlock_and_wake(state);
        }
    }
}

impl<P: Platform> Stream<P> {
    /// Moves the newest frame from a reader's buffer to a spare, unless the reader has drawn there.
    /// This is what lets a steady stream do without a copy of its own.
    #[inline(never)]
    fn rescue_newest<'a>(&'a self, mut state: StateGuard<'a, P>) -> StateGuard<'a, P> {
        let exposed = state.newest.take_if(|newest| newest.is_exposed);
        let Some(Newest { frame, reader, .. }) = exposed else { return state };
        let Some(buffer) = state.take_spare(frame.used) else { return state };
        drop(state);
        let source = frame.buffer.memory();
        let is_copied = buffer.memory().copy_from(source, frame.used).is_ok();
        // The copy must end before the check, or it could pick up a write that the check misses.
        fence(Acquire);
        let is_intact = is_copied && source.is_pristine();

        let mut state = self.state.lock();
        let frame = Kept { buffer, ..frame };
        state.newest = is_intact.then_some(Newest { frame, is_exposed: false, reader });
        state
    }

    /// Also returns whether there was anything to send.
    #[inline(never)]
    fn stand_in<'a>(
        &'a self,
        mut state: StateGuard<'a, P>,
        place: usize,
        filler: &Filler<'_, P>,
    ) -> (StateGuard<'a, P>, bool) {
        let Some(queue) = state.at(place).filter(|queue| queue.streaming) else {
            return (state, false);
        };
        let (format, user, in_step) = (queue.format, queue.process.user, queue.in_step);
        let own = queue.last_live.and_then(|(at, used)| Some((queue.buffer(at).ok()?, used)));
        let outcome = Outcome { is_filler: true, ..Outcome::live(0, filler.timestamp) };
        let fits = |frame: &&Kept<P>| {
            frame.format.same_layout(&format) || frame.format.converts_to(&format)
        };

        if filler.repeat {
            // A reader that tries can hide its drawing from the kernel. So what has been in one's
            // buffer goes only to that user, and only if their own last frame will not do.
            let framing = state.framing;
            let has_own = own.is_some() && framing == Framing::default();
            let is_trusted = |it: &&Newest<P>| it.reader.is_none_or(|by| by == user && !has_own);
            let newest = state.newest.as_ref().filter(is_trusted);
            let newest = newest.map(|newest| &newest.frame).filter(fits).cloned();
            // A decoder would take a repeat of H.264 for a new picture, and go astray.
            let is_key = newest.as_ref().is_some_and(|it| matches!(it.coding, Coding::Key { .. }));
            if format.pixels.is_predicted() && (in_step || !is_key) {
                return (state, false);
            }
            if let Some(newest) = newest {
                return (self.hand_over(state, place, &newest, framing, outcome), true);
            }
            if let Some((last, used)) = own {
                let (state, _) = self.fill_next(state, place, |active| {
                    if last.id() != active.buffer.id() {
                        active.buffer.memory().copy_from(last.memory(), used)?;
                    }
                    Ok(Outcome { used, ..outcome })
                });
                return (state, true);
            }
        }
        let outcome = Outcome { live: false, ..outcome };
        if let Some(image) = filler.image.filter(fits) {
            let framing = Framing { stretch: true, ..Framing::default() };
            return (self.hand_over(state, place, image, framing, outcome), true);
        }
        // Every buffer has room for a black frame.
        let (state, _) = self.fill_next(state, place, |active| {
            let used =
                active.buffer.write_with(|sink| write_black(&format, active.sequence, sink))?;
            Ok(Outcome { used, ..outcome })
        });
        (state, true)
    }
}
