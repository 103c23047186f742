// SPDX-License-Identifier: BSD-2-Clause
//! Hands a whole frame to every reader, always from the source's memory or from a spare.

use super::queue::Outcome;
use super::state::{ActiveBuffer, State};
use super::{StateGuard, Stream};
use crate::base::picture::{Format, Framing};
use crate::base::platform::{Memory, Mutex, Nanos, Platform};
use crate::base::pool::Pinned;
use crate::base::{Result, User};

/// Copies a frame into the given memory.
pub(crate) type FrameSource<'a, P> = &'a dyn Fn(&<P as Platform>::Memory) -> Result;

/// What a frame needs of those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Coding {
    #[default]
    Alone,
    /// It makes sense only to a reader that has had every frame since a key frame.
    Delta,
    /// A reader can start here. It then needs `sets` more bytes, to be inserted at `at`, which
    /// follow the frame in its buffer.
    Key { at: u32, sets: u32 },
}

/// A frame that stays as it is for as long as this exists.
pub(crate) struct Kept<P: Platform> {
    pub buffer: Pinned<P>,
    pub format: Format,
    pub used: usize,
    pub coding: Coding,
}

impl<P: Platform> Clone for Kept<P> {
    fn clone(&self) -> Self {
        Self { buffer: self.buffer.clone(), ..*self }
    }
}

impl<P: Platform> Kept<P> {
    pub fn new(buffer: Pinned<P>, format: &Format, used: usize) -> Self {
        Self { buffer, format: *format, used, coding: Coding::Alone }
    }

    /// Returns the size of the copy.
    fn copy_to(&self, active: &ActiveBuffer<P>, is_first: bool) -> Result<usize> {
        match self.coding {
            Coding::Key { at, sets: sets @ 1.. } if is_first => active.buffer.write_with(|sink| {
                let (at, end) = (at as usize, self.used + sets as usize);
                let mut parts = [0..at, self.used..end, at..self.used].into_iter();
                parts.try_for_each(|part| self.buffer.read_into(part, sink))
            }),
            _ => active
                .buffer
                .memory()
                .copy_from(self.buffer.memory(), self.used)
                .map(|()| self.used),
        }
    }
}

/// A frame in memory that is its source's, and only for the length of a call.
pub(crate) struct Passing<'a, P: Platform> {
    pub format: &'a Format,
    pub size: usize,
    pub copy: FrameSource<'a, P>,
}

/// The last frame of a virtual camera's producer.
pub(super) struct Newest<P: Platform> {
    pub frame: Kept<P>,
    /// It is in a reader's buffer, where that reader can draw on it.
    pub is_exposed: bool,
    /// The user whose buffer it is or was in.
    pub reader: Option<User>,
}

impl<P: Platform> State<P> {
    /// Gives a frame that has just been kept to the readers in other formats.
    pub fn defer_to_all(&mut self, frame: &Kept<P>, outcome: Outcome) {
        let mut next = 0;
        while let Some(place) = self.next_streaming(next) {
            next = place + 1;
            if self.converts_for(place) {
                self.defer(place, frame, self.framing, outcome);
            }
        }
    }
}

impl<P: Platform> Stream<P> {
    /// Whether there are readers, and each has a buffer that can take such a frame as it is.
    pub(crate) fn is_ready_for(&self, format: &Format) -> bool {
        let state = self.state.lock();
        let mut readers = state.streaming().map(|(_, owned)| owned).peekable();
        readers.peek().is_some()
            && readers.all(|owned| owned.has_buffer() && owned.queue.takes(format, state.framing))
    }

    /// Copies a frame into a spare, if there is one.
    pub(crate) fn keep(&self, frame: &Passing<'_, P>) -> Result<Option<Kept<P>>> {
        let Some(spare) = self.state.lock().take_spare(frame.size) else { return Ok(None) };
        (frame.copy)(spare.memory())?;
        self.count_copy(frame.size);
        Ok(Some(Kept::new(spare, frame.format, frame.size)))
    }

    /// Copies a virtual camera's frame to each reader that can take it as it is, and returns
    /// whether any did.
    ///
    /// It starts with the queue at place `next`. If a copy fails, it leaves `next` at that queue,
    /// so that a second call can finish the job.
    pub(crate) fn pass_around(
        &self,
        frame: &Passing<'_, P>,
        timestamp: Nanos,
        next: &mut usize,
    ) -> Result<bool> {
        let (mut state, mut result) = (self.state.lock(), Ok(false));
        while let (Ok(_), Some(place)) = (result, state.next_streaming(*next)) {
            let framing = state.framing;
            let taker = state.at(place).filter(|queue| queue.takes(frame.format, framing));
            let Some(reader) = taker.map(|queue| queue.process.user) else {
                state.miss(place);
                *next = place + 1;
                continue;
            };
            let mut buffer = None;
            let filled;
            (state, filled) = self.fill_next(state, place, |active| {
                (frame.copy)(active.buffer.memory())?;
                buffer = Some(Pinned::new(active.buffer.clone()));
                Ok(Outcome::live(frame.size, timestamp))
            });
            if let Some(buffer) = buffer {
                let frame = Kept::new(buffer, frame.format, frame.size);
                state.newest = Some(Newest { frame, is_exposed: true, reader: Some(reader) });
                result = Ok(true);
            }
            result = filled.and(result);
            *next = place + usize::from(result.is_ok());
        }
        self.unlock_and_wake(state);
        result
    }

    /// Makes a kept frame a virtual camera's newest, and gives it to the readers from `first` on.
    pub(crate) fn publish(&self, frame: &Kept<P>, timestamp: Nanos, first: usize) {
        let mut state = self.state.lock();
        state.newest = Some(Newest { frame: frame.clone(), is_exposed: false, reader: None });
        let outcome = Outcome::live(frame.used, timestamp);
        self.unlock_and_wake(self.hand_around(state, frame, outcome, first));
    }

    pub(crate) fn forget_newest(&self) {
        self.state.lock().newest = None;
    }

    /// A stream counts only while it has readers.
    pub(crate) fn count_frame(&self, damaged: bool) {
        let mut state = self.state.lock();
        if state.next_streaming(0).is_some() {
            state.count(damaged);
        }
    }

    /// Gives a kept frame to the readers from place `first` on. Never sleeps.
    pub(super) fn hand_around<'a>(
        &'a self,
        mut state: StateGuard<'a, P>,
        frame: &Kept<P>,
        outcome: Outcome,
        mut first: usize,
    ) -> StateGuard<'a, P> {
        let run = state.run;
        while let Some(place) = state.next_streaming(first).filter(|_| state.run == run) {
            first = place + 1;
            let framing = state.framing;
            state = self.hand_over(state, place, frame, framing, outcome);
        }
        state
    }

    /// Gives a kept frame to one reader.
    pub(super) fn hand_over<'a>(
        &'a self,
        mut state: StateGuard<'a, P>,
        place: usize,
        frame: &Kept<P>,
        framing: Framing,
        outcome: Outcome,
    ) -> StateGuard<'a, P> {
        let Some(owned) = state.places.get(place).and_then(Option::as_ref) else { return state };
        // Any member of a ring may be about to start.
        let is_first = !owned.queue.in_step || owned.ring().is_some();
        if frame.coding == Coding::Delta && !owned.queue.in_step {
            state.miss(place);
        } else if !owned.queue.takes(&frame.format, framing) {
            state.defer(place, frame, framing, outcome);
        } else {
            let copy = |active: &ActiveBuffer<P>| {
                let used = frame.copy_to(active, is_first)?;
                Ok(Outcome { used, coding: frame.coding, ..outcome })
            };
            // The buffer holds a frame of this format, so the copy cannot fail.
            (state, _) = self.fill_next(state, place, copy);
        }
        state
    }

    /// Has a reader's next buffer filled with the mutex released. If it has none, it loses a frame.
    pub(super) fn fill_next<'a>(
        &'a self,
        mut state: StateGuard<'a, P>,
        place: usize,
        fill: impl FnOnce(&ActiveBuffer<P>) -> Result<Outcome>,
    ) -> (StateGuard<'a, P>, Result) {
        let Some(active) = state.activate_or_miss(place) else { return (state, Ok(())) };
        drop(state);
        let filled = fill(&active);

        let mut state = self.state.lock();
        let copied = filled.ok().filter(|outcome| !outcome.is_filler);
        state.counters.copied_bytes += copied.map_or(0, |outcome| outcome.used as u64);
        state.release(active.key, filled.ok());
        (state, filled.map(drop))
    }
}
