// SPDX-License-Identifier: BSD-2-Clause
//! Takes a file's frames off its queue, in a thread of the timers'.

use alloc::sync::Arc;

use super::canvas::Canvas;
use super::progress::Shared;
use crate::base::platform::{Job, Mutex, Nanos, Notifier, Platform};
use crate::base::{Errno, Result};
use crate::stream::{Dequeued, FileId, Stream};

/// One to hold or to copy, one to wait its turn, and two for the driver.
pub(super) const BUFFERS: usize = 4;

pub(super) struct Copier<P: Platform> {
    pub stream: Arc<Stream<P>>,
    pub file: FileId,
    pub shared: Arc<Shared<P>>,
    /// `None` while capturing on demand.
    pub canvas: Option<Canvas<P>>,
    /// The even and odd fields in a frame.
    pub fields: [u64; 2],
}

pub(super) fn requeue<P: Platform>(
    stream: &Stream<P>,
    file: FileId,
    frame: Option<Dequeued<P>>,
) -> Result {
    let Some(frame) = frame else { return Ok(()) };
    stream.enqueue_with(file, |queue| queue.enqueue(frame.status.index))
}

impl<P: Platform> Copier<P> {
    /// Returns the frame that it is done with.
    fn deliver(&mut self, frame: Dequeued<P>) -> Result<Option<Dequeued<P>>> {
        // This interface has no way to flag a frame.
        if frame.status.damaged {
            return Ok(Some(frame));
        }
        let mut progress = self.shared.progress.lock();
        let Some(canvas) = &mut self.canvas else {
            let is_wanted = frame.status.timestamp >= progress.not_before;
            return Ok(if is_wanted { progress.newest.replace(frame) } else { Some(frame) });
        };
        let ring = progress.ring.clone();
        drop(progress);

        if let Some((mut ring, page)) = ring {
            if let Some(slot) = ring.place(&page.read()?)? {
                self.stream.count_copy(canvas.store(slot, &frame)?);
                page.publish(slot)?;
            }
            self.shared.progress.lock().ring = Some((ring, page));
        } else {
            self.stream.count_copy(canvas.store(0, &frame)?);
            self.shared.progress.lock().unseen = true;
        }
        // A stalled ring signals too, for programs read one slot a signal and signals coalesce.
        self.shared.announce(self.fields);
        Ok(Some(frame))
    }

    /// Ends with EAGAIN, or after a queue's worth: frames that have come since then have kicked it.
    fn drain(&mut self) -> Result {
        for _ in 0..BUFFERS {
            let frame = self.stream.dequeue(self.file, true, |_| Ok(()))?;
            let spent = self.deliver(frame)?;
            requeue(&self.stream, self.file, spent)?;
        }
        Ok(())
    }
}

impl<P: Platform> Job for Copier<P> {
    fn run(&mut self, _: Nanos) -> Option<Nanos> {
        if self.shared.progress.lock().error.is_some() {
            return None;
        }
        match self.drain() {
            Ok(()) | Err(Errno::EAGAIN) => self.shared.progress.wake_all(),
            Err(_) if self.stream.is_gone() => self.shared.fail(Errno::ENODEV),
            // Its queue is being taken away.
            Err(_) if self.stream.access_of(self.file).is_none() => return None,
            Err(error) => self.shared.fail(error),
        }
        self.stream.notifier.notify();
        None
    }
}
