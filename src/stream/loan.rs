// SPDX-License-Identifier: BSD-2-Clause
//! Buffers that a driver borrows, to fill or to show.

use alloc::sync::Arc;

use super::queue::Outcome;
use super::state::{ActiveBuffer, BufferKey, State};
use super::{Completion, Feed, Kept};
use crate::base::Buffer;
use crate::base::platform::{Mutex, Nanos, Platform, Timer};
use crate::base::pool::Pinned;

enum Kind<P: Platform> {
    /// The only user's own buffer: no copy.
    Direct { key: BufferKey, used: usize, timestamp: Nanos },
    /// With several readers, or one in another format, the frame lands where none can alter it.
    Spare(Pinned<P>),
}

/// Dropping a loan returns its buffer as failed.
pub struct Loan<P: Platform> {
    feed: Feed<P>,
    buffer: Arc<Buffer<P>>,
    lent: Option<Kind<P>>,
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
            (Some((place, only)), None) if !self.converts_for(place) => {
                only.has_buffer().then_some(Supply::Queue(place))
            }
            _ => {
                let is_wanted = self.streaming().any(|(_, owned)| owned.has_buffer());
                self.free_spare(self.format.size).filter(|_| is_wanted).map(|_| Supply::Spare)
            }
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
                let ActiveBuffer { buffer, key, used, timestamp, .. } = state.activate(place)?;
                (buffer, Kind::Direct { key, used, timestamp })
            }
            Supply::Spare => {
                let spare = state.take_spare(self.format.size)?;
                ((*spare).clone(), Kind::Spare(spare))
            }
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

    /// For an output: when the frame was captured, if its producer has said so.
    pub(crate) fn timestamp(&self) -> Option<Nanos> {
        match self.lent {
            Some(Kind::Direct { timestamp: given @ 1.., .. }) => Some(given),
            _ => None,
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
        let outcome = Outcome { damaged, ..Outcome::live(used, timestamp) };

        match lent {
            Kind::Direct { key, .. } => {
                if blanked {
                    self.erase();
                }
                let mut state = stream.state.lock();
                if state.run == *run && !blanked {
                    state.count(damaged);
                }
                state.release(key, Some(outcome).filter(|_| !blanked));
                stream.unlock_and_wake(state);
            }
            Kind::Spare(spare) => {
                let Some(mut state) = self.feed.lock() else { return };
                let frame = Kept::new(spare, format, used);
                if !blanked {
                    state.count(damaged);
                    state = stream.hand_around(state, &frame, outcome, 0);
                }
                drop(frame);
                stream.unlock_and_wake(state);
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
