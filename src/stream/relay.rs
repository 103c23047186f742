// SPDX-License-Identifier: BSD-2-Clause
//! A `write()` that goes straight to the readers of another stream, with no buffer in between.
//!
//! The copy holds a reader's buffer, and the lock that keeps frames in order. A page fault can take
//! for ever, as on a dead NFS mount, so that copy never waits for a page.

use super::{Access, Client, FrameSource, Stream};
use crate::base::picture::Format;
use crate::base::platform::{Caller, Memory, Mutex, Platform};
use crate::base::{Errno, Result, Span, gather, scatter, total};

/// An output's way to the readers. Calls come from the writer's thread, with no mutex held.
pub(crate) trait Relay<P: Platform>: Send + Sync {
    /// See [`super::Feed::broadcast`] for `next`.
    fn pass_on(
        &self,
        format: &Format,
        size: usize,
        copy: FrameSource<'_, P>,
        next: &mut usize,
    ) -> Result;
}

/// Reads a byte of each page, which brings it in.
fn page_in<P: Platform>(caller: &P::Caller, address: u64, size: usize) -> Result {
    let offsets = (0..size.div_ceil(P::Memory::PAGE_SIZE)).map(|page| page * P::Memory::PAGE_SIZE);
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
        from: &[Span],
    ) -> Option<Result> {
        let relay = self.state.lock().driver.as_ref()?.relay.clone()?;
        let result = self.relay_frame(&*relay, client, format, from);
        let mut state = self.state.lock();
        state.count(result.is_err());
        if let (Ok(queue), Ok(())) = (state.queue_of(client.file), result) {
            queue.frames += 1;
        }
        Some(result)
    }

    fn relay_frame(
        &self,
        relay: &dyn Relay<P>,
        client: &Client<'_, P>,
        format: &Format,
        from: &[Span],
    ) -> Result {
        let (caller, size, mut next) = (client.caller, total(from), 0);
        let resident = |to: &P::Memory| {
            let piece = |address, at, size| caller.copy_in_resident_frame(address, to, at, size);
            scatter(from, size, piece).map(drop)
        };
        match relay.pass_on(format, size, &resident, &mut next) {
            Err(Errno::EAGAIN) => {}
            result => return result,
        }

        // By the time that the pages have come, the stream may have another producer.
        let mut resume = |copy: FrameSource<'_, P>| {
            Errno::EBUSY.unless(self.access_of(client.file) == Some(Access::Copy))?;
            relay.pass_on(format, size, copy, &mut next)
        };
        scatter(from, size, |address, _, size| page_in::<P>(caller, address, size))?;
        match resume(&resident) {
            Err(Errno::EAGAIN) => {}
            result => return result,
        }

        // They leave as fast as they come, so the frame takes a second copy.
        let staged = self.allocate(caller.identity().user, size).and_then(|buffer| {
            gather::<P>(caller, from, buffer.memory())?;
            self.count_copy(size);
            resume(&|to| to.copy_from(buffer.memory(), size))
        });
        self.pool.reap();
        staged
    }
}
