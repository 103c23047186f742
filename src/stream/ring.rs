// SPDX-License-Identifier: BSD-2-Clause
//! The shared ring: one queue whose frames any number of one user's read-only readers see.
//!
//! A member holds one frame at a time, and the ring grows by a buffer with each member, so a
//! stalled member takes nothing from the others. The oldest frame that nobody holds is overwritten.
//! Growth ends at 32 buffers, so 31 members stalled on different frames do stop the rest.
//!
//! All of this but `new` runs under the stream's mutex.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::queue::Slot;
use super::{Coding, FileId, Queue};
use crate::base::platform::{Identity, Platform};
use crate::base::{Buffer, Errno, Result, abi, fallible};

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub file: FileId,
    pub process: Identity,
    pub held: Option<usize>,
    /// The sequence number of the first frame that it has not seen.
    pub next: u32,
    pub has_started: bool,
}

/// What the ring knows of one of its queue's buffers.
pub(super) struct RingSlot<P: Platform> {
    /// How many members hold this frame.
    holders: u32,
    /// A former member may have this buffer mapped, so it takes no further frame.
    pub exposed: bool,
    /// Takes its place before the next frame.
    pub successor: Option<Arc<Buffer<P>>>,
}

impl<P: Platform> RingSlot<P> {
    fn is_usable(&self) -> bool {
        !self.exposed || self.successor.is_some()
    }
}

pub(super) struct Ring<P: Platform> {
    pub members: Vec<Member>,
    /// One for each buffer that the queue can have.
    pub slots: Vec<RingSlot<P>>,
    /// Successors for its buffers are being allocated.
    pub renewing: bool,
}

impl<P: Platform> Ring<P> {
    pub fn new() -> Result<Self> {
        let unused = || RingSlot { holders: 0, exposed: false, successor: None };
        let slots = fallible::filled(abi::VID_MAX_BUFFERS as usize, unused)?;
        Ok(Self { members: Vec::new(), slots, renewing: false })
    }

    pub fn member(&self, file: FileId) -> Option<&Member> {
        self.members.iter().find(|member| member.file == file)
    }

    /// The slot of the oldest frame that the member has not seen, and can make sense of.
    fn next_for(&self, queue: &Queue<P>, file: FileId) -> Option<usize> {
        let Member { next, has_started, .. } = *self.member(file)?;
        let is_new = |Slot { status, .. }: &Slot<P>| match status.coding {
            Coding::Delta => has_started && status.sequence == next,
            _ => status.sequence.wrapping_sub(next) as i32 >= 0,
        };
        queue.done.iter().find(|&index| queue.slots.get(index).is_some_and(is_new))
    }

    /// The same, unless that frame is being converted, or needs a successor to be converted into.
    pub fn ready_for(&self, queue: &Queue<P>, file: FileId) -> Option<usize> {
        let index = self.next_for(queue, file).filter(|&index| queue.is_idle(index))?;
        let is_stuck = queue.conversion.is_due(index) && !self.slots.get(index)?.is_usable();
        Some(index).filter(|_| !(is_stuck && self.renewing))
    }

    /// The slot for the next frame: an empty one, or that of an old frame. The newest always stays.
    pub fn next_buffer(&self, queue: &Queue<P>) -> Option<usize> {
        let is_free = |slot: &RingSlot<P>| slot.holders == 0 && slot.is_usable();
        let older = queue.done.iter().take(queue.done.len().saturating_sub(1));
        (queue.queued.iter().chain(older))
            .find(|&index| queue.is_idle(index) && self.slots.get(index).is_some_and(is_free))
    }

    /// Puts a buffer's successor in its place. Returns whether a frame may be written there.
    pub fn renew(&mut self, queue: &mut Queue<P>, index: usize) -> bool {
        let (Some(ours), Ok(slot)) = (self.slots.get_mut(index), queue.slot(index)) else {
            return false;
        };
        if let Some(successor) = ours.successor.take() {
            (slot.buffer, ours.exposed) = (successor, false);
        }
        !ours.exposed
    }

    /// Too few buffers could be replaced for the ring to go on.
    pub fn is_worn_out(&self, queue: &Queue<P>) -> bool {
        let usable = self.slots.iter().take(queue.count()).filter(|slot| slot.is_usable());
        !self.renewing && usable.count() < 2
    }

    /// Whether a frame is on its way into a buffer that a former member may have mapped.
    pub fn is_filling_exposed(&self, queue: &Queue<P>) -> bool {
        self.slots.iter().zip(&queue.slots).any(|(ours, slot)| ours.exposed && slot.in_use)
    }

    pub fn let_go(&mut self, file: FileId) -> Result {
        let member = self.members.iter_mut().find(|m| m.file == file).ok_or(Errno::EINVAL)?;
        if let Some(slot) = member.held.take().and_then(|held| self.slots.get_mut(held)) {
            slot.holders -= 1;
        }
        Ok(())
    }

    /// Makes the member hold this frame, in place of the one that it held.
    pub fn hold(&mut self, file: FileId, index: usize, sequence: u32) -> Result {
        self.let_go(file)?;
        let member = self.members.iter_mut().find(|m| m.file == file).ok_or(Errno::EINVAL)?;
        self.slots.get_mut(index).ok_or(Errno::EINVAL)?.holders += 1;
        (member.held, member.next, member.has_started) =
            (Some(index), sequence.wrapping_add(1), true);
        Ok(())
    }

    /// The leaver may keep its mappings, so each buffer needs a successor before its next frame.
    pub fn remove(&mut self, queue: &Queue<P>, file: FileId) -> Result {
        self.let_go(file)?;
        self.members.retain(|member| member.file != file);
        self.slots.iter_mut().take(queue.count()).for_each(|slot| slot.exposed = true);
        self.renewing = true;
        Ok(())
    }
}
