// SPDX-License-Identifier: BSD-2-Clause
//! The shared ring: one queue whose frames any number of one user's read-only readers see.
//!
//! A member holds one frame at a time, and the ring grows by a buffer with each member, so a
//! stalled member takes nothing from the others. The oldest frame that nobody holds is overwritten.
//! Growth ends at 32 buffers, so 31 members stalled on different frames do stop the rest.

use super::queue::Slot;
use super::{Access, Client, FileId, MAP_STRIDE, Queue, Stream};
use crate::abi::{self, vb_ring_frame};
use crate::bus::Config;
use crate::platform::{Caller, Identity, Mutex, Platform};
use crate::{Errno, Result, fallible};

/// Buffers beyond one for each member: the newest frame, and those being filled.
const HEADROOM: usize = 1 + super::flow::SPARES;
const MAX_MEMBERS: usize = 1024;

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub file: FileId,
    pub user: Identity,
    held: Option<usize>,
    /// The sequence number of the first frame that it has not seen.
    next: u32,
}

impl<P: Platform> Queue<P> {
    fn member(&self, file: FileId) -> Option<&Member> {
        self.members.iter().find(|member| member.file == file)
    }

    pub(super) fn is_deserted(&self) -> bool {
        self.owner.is_none() && self.members.is_empty()
    }

    pub(super) fn holds(&self, file: FileId, index: usize) -> bool {
        self.member(file).is_some_and(|member| member.held == Some(index))
    }

    /// The slot of the oldest frame that the member has not seen.
    pub(super) fn next_for(&self, file: FileId) -> Option<usize> {
        let next = self.member(file)?.next;
        let is_new = |slot: &Slot<P>| slot.status.sequence.wrapping_sub(next) as i32 >= 0;
        self.done.iter().find(|&index| self.slots.get(index).is_some_and(is_new))
    }

    /// A frame that may be overwritten. The newest never is.
    pub(super) fn stale_ring_frame(&self) -> Option<usize> {
        let older = if self.access == Access::Ring { self.done.len().saturating_sub(1) } else { 0 };
        self.done.iter().take(older).find(|&i| self.slots.get(i).is_some_and(Slot::is_free))
    }

    /// Too few buffers could be replaced for the ring to go on.
    pub(super) fn is_worn_out(&self) -> bool {
        let usable = self.slots.iter().filter(|slot| !slot.exposed || slot.successor.is_some());
        !self.renewing && usable.count() < 2
    }

    /// Makes the member hold the frame in slot `index`, in place of the one that it held.
    fn hold(&mut self, file: FileId, index: Option<usize>) -> Result {
        let member = self.members.iter_mut().find(|m| m.file == file).ok_or(Errno::EINVAL)?;
        if let Some(slot) = member.held.take().and_then(|held| self.slots.get_mut(held)) {
            slot.holders -= 1;
        }
        if let Some(slot) = index.and_then(|index| self.slots.get_mut(index)) {
            slot.holders += 1;
            (member.held, member.next) = (index, slot.status.sequence.wrapping_add(1));
        }
        Ok(())
    }
}

impl<P: Platform> Stream<P> {
    pub(crate) fn join_ring(&self, config: &mut Config<P>, client: &Client<'_, P>) -> Result {
        self.admit(config, client, true)?;
        let joined = self.add_member(client).and_then(|members| {
            let held = self.with_queue(client.file, |ring| Ok(ring.count()))?;
            let missing = (members + HEADROOM).saturating_sub(held);
            let has_room = held < self.bus.system.settings.max_buffers.get() as usize;
            let missing = if has_room { missing } else { 0 };
            let added = self.add_buffers(config, client, missing, self.format().size);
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
    fn add_member(&self, client: &Client<'_, P>) -> Result<usize> {
        let user = client.caller.identity();
        let is_ours = |queue: &&mut Queue<P>| queue.owner.is_none() && queue.user.uid == user.uid;
        let count =
            self.flow.lock().seats.iter_mut().flatten().find(is_ours).map(|q| q.members.len());
        Errno::EBUSY.unless(count < Some(MAX_MEMBERS))?;
        // The list cannot grow under the mutex, so a longer one takes its place.
        let mut members = fallible::with_capacity(count.unwrap_or(0) + 1)?;
        if count.is_none() {
            self.seat(Queue::new(None, user, Access::Ring, self.format())?, client)?;
        }

        let mut flow = self.flow.lock();
        let ring = flow.seats.iter_mut().flatten().find(is_ours).ok_or(Errno::ENODEV)?;
        let joining = Member { file: client.file, user, held: None, next: ring.sequence };
        for member in ring.members.iter().copied().chain([joining]) {
            fallible::push_reserved(&mut members, member);
        }
        core::mem::swap(&mut ring.members, &mut members);
        Ok(ring.members.len())
    }

    /// The leaver may keep its mappings, so each buffer is replaced before it takes another frame.
    /// The frames already in the ring stay, and the other members lose none.
    pub(super) fn leave_ring(&self, file: FileId) {
        let mut flow = self.flow.lock();
        let size = flow.format.size;
        let Some(seat) = flow.seats.iter().position(|q| q.as_ref().is_some_and(|q| q.serves(file)))
        else {
            return;
        };
        let Some(ring) = flow.at(seat) else { return };
        // It is a member, so this succeeds.
        let _ = ring.hold(file, None);
        ring.members.retain(|member| member.file != file);
        ring.slots.iter_mut().for_each(|slot| slot.exposed = true);
        ring.renewing = true;
        let (uid, count) = (ring.user.uid, if ring.members.is_empty() { 0 } else { ring.count() });
        drop(flow);

        for index in 0..count {
            let slot_needs_one =
                |ring: &mut Queue<P>| ring.slot(index).is_ok_and(|s| s.successor.is_none());
            if !self.flow.lock().at(seat).is_some_and(slot_needs_one) {
                continue;
            }
            // Without memory the slot stays out of use until the next member leaves.
            let Ok(successor) = self.allocate(uid, size) else { break };
            if let Some(slot) = self.flow.lock().at(seat).and_then(|ring| ring.slot(index).ok()) {
                slot.successor = Some(successor);
            }
        }
        if let Some(ring) = self.flow.lock().at(seat) {
            ring.renewing = false;
        }
    }

    /// Waits for its frame under way now, since nothing shows that frame once the ring has gone.
    pub(super) fn stop_deserted_ring(&self, config: &mut Config<P>) {
        let mut flow = self.flow.lock();
        let Some(ring) = flow.seats.iter_mut().flatten().find(|q| q.is_deserted()) else { return };
        ring.cancel();
        drop(flow);
        self.audience_changed(config);
        self.wait_briefly(|flow| !flow.queues().any(|ring| ring.is_deserted() && ring.is_busy()));
    }

    pub(crate) fn release_ring_frame(&self, file: FileId) -> Result {
        let mut flow = self.flow.lock();
        flow.queue_of(file)?.hold(file, None)?;
        self.offer_buffers(flow);
        Ok(())
    }

    pub(crate) fn take_ring_frame(&self, file: FileId, nonblocking: bool) -> Result<vb_ring_frame> {
        self.release_ring_frame(file)?;
        let mut flow = self.flow.lock();
        loop {
            let failed = flow.failed;
            let ring = flow.queue_of(file)?;
            Errno::EIO.unless(!failed)?;
            if let Some(index) = ring.next_for(file) {
                ring.hold(file, Some(index))?;
                let Slot { buffer, status, .. } = ring.slot(index)?;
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
            Errno::ENOMEM.unless(!ring.is_worn_out())?;
            Errno::EAGAIN.unless(!nonblocking)?;
            P::Mutex::wait(&mut flow, None)?;
        }
    }
}
