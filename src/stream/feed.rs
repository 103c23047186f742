// SPDX-License-Identifier: BSD-2-Clause
//! A handle on one run of a stream, from its start to its stop.

use alloc::sync::Arc;

use super::queue::Outcome;
use super::{Fault, StateGuard, Stream};
use crate::base::picture::{Format, write_black};
use crate::base::platform::{Memory, Mutex, Nanos, Platform};
use crate::base::{Buffer, Errno, Result};

/// No call sleeps or allocates, so all suit an interrupt thread. After `stop` a feed does nothing.
pub struct Feed<P: Platform> {
    pub(super) stream: Arc<Stream<P>>,
    pub(super) run: u64,
    pub(super) format: Format,
}

impl<P: Platform> Clone for Feed<P> {
    fn clone(&self) -> Self {
        Self { stream: self.stream.clone(), run: self.run, format: self.format }
    }
}

/// Copies a frame into the given memory.
pub(crate) type FrameSource<'a, P> = &'a dyn Fn(&<P as Platform>::Memory) -> Result;

/// What goes into every reader's buffer.
pub(crate) enum Fill<'a, P: Platform> {
    /// A frame from the source, which `copy` writes.
    Frame { size: usize, damaged: bool, copy: FrameSource<'a, P> },
    /// A stand-in: each reader's own last frame if `repeat` is set and it has one, or else the
    /// image, or else black.
    Filler { repeat: bool, image: Option<&'a Buffer<P>> },
}

impl<P: Platform> Feed<P> {
    pub fn format(&self) -> &Format {
        &self.format
    }

    pub fn is_output(&self) -> bool {
        self.stream.is_output
    }

    /// A frame went by that the driver could not capture. Readers see a gap in the sequence.
    pub fn skip(&self) {
        if let Some(mut state) = self.lock().filter(|_| !self.is_blanked()) {
            state.count(false);
            state.miss_all();
        }
    }

    /// Only counts. The driver still flags or skips the frame that the fault has spoilt.
    pub fn report(&self, fault: Fault) {
        if let Some(mut state) = self.lock() {
            match fault {
                Fault::Fifo => state.counters.fifo_errors += 1,
                Fault::Dma => state.counters.dma_errors += 1,
            }
        }
    }

    /// The stream has broken down. Its users get EIO until all of them have stopped.
    pub fn fail(&self) {
        if let Some(mut state) = self.lock() {
            state.failed = true;
            state.queues().for_each(super::Queue::tell_listener);
            self.stream.unlock_and_wake(state);
        }
    }

    pub(super) fn lock(&self) -> Option<StateGuard<'_, P>> {
        Some(self.stream.state.lock()).filter(|state| state.run == self.run)
    }

    pub(super) fn is_blanked(&self) -> bool {
        self.stream.is_blanked()
    }

    /// Fills one buffer of each reader, always from the source and never from another reader's
    /// buffer, which its owner could alter. Never sleeps.
    ///
    /// It starts with the queue at place `next`. If a copy gives EAGAIN, it leaves `next` at that
    /// queue and counts nothing, so that a second call finishes the job.
    pub(crate) fn broadcast(
        &self,
        fill: &Fill<'_, P>,
        timestamp: Nanos,
        next: &mut usize,
    ) -> Result {
        let Some(mut state) = self.lock() else { return Ok(()) };
        let mut result = Ok(());
        while let Some(place) = state.next_streaming(*next) {
            *next = place + 1;
            let last =
                state.at(place).filter(|_| matches!(fill, Fill::Filler { repeat: true, .. }));
            let last = last.and_then(|queue| {
                let (index, used) = queue.last_live?;
                Some((queue.buffer(index).ok()?, used))
            });
            let Some(active) = state.activate_or_miss(place) else { continue };
            drop(state);

            let filled = self.fill(fill, &active.buffer, last, active.sequence, timestamp);

            state = self.stream.state.lock();
            state.release(active.key, filled.ok().map(|(outcome, _)| outcome));
            state.counters.copied_bytes += filled.map_or(0, |(_, copied)| copied as u64);
            result = filled.map(drop);
            if result.is_err() || state.run != self.run {
                *next = place;
                break;
            }
        }
        match fill {
            _ if result == Err(Errno::EAGAIN) => {}
            Fill::Frame { damaged, .. } => state.count(*damaged || result.is_err()),
            Fill::Filler { .. } => state.counters.fillers += 1,
        }
        self.stream.unlock_and_wake(state);
        result
    }

    /// Also returns how many bytes of the source's frames it copied.
    fn fill(
        &self,
        fill: &Fill<'_, P>,
        buffer: &Buffer<P>,
        last: Option<(Arc<Buffer<P>>, usize)>,
        sequence: u32,
        timestamp: Nanos,
    ) -> Result<(Outcome, usize)> {
        let memory = buffer.memory();
        let filler = |used, live| Ok((Outcome { used, timestamp, damaged: false, live }, 0));
        match (fill, last) {
            (&Fill::Frame { size, damaged, copy }, _) => {
                copy(memory)?;
                Ok((Outcome { used: size, timestamp, damaged, live: true }, size))
            }
            (_, Some((last, used))) => {
                if last.id() != buffer.id() {
                    memory.copy_from(last.memory(), used)?;
                }
                filler(used, true)
            }
            (Fill::Filler { image: Some(image), .. }, None) => {
                memory.copy_from(image.memory(), image.size())?;
                filler(image.size(), false)
            }
            (Fill::Filler { image: None, .. }, None) => {
                filler(buffer.write_with(|sink| write_black(&self.format, sequence, sink))?, false)
            }
        }
    }
}
