// SPDX-License-Identifier: BSD-2-Clause
//! A user's side of a stream: making, queueing, dequeuing and mapping buffers.
//!
//! Queueing and dequeuing take only the stream's mutex, so they never wait for a driver.

use alloc::sync::Arc;

use super::Config;
use super::state::{Owned, Owner};
use super::{Access, BufferStatus, Client, Dequeued, FileId, MAP_STRIDE, Queue, Stream};
use crate::base::picture::Format;
use crate::base::platform::{Caller, Mutex, Platform};
use crate::base::{Buffer, Errno, Readiness, Result, User, pool};

impl<P: Platform> Stream<P> {
    /// Runs `action` under the stream's mutex. EINVAL if the file has no queue.
    pub(crate) fn with_queue<T>(
        &self,
        file: FileId,
        action: impl FnOnce(&mut Queue<P>) -> Result<T>,
    ) -> Result<T> {
        action(self.state.lock().queue_of(file)?)
    }

    pub(crate) fn access_of(&self, file: FileId) -> Option<Access> {
        self.with_queue(file, |queue| Ok(queue.access)).ok()
    }

    pub(super) fn allocate(&self, user: User, size: usize) -> Result<Arc<Buffer<P>>> {
        self.pool.allocate(user, size, self.placement)
    }

    /// Gives an admitted client that has no queue an empty one.
    pub(crate) fn create_queue(
        &self,
        config: &Config<P>,
        client: &Client<'_, P>,
        access: Access,
        format: &Format,
    ) -> Result {
        self.entry(config)?;
        self.add_queue(Owner::File(client.file), client, access, format)
    }

    pub(super) fn add_queue(
        &self,
        owner: Owner<P>,
        client: &Client<'_, P>,
        access: Access,
        format: &Format,
    ) -> Result {
        let queue = Queue::new(client.caller.identity(), access, *format)?;
        let rejected = self.state.lock().insert(Owned { owner, queue });
        let full = || self.refuse(client.caller, Errno::EBUSY, format_args!("too many readers"));
        rejected.map_or(Ok(()), |_| Err(full()))
    }

    /// Adds as many of `count` buffers as the limits allow, and fails only if that is none.
    pub(crate) fn add_buffers(
        &self,
        config: &Config<P>,
        client: &Client<'_, P>,
        count: usize,
        size: usize,
    ) -> Result<usize> {
        self.entry(config)?;
        let settings = &self.settings;
        let (held, wired) = self.with_queue(client.file, |queue| {
            Ok((queue.count(), queue.slots.iter().map(|slot| slot.buffer.wired()).sum()))
        })?;
        let memory = pool::mebibytes(&settings.max_queue_mb).saturating_sub(wired);
        let room = (settings.max_buffers.get() as usize).saturating_sub(held);
        Errno::ENOBUFS.unless(room > 0 || count == 0)?;
        let room = room.min(memory.checked_div(pool::wired_size::<P>(size)).unwrap_or(0));

        let mut added = 0;
        while added < count.min(room) {
            match self.allocate(client.caller.identity().user, size) {
                Ok(buffer) => self.state.lock().queue_of(client.file)?.add(buffer),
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

    /// Has `timer` kicked whenever a dequeue has something to say. The caller keeps a reference
    /// until it has freed the queue.
    pub(crate) fn listen(&self, file: FileId, timer: &Arc<P::Timer>) -> Result {
        self.with_queue(file, |queue| {
            queue.listener = Some(timer.clone());
            queue.tell_listener();
            Ok(())
        })
    }

    /// Stops the file's queue and lets go of its buffers. Mappings keep theirs alive.
    pub(crate) fn free_queue(&self, config: &mut Config<P>, file: FileId) {
        if self.leave_ring(file).is_ok() {
            self.stop_deserted_ring(config);
        }
        let mut state = self.state.lock();
        let queue = state.remove(|owned| owned.serves(file) || owned.is_deserted());
        self.unlock_and_wake(state);
        drop(queue);
        self.streaming_changed(config);
        self.pool.reap();
    }

    /// Ends a capture that only a poll has started, so that the file's next step goes as if there
    /// had been no poll.
    pub(crate) fn end_tentative(&self, config: &mut Config<P>, file: FileId) {
        if self.access_of(file) == Some(Access::Tentative) {
            self.free_queue(config, file);
        }
    }

    /// The same for the other descriptors that the client's process has on this bus.
    pub(crate) fn end_tentative_twins(&self, config: &mut Config<P>, client: &Client<'_, P>) {
        let pid = client.caller.identity().pid;
        let twin_on = |stream: &Arc<Self>| {
            let state = stream.state.lock();
            let polled = state.all().filter(|owned| owned.queue.access == Access::Tentative);
            let mut users = polled.flat_map(Owned::users);
            let (file, _) = users.find(|(file, user)| user.pid == pid && *file != client.file)?;
            Some((stream.clone(), file))
        };
        while let Some((stream, file)) = config.streams.iter().find_map(|e| twin_on(&e.stream)) {
            stream.free_queue(config, file);
        }
    }

    /// Runs `action`, which may queue buffers, and passes them on to the driver.
    pub(crate) fn enqueue_with<T>(
        &self,
        file: FileId,
        action: impl FnOnce(&mut Queue<P>) -> Result<T>,
    ) -> Result<T> {
        let mut state = self.state.lock();
        let failed = state.failed;
        let queue = state.queue_of(file)?;
        Errno::EIO.unless(!(failed && queue.streaming))?;
        let result = action(queue)?;
        self.offer_buffers(state);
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
        let mut state = self.state.lock();
        loop {
            let failed = state.failed;
            let queue = state.queue_of(file)?;
            check(queue.access)?;
            Errno::EBUSY.unless(!queue.waiting)?;
            Errno::EINVAL.unless(queue.streaming)?;
            Errno::EIO.unless(!failed)?;
            if let Some(index) = queue.next_done() {
                if queue.conversion.is_due(index) {
                    self.convert(state, file, index);
                    state = self.state.lock();
                    continue;
                }
                let status = queue.dequeue().ok_or(Errno::EAGAIN)?;
                return take(queue, status);
            }
            Errno::EAGAIN.unless(!nonblocking)?;
            // Otherwise it only waits for another thread's conversion.
            let is_the_waiter = queue.done.is_empty();
            queue.waiting = is_the_waiter;
            let woken = P::Mutex::wait(&mut state, None);
            state.queue_of(file)?.waiting &= !is_the_waiter;
            woken?;
        }
    }

    pub(crate) fn count_copy(&self, size: usize) {
        self.state.lock().counters.copied_bytes += size as u64;
    }

    pub(crate) fn buffer_to_map(&self, file: FileId, offset: u64) -> Result<Arc<Buffer<P>>> {
        Errno::EINVAL.unless(offset.is_multiple_of(MAP_STRIDE))?;
        let index = (offset / MAP_STRIDE) as usize;
        let mut state = self.state.lock();
        let owned = state.owned_by(file)?;
        let held = owned.ring().and_then(|ring| ring.member(file)?.held);
        Errno::EINVAL.unless(owned.queue.access == Access::Mapped || held == Some(index))?;
        owned.queue.buffer(index)
    }

    /// What a poll for frames reports. ENODEV after a removal, or EINVAL if the file has no queue.
    pub(crate) fn readiness(&self, file: FileId) -> Result<Readiness> {
        let mut state = self.state.lock();
        let failed = state.failed;
        let Owned { owner, queue } = state.owned_by(file)?;
        let (ready, is_ready) = match owner {
            _ if !queue.streaming || failed => (Readiness::ERROR, true),
            Owner::Ring(ring) if ring.ready_for(queue, file).is_some() => {
                (Readiness::READABLE, true)
            }
            Owner::Ring(ring) => (Readiness::ERROR, ring.is_worn_out(queue)),
            _ if self.is_output => {
                let has_room = queue.count() == 0 || queue.first_dequeued().is_some();
                (Readiness::WRITABLE, has_room || !queue.done.is_empty())
            }
            _ if !queue.primed => (Readiness::ERROR, true),
            _ => (Readiness::READABLE, queue.next_done().is_some()),
        };
        Ok(if is_ready { ready } else { Readiness::empty() })
    }
}
