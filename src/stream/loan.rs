// SPDX-License-Identifier: BSD-2-Clause
//! Buffers that a driver borrows, to fill or to show.

use alloc::sync::Arc;

use super::queue::Outcome;
use super::state::{BufferKey, State};
use super::{Completion, Feed, Fill};
use crate::base::platform::{Memory, Mutex, Platform, Timer};
use crate::base::{Buffer, fallible};

enum Kind {
    /// The only user's own buffer: no copy.
    Direct { key: BufferKey, used: usize },
    /// With several readers the frame lands where none of them can alter it, and is copied to each.
    Spare,
}

/// Dropping a loan returns its buffer as failed.
pub struct Loan<P: Platform> {
    feed: Feed<P>,
    buffer: Arc<Buffer<P>>,
    lent: Option<Kind>,
}

pub(super) enum Supply {
    Queue(usize),
    Spare,
}

impl<P: Platform> State<P> {
    /// Where the next loan would come from.
    pub fn supply(&self) -> Option<Supply> {
        let mut streaming = self.streaming();
        match (streaming.next(), streaming.next()) {
            (Some((place, only)), None) => only.has_buffer().then_some(Supply::Queue(place)),
            _ => (!self.spares.is_empty() && self.streaming().any(|(_, q)| q.has_buffer()))
                .then_some(Supply::Spare),
        }
    }

    /// Has a driver that was refused a buffer told, soon, if there is one now.
    pub fn remind_driver(&self) {
        if self.starved
            && let Some(timer) = &self.background
            && self.supply().is_some()
        {
            timer.kick();
        }
    }
}

impl<P: Platform> Feed<P> {
    /// `None` if nobody has a buffer queued, or while the stream is blanked.
    /// [`super::Controller::buffer_ready`] then follows when it is worth asking again.
    pub fn borrow(&self) -> Option<Loan<P>> {
        let mut state = self.lock()?;
        let (buffer, lent) = match self.supply(&mut state)? {
            Supply::Queue(place) => {
                let active = state.activate(place)?;
                (active.buffer, Kind::Direct { key: active.key, used: active.used })
            }
            Supply::Spare => (state.spares.pop()?, Kind::Spare),
        };
        Some(Loan { feed: self.clone(), buffer, lent: Some(lent) })
    }

    /// Like a failed `borrow`, a "no" is followed by `buffer_ready`.
    pub fn can_borrow(&self) -> bool {
        self.lock().is_some_and(|mut state| self.supply(&mut state).is_some())
    }

    /// Asks for `buffer_ready`, as a failed `borrow` does.
    pub(super) fn await_buffer(&self) {
        if let Some(mut state) = self.lock() {
            state.starved = true;
        }
    }

    fn supply(&self, state: &mut State<P>) -> Option<Supply> {
        let supply = state.supply().filter(|_| !self.is_blanked());
        state.starved |= supply.is_none();
        supply
    }
}

impl<P: Platform> Loan<P> {
    /// It holds at least the format's size.
    pub fn buffer(&self) -> &Arc<Buffer<P>> {
        &self.buffer
    }

    /// For an output: the size of the frame to show.
    pub fn used(&self) -> usize {
        match self.lent {
            Some(Kind::Direct { used, .. }) if self.feed.stream.is_output => used,
            _ => 0,
        }
    }

    /// A frame of the wrong size is flagged. With several readers this copies the frame to each.
    pub fn complete(mut self, completion: Completion) {
        self.finish(completion);
    }

    fn finish(&mut self, completion: Completion) {
        let used = if self.feed.stream.is_output { self.used() } else { completion.used };
        let Some(lent) = self.lent.take() else { return };
        let Feed { stream, format, run } = &self.feed;
        let damaged = completion.damaged || !format.is_whole_frame(used);
        let used = used.min(format.size);
        let now = P::now();
        let timestamp = completion.timestamp.map_or(now, |given| given.min(now));
        let blanked = self.feed.is_blanked();

        match lent {
            Kind::Direct { key, .. } => {
                if blanked {
                    self.erase();
                }
                let mut state = stream.state.lock();
                if state.run == *run && !blanked {
                    state.count(damaged);
                }
                let outcome = Outcome { used, timestamp, damaged, live: true };
                state.release(key, Some(outcome).filter(|_| !blanked));
                stream.unlock_and_wake(state);
            }
            Kind::Spare => {
                if !blanked {
                    let copy = |to: &P::Memory| to.copy_from(self.buffer.memory(), used);
                    let fill = Fill::Frame { size: used, damaged, copy: &copy };
                    // Every buffer holds a frame of this format, so the copy cannot fail.
                    let _ = self.feed.broadcast(&fill, timestamp, &mut 0);
                }
                if let Some(mut state) = self.feed.lock() {
                    fallible::push_reserved(&mut state.spares, self.buffer.clone());
                    state.remind_driver();
                }
            }
        }
    }

    /// Recording was switched off while the buffer was out.
    fn erase(&self) {
        static ZEROS: [u8; 512] = [0; 512];
        // The end of the memory stops it.
        let _ = self.buffer.write_with(|sink| {
            loop {
                sink(&ZEROS)?;
            }
        });
    }
}

impl<P: Platform> Drop for Loan<P> {
    fn drop(&mut self) {
        if self.lent.is_some() {
            self.finish(Completion { used: 0, timestamp: None, damaged: true });
        }
    }
}
