// SPDX-License-Identifier: BSD-2-Clause
//! A `write()` that goes straight to the readers of another stream, with no buffer in between.
//!
//! The copy holds a reader's buffer, and the lock that keeps frames in order. A page fault can take
//! for ever, as on a dead NFS mount, so that copy never waits for a page.

use super::{Access, Client, FileId, FrameSource, Passing, Stream};
use crate::base::picture::Format;
use crate::base::platform::{Caller, Memory, Mutex, Platform};
use crate::base::{Buffer, Errno, Result, Written};

/// An output's way to the readers. Calls come from the writer's thread, with no mutex held.
pub(crate) trait Relay<P: Platform>: Send + Sync {
    /// See [`Stream::pass_around`] for `next`.
    fn pass_on(&self, frame: &Passing<'_, P>, next: &mut usize) -> Result;
}

/// Where a frame that has been written is.
pub(crate) enum WrittenFrame<'a, P: Platform> {
    InCaller(Written<'a>),
    /// With its size. It has come in pieces.
    Gathered(&'a Buffer<P>, usize),
}

impl<P: Platform> WrittenFrame<'_, P> {
    pub fn size(&self) -> usize {
        match *self {
            Self::InCaller(Written { size, .. }) | Self::Gathered(_, size) => size,
        }
    }

    /// It may wait for the caller's pages.
    pub fn copy_to(&self, caller: &P::Caller, to: &P::Memory) -> Result {
        match *self {
            Self::InCaller(written) => written.gather::<P>(caller, to, 0),
            Self::Gathered(buffer, size) => to.copy_from(buffer.memory(), size),
        }
    }
}

/// Reads a byte of each page, which brings it in.
fn page_in<P: Platform>(caller: &P::Caller, address: u64, size: usize) -> Result {
    let page = P::Memory::page_size();
    let offsets = (0..size.div_ceil(page)).map(|index| index * page);
    offsets.chain(size.checked_sub(1)).try_for_each(|offset| {
        caller.copy_in(address.checked_add(offset as u64).ok_or(Errno::EFAULT)?, &mut [0])
    })
}

impl<P: Platform> Stream<P> {
    /// `None` if the driver wants the frame in a buffer.
    pub(crate) fn write_through(
        &self,
        client: &Client<'_, P>,
        format: &Format,
        frame: &WrittenFrame<'_, P>,
    ) -> Option<Result> {
        let relay = self.state.lock().driver.as_ref()?.relay.clone()?;
        let result = match *frame {
            WrittenFrame::InCaller(written) => self.relay_frame(&*relay, client, format, written),
            WrittenFrame::Gathered(_, size) => {
                let copy = &|to: &P::Memory| frame.copy_to(client.caller, to);
                self.check_writer(client)
                    .and_then(|()| relay.pass_on(&Passing { format, size, copy }, &mut 0))
            }
        };
        let mut state = self.state.lock();
        state.count(result.is_err());
        if let (Ok(queue), Ok(())) = (state.queue_of(client.file), result) {
            queue.frames += 1;
        }
        Some(result)
    }

    /// A writer is leaving with part of a frame, which may be all of its `last`.
    pub(crate) fn end_writing(
        &self,
        file: FileId,
        format: &Format,
        last: Option<(&Buffer<P>, usize)>,
    ) {
        let relay = self.state.lock().driver.as_ref().and_then(|driver| driver.relay.clone());
        let relay = relay.filter(|_| self.access_of(file) == Some(Access::Copy));
        let is_sent = relay.zip(last).is_some_and(|(relay, (buffer, size))| {
            let copy = &|to: &P::Memory| to.copy_from(buffer.memory(), size);
            relay.pass_on(&Passing { format, size, copy }, &mut 0).is_ok()
        });
        self.state.lock().count(!is_sent);
    }

    /// By the time that a writer's pages have come, the stream may have another producer.
    fn check_writer(&self, client: &Client<'_, P>) -> Result {
        Errno::EBUSY.unless(self.access_of(client.file) == Some(Access::Copy))
    }

    fn relay_frame(
        &self,
        relay: &dyn Relay<P>,
        client: &Client<'_, P>,
        format: &Format,
        from: Written<'_>,
    ) -> Result {
        let (caller, size, mut next) = (client.caller, from.size, 0);
        let resident = |to: &P::Memory| {
            from.each(|address, at, size| caller.copy_in_resident_frame(address, to, at, size))
        };
        match relay.pass_on(&Passing { format, size, copy: &resident }, &mut next) {
            Err(Errno::EAGAIN) => {}
            result => return result,
        }

        let mut resume = |copy: FrameSource<'_, P>| {
            self.check_writer(client)?;
            relay.pass_on(&Passing { format, size, copy }, &mut next)
        };
        from.each(|address, _, size| page_in::<P>(caller, address, size))?;
        match resume(&resident) {
            Err(Errno::EAGAIN) => {}
            result => return result,
        }

        // They leave as fast as they come, so the frame takes a second copy.
        let staged = self.allocate(caller.identity().user, size).and_then(|buffer| {
            from.gather::<P>(caller, buffer.memory(), 0)?;
            self.count_copy(size);
            resume(&|to| to.copy_from(buffer.memory(), size))
        });
        self.pool.reap();
        staged
    }
}
