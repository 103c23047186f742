// SPDX-License-Identifier: BSD-2-Clause
//! A user's side of a stream: making, queueing, dequeuing and mapping buffers.
//!
//! Queueing and dequeuing take only the stream's mutex, so they never wait for a driver.

use alloc::sync::Arc;

use super::{
    Access, BufferStatus, Client, Dequeued, FileId, FrameSource, MAP_STRIDE, Queue, Stream,
};
use crate::bus::Config;
use crate::picture::Format;
use crate::platform::{Caller, Mutex, Platform};
use crate::{Buffer, Errno, Readiness, Result, pool};

impl<P: Platform> Stream<P> {
    /// Runs `action` under the stream's mutex. EINVAL if the file has no queue.
    pub(crate) fn with_queue<T>(
        &self,
        file: FileId,
        action: impl FnOnce(&mut Queue<P>) -> Result<T>,
    ) -> Result<T> {
        action(self.flow.lock().queue_of(file)?)
    }

    pub(crate) fn access_of(&self, file: FileId) -> Option<Access> {
        self.with_queue(file, |queue| Ok(queue.access)).ok()
    }

    pub(super) fn allocate(&self, uid: u32, size: usize) -> Result<Arc<Buffer<P>>> {
        let system = &self.bus.system;
        system.pool.allocate(&system.settings, uid, size, self.placement)
    }

    /// Gives an admitted client that has no queue an empty one.
    pub(crate) fn create_queue(
        &self,
        _: &Config<P>,
        client: &Client<'_, P>,
        access: Access,
    ) -> Result {
        let user = client.caller.identity();
        self.seat(Queue::new(Some(client.file), user, access, self.format())?, client)
    }

    pub(super) fn seat(&self, queue: Queue<P>, client: &Client<'_, P>) -> Result {
        let rejected = self.flow.lock().seat(queue);
        let full = || self.refuse(client.caller, Errno::EBUSY, format_args!("too many readers"));
        rejected.map_or(Ok(()), |_| Err(full()))
    }

    /// Adds as many of `count` buffers as the limits allow, and fails only if that is none.
    pub(crate) fn add_buffers(
        &self,
        _: &Config<P>,
        client: &Client<'_, P>,
        count: usize,
        size: usize,
    ) -> Result<usize> {
        let settings = &self.bus.system.settings;
        let (held, wired) = self.with_queue(client.file, |queue| {
            Ok((queue.count(), queue.slots.iter().map(|slot| slot.buffer.wired()).sum()))
        })?;
        let memory = pool::mebibytes(&settings.max_queue_mb).saturating_sub(wired);
        let room = (settings.max_buffers.get() as usize).saturating_sub(held);
        Errno::ENOBUFS.unless(room > 0 || count == 0)?;
        let room = room.min(memory.checked_div(pool::wired_size::<P>(size)).unwrap_or(0));

        let mut added = 0;
        while added < count.min(room) {
            match self.allocate(client.caller.identity().uid, size) {
                Ok(buffer) => self.flow.lock().queue_of(client.file)?.add(buffer),
                Err(Errno::ENOMEM) => break,
                Err(error) => return Err(error),
            }
            added += 1;
        }
        if added == 0 && count > 0 {
            let why = format_args!("no room for buffers; see sysctl hw.videobus");
            return Err(self.refuse(client.caller, Errno::ENOMEM, why));
        }
        Ok(added)
    }

    /// Has `pump` kicked whenever a dequeue has something to say. It goes with the queue, under the
    /// configuration lock, so its job must not take that.
    pub(crate) fn install_pump(&self, file: FileId, pump: P::Timer) -> Result {
        let mut pump = Some(pump);
        self.with_queue(file, |queue| {
            core::mem::swap(&mut queue.pump, &mut pump);
            queue.kick_pump();
            Ok(())
        })
    }

    /// Stops the file's queue and lets go of its buffers. Mappings keep theirs alive.
    pub(crate) fn free_queue(&self, config: &mut Config<P>, file: FileId) {
        if self.access_of(file) == Some(Access::Ring) {
            self.leave_ring(file);
            self.stop_deserted_ring(config);
        }
        let mut flow = self.flow.lock();
        let queue = flow.unseat(|queue| queue.owner == Some(file) || queue.is_deserted());
        self.unlock_and_wake(flow);
        drop(queue);
        self.audience_changed(config);
        self.bus.system.pool.reap();
    }

    /// Runs `action`, which may queue buffers, and passes them on to the driver.
    pub(crate) fn enqueue_with<T>(
        &self,
        file: FileId,
        action: impl FnOnce(&mut Queue<P>) -> Result<T>,
    ) -> Result<T> {
        let mut flow = self.flow.lock();
        let failed = flow.failed;
        let queue = flow.queue_of(file)?;
        Errno::EIO.unless(!(failed && queue.streaming))?;
        let result = action(queue)?;
        self.offer_buffers(flow);
        Ok(result)
    }

    /// Takes the next finished buffer. `check` first gets to refuse the queue.
    pub(crate) fn dequeue(
        &self,
        file: FileId,
        nonblocking: bool,
        check: impl Fn(Access) -> Result,
    ) -> Result<Dequeued<P>> {
        self.dequeue_with(file, nonblocking, check, |queue, status| {
            Ok(Dequeued { status, buffer: queue.buffer(status.index)? })
        })
    }

    /// DQBUF, with videobuf2's errors in its order. `take` runs under the stream's mutex.
    pub(crate) fn dequeue_with<T>(
        &self,
        file: FileId,
        nonblocking: bool,
        check: impl Fn(Access) -> Result,
        take: impl FnOnce(&Queue<P>, BufferStatus) -> Result<T>,
    ) -> Result<T> {
        let mut flow = self.flow.lock();
        loop {
            let failed = flow.failed;
            let queue = flow.queue_of(file)?;
            check(queue.access)?;
            Errno::EBUSY.unless(!queue.waiting)?;
            Errno::EINVAL.unless(queue.streaming)?;
            Errno::EIO.unless(!failed)?;
            if let Some(status) = queue.dequeue() {
                return take(queue, status);
            }
            Errno::EAGAIN.unless(!nonblocking)?;
            queue.waiting = true;
            let woken = P::Mutex::wait(&mut flow, None);
            flow.queue_of(file)?.waiting = false;
            woken?;
        }
    }

    /// Offers a written frame to the controller directly. `None` if that wants it in a buffer.
    pub(crate) fn write_through(
        &self,
        file: FileId,
        format: &Format,
        size: usize,
        copy: FrameSource<'_, P>,
    ) -> Option<Result> {
        let controller = self.flow.lock().controller.clone()?;
        let result = controller.write_through(format, size, copy)?;
        let mut flow = self.flow.lock();
        flow.count(result.is_err());
        if let (Ok(queue), Ok(())) = (flow.queue_of(file), result) {
            queue.frames += 1;
        }
        Some(result)
    }

    pub(crate) fn count_copy(&self, size: usize) {
        self.flow.lock().counters.copied_bytes += size as u64;
    }

    pub(crate) fn buffer_to_map(&self, file: FileId, offset: u64) -> Result<Arc<Buffer<P>>> {
        Errno::EINVAL.unless(offset.is_multiple_of(MAP_STRIDE))?;
        let index = (offset / MAP_STRIDE) as usize;
        self.with_queue(file, |queue| {
            Errno::EINVAL.unless(queue.access == Access::Mapped || queue.holds(file, index))?;
            queue.buffer(index)
        })
    }

    /// What a poll for frames reports. ENODEV after a removal, or EINVAL if the file has no queue.
    pub(crate) fn readiness(&self, file: FileId) -> Result<Readiness> {
        let mut flow = self.flow.lock();
        let failed = flow.failed;
        let queue = flow.queue_of(file)?;
        let (ready, is_ready) = match queue.access {
            _ if !queue.streaming || failed => (Readiness::ERROR, true),
            Access::Ring if queue.next_for(file).is_some() => (Readiness::READABLE, true),
            Access::Ring => (Readiness::ERROR, queue.is_worn_out()),
            _ if self.is_output => {
                let has_room = queue.count() == 0 || queue.first_dequeued().is_some();
                (Readiness::WRITABLE, has_room || !queue.done.is_empty())
            }
            _ if !queue.primed => (Readiness::ERROR, true),
            _ => (Readiness::READABLE, !queue.done.is_empty()),
        };
        Ok(if is_ready { ready } else { Readiness::empty() })
    }
}
