// SPDX-License-Identifier: BSD-2-Clause
//! `write()`, which starts the stream by itself.

use super::reading::COPY_BUFFERS;
use super::{Cursor, VideoFile};
use crate::base::picture::Format;
use crate::base::platform::{Memory, Mutex, Platform};
use crate::base::{Call, Errno, Result, Span, Written};
use crate::stream::{Access, Queue, WrittenFrame};

/// What many producers take for the size of a page, whatever it is.
const USUAL_PAGE: usize = 4096;

/// Whether a buffer of `size` bytes holds an uncompressed frame and a little more, and so is no
/// picture of another size. Producers round up to pages, or write the size that they have declared.
fn is_rounded_up(format: &Format, size: usize, declared: u32, page: usize) -> bool {
    let is_little = |extra: usize| extra < USUAL_PAGE.min(format.size / 4);
    let is_paged = |page| format.size.checked_next_multiple_of(page) == Some(size);
    let is_usual = size == declared as usize || is_paged(USUAL_PAGE) || is_paged(page);
    let extra = size.checked_sub(format.size).filter(|_| !format.pixels.is_compressed());
    extra.is_some_and(|extra| is_usual || is_little(extra))
}

impl<P: Platform> VideoFile<P> {
    pub fn write(&self, call: &Call<'_, P>, from: &[Span]) -> Result<usize> {
        if !self.stream.is_output {
            return Err(self.stream.misdirected(call.caller));
        }
        let mut cursor = call.lock(&self.cursor)?;
        let was_idle = self.stream.access_of(self.id).is_none();
        self.start_copying(call, Access::Copy)?;
        let (written, declared) = (Written::new(from), self.expected.lock().declared_size);
        let result = self.expected_format(call).and_then(|format| match declared {
            None => self.write_bytes(call, &mut cursor, &format, written),
            Some(declared) => {
                *cursor = Cursor::None;
                self.write_whole(call, &format, written, declared).map(|()| written.size)
            }
        });
        // It has not become the producer.
        if was_idle
            && result.unwrap_or(0) == 0
            && let Ok(mut config) = self.stream.configure()
        {
            self.stream.free_queue(&mut config, self.id);
        }
        result.map_err(|error| if self.stream.is_gone() { Errno::ENODEV } else { error })
    }

    /// Takes one whole frame, or nothing.
    #[inline(never)]
    fn write_whole(
        &self,
        call: &Call<'_, P>,
        format: &Format,
        written: Written<'_>,
        declared: u32,
    ) -> Result {
        let send = |format, written| self.send(call, format, &WrittenFrame::InCaller(written));
        if format.is_whole_frame(written.size) {
            return send(format, written);
        }
        // Some producers name a stride, and then do not keep to it.
        let unpadded = format.unpadded();
        if written.size == unpadded.size {
            return send(&unpadded, written);
        }
        if is_rounded_up(format, written.size, declared, P::Memory::page_size()) {
            return send(format, written.first(format.size));
        }
        Err(self.refuse_size(call, format))
    }

    pub(super) fn refuse_size(&self, call: &Call<'_, P>, format: &Format) -> Errno {
        let most = if format.pixels.is_compressed() { "at most " } else { "" };
        self.stream.refuse(
            call.caller,
            Errno::EINVAL,
            format_args!("a frame of {format} has {most}{} bytes", format.size),
        )
    }

    pub(super) fn send(
        &self,
        call: &Call<'_, P>,
        format: &Format,
        frame: &WrittenFrame<'_, P>,
    ) -> Result {
        let relayed = self.stream.write_through(&self.client(call), format, frame);
        relayed.unwrap_or_else(|| self.send_buffered(call, format, frame))
    }

    fn send_buffered(
        &self,
        call: &Call<'_, P>,
        format: &Format,
        frame: &WrittenFrame<'_, P>,
    ) -> Result {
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
        frame.copy_to(call.caller, buffer.memory())?;
        self.stream.count_copy(frame.size());
        self.stream.enqueue_with(self.id, |queue| {
            check(queue)?;
            queue.prepare(index, frame.size(), Span::default(), 0)?;
            queue.enqueue(index)
        })
    }
}
