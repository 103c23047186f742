// SPDX-License-Identifier: BSD-2-Clause
//! Joining, reading and leaving a stream's shared ring.

use super::queue::Slot;
use super::ring::{Member, Ring};
use super::spares::SPARES;
use super::state::{Owned, Owner, State};
use super::{Access, Client, Config, FileId, MAP_STRIDE, Queue, Stream};
use crate::base::abi::{self, vb_ring_frame};
use crate::base::picture::Format;
use crate::base::platform::{Caller, Mutex, Platform};
use crate::base::{Errno, Result, User, fallible};

/// Buffers beyond one for each member: the newest frame, and those being filled.
const HEADROOM: usize = 1 + SPARES;
const MAX_MEMBERS: usize = 1024;

impl<P: Platform> State<P> {
    fn ring_of(&mut self, file: FileId) -> Result<(&mut Ring<P>, &mut Queue<P>)> {
        self.owned_by(file)?.as_ring().ok_or(Errno::EINVAL)
    }

    /// A user has one at most in each format.
    fn ring_of_user(
        &mut self,
        user: User,
        format: &Format,
    ) -> Option<(&mut Ring<P>, &mut Queue<P>)> {
        let mut rings = self.places.iter_mut().flatten().filter_map(Owned::as_ring);
        rings.find(|(_, queue)| queue.process.user == user && queue.format.same_picture(format))
    }
}

impl<P: Platform> Stream<P> {
    pub(crate) fn join_ring(
        &self,
        config: &mut Config<P>,
        client: &Client<'_, P>,
        format: &Format,
    ) -> Result {
        self.admit(config, client, true)?;
        let joined = self.add_member(client, format).and_then(|members| {
            let held = self.with_queue(client.file, |ring| Ok(ring.count()))?;
            let missing = (members + HEADROOM).saturating_sub(held);
            let has_room = held < self.settings.max_buffers.get() as usize;
            let missing = if has_room { missing } else { 0 };
            let added = self.add_buffers(config, client, missing, format.size);
            // With fewer, the other members could hold every buffer but the newest.
            let least = (members + 1).min(abi::VID_MAX_BUFFERS as usize);
            if held + added.unwrap_or(0) < least {
                return Err(added.err().unwrap_or(Errno::ENOMEM));
            }
            self.enqueue_with(client.file, Queue::enqueue_all)?;
            self.stream_on(config, client)
        });
        joined.inspect_err(|_| self.free_queue(config, client.file))
    }

    /// Returns how many members the ring has now.
    fn add_member(&self, client: &Client<'_, P>, format: &Format) -> Result<usize> {
        let process = client.caller.identity();
        let count = self
            .state
            .lock()
            .ring_of_user(process.user, format)
            .map(|(ring, _)| ring.members.len());
        Errno::EBUSY.unless(count < Some(MAX_MEMBERS))?;
        // The list cannot grow under the mutex, so a longer one takes its place.
        let mut members = fallible::with_capacity(count.unwrap_or(0) + 1)?;
        if count.is_none() {
            self.add_queue(Owner::Ring(Ring::new()?), client, Access::Ring, format)?;
        }

        let mut state = self.state.lock();
        let (ring, queue) = state.ring_of_user(process.user, format).ok_or(Errno::ENODEV)?;
        queue.expect_period(format.interval.nanos());
        let joining = Member {
            file: client.file,
            process,
            held: None,
            next: queue.sequence,
            has_started: false,
        };
        for member in ring.members.iter().copied().chain([joining]) {
            fallible::push_reserved(&mut members, member);
        }
        core::mem::swap(&mut ring.members, &mut members);
        Ok(ring.members.len())
    }

    /// Replaces the buffers that the leaver may keep mapped. The frames already in the ring stay,
    /// and the other members lose none.
    pub(super) fn leave_ring(&self, file: FileId) -> Result {
        let mut state = self.state.lock();
        let (ring, queue) = state.ring_of(file)?;
        ring.remove(queue, file)?;
        let count = if ring.members.is_empty() { 0 } else { queue.count() };
        let (user, format) = (queue.process.user, queue.format);
        drop(state);

        let with_successor = |index: usize, action: &mut dyn FnMut(&mut Option<_>) -> bool| {
            let mut state = self.state.lock();
            let slot =
                state.ring_of_user(user, &format).and_then(|(ring, _)| ring.slots.get_mut(index));
            slot.is_some_and(|slot| action(&mut slot.successor))
        };
        for index in (0..count).filter(|&index| with_successor(index, &mut |old| old.is_none())) {
            // Without memory the slot stays out of use until the next member leaves.
            let Ok(successor) = self.allocate(user, format.size) else { break };
            with_successor(index, &mut |old| old.replace(successor.clone()).is_none());
        }
        if let Some((ring, _)) = self.state.lock().ring_of_user(user, &format) {
            ring.renewing = false;
        }
        Ok(())
    }

    /// Waits for its frame under way now, since nothing shows that frame once the ring has gone.
    pub(super) fn stop_deserted_ring(&self, config: &mut Config<P>) {
        let mut state = self.state.lock();
        let Some(ring) = state.places.iter_mut().flatten().find(|q| q.is_deserted()) else {
            return;
        };
        ring.queue.cancel();
        drop(state);
        self.streaming_changed(config);
        self.wait_briefly(|state| {
            !state.all().any(|ring| ring.is_deserted() && ring.queue.is_busy())
        });
    }

    pub(crate) fn release_ring_frame(&self, file: FileId) -> Result {
        let mut state = self.state.lock();
        state.ring_of(file)?.0.let_go(file)?;
        self.offer_buffers(state);
        Ok(())
    }

    pub(crate) fn take_ring_frame(&self, file: FileId, nonblocking: bool) -> Result<vb_ring_frame> {
        self.release_ring_frame(file)?;
        let mut state = self.state.lock();
        loop {
            let failed = state.failed;
            let (ring, queue) = state.ring_of(file)?;
            Errno::EIO.unless(!failed)?;
            if let Some(index) = ring.ready_for(queue, file) {
                if queue.conversion.is_due(index) {
                    self.convert(state, file, index);
                    state = self.state.lock();
                    continue;
                }
                let Slot { buffer, status, .. } = queue.slot(index)?;
                ring.hold(file, index, status.sequence)?;
                return Ok(vb_ring_frame {
                    buffer: buffer.id(),
                    offset: index as u64 * MAP_STRIDE,
                    timestamp: status.timestamp,
                    length: status.size as u32,
                    used: status.used as u32,
                    sequence: status.sequence,
                    flags: if status.damaged { abi::VID_FRAME_DAMAGED } else { 0 },
                    ..abi::zeroed()
                });
            }
            Errno::ENOMEM.unless(!ring.is_worn_out(queue))?;
            Errno::EAGAIN.unless(!nonblocking)?;
            P::Mutex::wait(&mut state, None)?;
        }
    }
}
