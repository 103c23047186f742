// SPDX-License-Identifier: BSD-2-Clause
//! A driver's handle on a running stream.

use alloc::sync::Arc;

use super::queue::Outcome;
use super::{Fault, FlowGuard, Stream};
use crate::picture::{Format, write_black};
use crate::platform::{Memory, Mutex, Nanos, Platform};
use crate::{Buffer, Result};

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

/// What goes into every reader's buffer.
pub(crate) enum Fill<'a, P: Platform> {
    /// A frame from the source, which `copy` writes.
    Frame { size: usize, damaged: bool, copy: super::FrameSource<'a, P> },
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
        if let Some(mut flow) = self.lock().filter(|_| !self.is_blanked()) {
            flow.count(false);
            flow.miss_all();
        }
    }

    /// Only counts. The driver still flags or skips the frame that the fault has spoilt.
    pub fn report(&self, fault: Fault) {
        if let Some(mut flow) = self.lock() {
            match fault {
                Fault::Fifo => flow.counters.fifo_errors += 1,
                Fault::Dma => flow.counters.dma_errors += 1,
            }
        }
    }

    /// The stream has broken down. Its users get EIO until all of them have stopped.
    pub fn fail(&self) {
        if let Some(mut flow) = self.lock() {
            flow.failed = true;
            flow.queues().for_each(super::Queue::kick_pump);
            self.stream.unlock_and_wake(flow);
        }
    }

    pub(super) fn lock(&self) -> Option<FlowGuard<'_, P>> {
        Some(self.stream.flow.lock()).filter(|flow| flow.run == self.run)
    }

    pub(super) fn is_blanked(&self) -> bool {
        !self.stream.is_output && self.stream.bus.is_blanked()
    }

    /// Fills one buffer of each reader, always from the source and never from another reader's
    /// buffer, which its owner could alter. Sleeps only if the copy does.
    pub(crate) fn broadcast(&self, fill: &Fill<'_, P>, timestamp: Nanos) -> Result {
        let Some(mut flow) = self.lock() else { return Ok(()) };
        let (mut next_seat, mut result) = (0, Ok(()));
        while let Some(seat) = flow.next_streaming(next_seat) {
            next_seat = seat + 1;
            let last = flow.at(seat).filter(|_| matches!(fill, Fill::Filler { repeat: true, .. }));
            let last = last.and_then(|queue| {
                let (index, used) = queue.last_live?;
                Some((queue.buffer(index).ok()?, used))
            });
            let Some(claim) = flow.claim_or_miss(seat) else { continue };
            drop(flow);

            let filled = self.fill(fill, &claim.buffer, last, claim.sequence, timestamp);

            flow = self.stream.flow.lock();
            flow.release(claim.ticket, filled.ok().map(|(outcome, _)| outcome));
            flow.counters.copied_bytes += filled.map_or(0, |(_, copied)| copied as u64);
            result = filled.map(drop);
            if result.is_err() || flow.run != self.run {
                break;
            }
        }
        match fill {
            Fill::Frame { damaged, .. } => flow.count(*damaged || result.is_err()),
            Fill::Filler { .. } => flow.counters.fillers += 1,
        }
        self.stream.unlock_and_wake(flow);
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
