// SPDX-License-Identifier: BSD-2-Clause
//! `read()`, which starts the stream by itself.

use core::sync::atomic::Ordering::Relaxed;

use super::{Cursor, VideoFile};
use crate::base::platform::{Caller, Platform};
use crate::base::{Call, Errno, Result, Span, scatter, total};
use crate::stream::{Access, Dequeued, Queue};

pub(super) const COPY_BUFFERS: usize = 4;

/// The frame that `read()` is handing out.
pub(super) struct Position<P: Platform> {
    frame: Dequeued<P>,
    at: usize,
}

impl<P: Platform> VideoFile<P> {
    /// Makes sure that the file has a running queue of the core's own buffers.
    pub(super) fn start_copying(&self, call: &Call<'_, P>, access: Access) -> Result {
        if self.stream.access_of(self.id) == Some(Access::Copy) {
            return Ok(());
        }
        let (mut config, client) = (self.stream.configure()?, self.client(call));
        if self.stream.access_of(self.id).is_some() {
            return self.stream.with_queue(self.id, |queue| {
                Errno::EBUSY.unless(queue.access == Access::Tentative)?;
                queue.access = access;
                Ok(())
            });
        }
        self.stream.admit(&config, &client, false)?;
        // An output gets its buffers when it turns out to need them.
        let count = if self.stream.is_output { 0 } else { COPY_BUFFERS };
        self.make_queue(&mut config, call, access, (count, None))?;
        let queued = self.stream.with_queue(self.id, Queue::enqueue_all);
        let started = queued.and_then(|()| self.stream.stream_on(&mut config, &client));
        started.inspect_err(|_| self.stream.free_queue(&mut config, self.id))
    }

    pub fn prepare_to_read(&self, caller: &P::Caller) {
        if !self.stream.is_output && self.stream.access_of(self.id).is_none() {
            // Without a queue the poll reports an error, and a read says which.
            let _ = self.start_copying(&Call { caller, nonblocking: true }, Access::Tentative);
        }
    }

    /// Returns bytes of one frame only. What does not fit comes with the next call.
    pub fn read(&self, call: &Call<'_, P>, to: &[Span]) -> Result<usize> {
        if self.stream.is_output {
            return Err(self.stream.misdirected(call.caller));
        }
        if total(to) == 0 {
            return Ok(0);
        }
        let mut cursor = call.lock(&self.cursor)?;
        let was_idle = call.nonblocking && self.stream.access_of(self.id).is_none();
        self.start_copying(call, Access::Copy)?;
        // Whether the first frame is quick enough to overtake this call must not decide its result.
        Errno::EAGAIN.unless(!was_idle)?;
        if let Cursor::None = *cursor {
            *cursor = Cursor::Reading(Position { frame: self.next_whole_frame(call)?, at: 0 });
        }
        let Cursor::Reading(Position { frame, at }) = &mut *cursor else {
            return Err(Errno::EINVAL);
        };
        let copied = scatter(to, frame.status.used - *at, |address, offset, size| {
            call.caller.copy_out_frame(frame.buffer.memory(), *at + offset, size, address)
        });
        *at += copied.unwrap_or(0);
        self.stream.count_copy(copied.unwrap_or(0));

        let (index, finished) = (frame.status.index, *at == frame.status.used);
        self.mid_frame.store(!finished, Relaxed);
        if finished {
            *cursor = Cursor::None;
            // If the stream has ended, the next call says so.
            let _ = self.stream.enqueue_with(self.id, |queue| queue.enqueue(index));
        }
        copied
    }

    /// `read()` has no way to flag a frame, so it leaves out the damaged ones.
    fn next_whole_frame(&self, call: &Call<'_, P>) -> Result<Dequeued<P>> {
        loop {
            let frame = self.stream.dequeue(self.id, call.nonblocking, |_| Ok(()))?;
            if !frame.status.damaged {
                return Ok(frame);
            }
            self.stream.enqueue_with(self.id, |queue| queue.enqueue(frame.status.index))?;
        }
    }
}
