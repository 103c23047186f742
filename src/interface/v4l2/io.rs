// SPDX-License-Identifier: BSD-2-Clause
//! `read()` and `write()`, which start the stream by themselves.

use core::sync::atomic::Ordering::Relaxed;

use super::VideoFile;
use crate::base::picture::Format;
use crate::base::platform::{Caller, Platform};
use crate::base::{Call, Errno, Result, Span, gather, scatter, total};
use crate::stream::{Access, Dequeued, Queue};

pub(super) const COPY_BUFFERS: usize = 4;

/// The frame that `read()` is handing out.
pub(super) struct Cursor<P: Platform> {
    frame: Dequeued<P>,
    at: usize,
}

impl<P: Platform> VideoFile<P> {
    /// Makes sure that the file has a running queue of the core's own buffers.
    fn start_copying(&self, call: &Call<'_, P>, access: Access) -> Result {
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
        self.make_queue(&mut config, call, access, (count, self.stream.format().size))?;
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
        Errno::EINVAL.unless(!self.stream.is_output)?;
        if total(to) == 0 {
            return Ok(0);
        }
        let mut cursor = call.lock(&self.cursor)?;
        let was_idle = call.nonblocking && self.stream.access_of(self.id).is_none();
        self.start_copying(call, Access::Copy)?;
        // Whether the first frame is quick enough to overtake this call must not decide its result.
        Errno::EAGAIN.unless(!was_idle)?;
        let Cursor { frame, at } = match &mut *cursor {
            Some(cursor) => cursor,
            none => none.insert(Cursor { frame: self.next_whole_frame(call)?, at: 0 }),
        };
        let copied = scatter(to, frame.status.used - *at, |address, offset, size| {
            call.caller.copy_out_frame(frame.buffer.memory(), *at + offset, size, address)
        });
        *at += copied.unwrap_or(0);
        self.stream.count_copy(copied.unwrap_or(0));

        let (index, finished) = (frame.status.index, *at == frame.status.used);
        self.mid_frame.store(!finished, Relaxed);
        if finished {
            *cursor = None;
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

    /// Takes one whole frame, or nothing.
    pub fn write(&self, call: &Call<'_, P>, from: &[Span]) -> Result<usize> {
        Errno::EINVAL.unless(self.stream.is_output)?;
        let _alone = call.lock(&self.cursor)?;
        let was_idle = self.stream.access_of(self.id).is_none();
        self.start_copying(call, Access::Copy)?;
        self.write_frame(call, from).inspect_err(|_| {
            // It has not become the producer.
            if was_idle && let Ok(mut config) = self.stream.configure() {
                self.stream.free_queue(&mut config, self.id);
            }
        })
    }

    fn write_frame(&self, call: &Call<'_, P>, from: &[Span]) -> Result<usize> {
        self.check_expected_format(call)?;
        let (format, size) = (self.stream.format(), total(from));
        if !format.is_whole_frame(size) {
            let most = if format.pixels.is_compressed() { "at most " } else { "" };
            return Err(self.stream.refuse(
                call.caller,
                Errno::EINVAL,
                format_args!("a frame of {format} has {most}{} bytes", format.size),
            ));
        }
        let relayed = self.stream.write_through(&self.client(call), &format, from);
        relayed.unwrap_or_else(|| self.write_buffered(call, &format, from)).map(|()| size)
    }

    fn write_buffered(&self, call: &Call<'_, P>, format: &Format, from: &[Span]) -> Result {
        let size = total(from);
        // Another thread's S_FMT or STREAMOFF can replace the queue at any time.
        let check = |queue: &Queue<P>| {
            Errno::EBUSY.unless(queue.access == Access::Copy && queue.format.same_layout(format))
        };
        let is_empty = |queue: &mut Queue<P>| check(queue).map(|()| queue.count() == 0);
        if self.stream.with_queue(self.id, is_empty)? {
            let config = self.stream.configure()?;
            self.stream.with_queue(self.id, is_empty)?;
            self.stream.add_buffers(&config, &self.client(call), COPY_BUFFERS, format.size)?;
        }
        let unused = self.stream.with_queue(self.id, |queue| {
            queue.first_dequeued().map(|index| Ok((index, queue.buffer(index)?))).transpose()
        })?;
        let (index, buffer) = match unused {
            Some(unused) => unused,
            None => {
                let is_copy = |access| Errno::EBUSY.unless(access == Access::Copy);
                let shown = self.stream.dequeue(self.id, call.nonblocking, is_copy)?;
                (shown.status.index, shown.buffer)
            }
        };
        gather::<P>(call.caller, from, buffer.memory())?;
        self.stream.count_copy(size);
        self.stream.enqueue_with(self.id, |queue| {
            check(queue)?;
            queue.prepare(index, size, Span::default())?;
            queue.enqueue(index)
        })
    }
}
