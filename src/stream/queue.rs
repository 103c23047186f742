// SPDX-License-Identifier: BSD-2-Clause
//! One user's buffers and their states, which are those of Linux's videobuf2.
//!
//! All of this runs under the stream's mutex, so nothing here sleeps, allocates or copies a frame.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::conversion::Conversion;
use super::fifo::Fifo;
use super::{Coding, Pace};
use crate::base::abi::{self, VID_MAX_BUFFERS};
use crate::base::picture::Format;
use crate::base::platform::{Identity, Nanos, Platform, Timer};
use crate::base::{Buffer, Errno, Result, Span, fallible};

/// An mmap offset only names a buffer. This is a multiple of every page size.
pub(crate) const MAP_STRIDE: u64 = 1 << 16;

/// Names an open file, and is never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Mapped,
    UserPointer,
    /// `read()` or `write()`.
    Copy,
    /// Started by a poll in case a `read()` follows. It gives way to anything else that the file does.
    Tentative,
    Ring,
}

impl Access {
    pub fn to_abi(self) -> u32 {
        match self {
            Self::Mapped => abi::VB_ACCESS_MMAP,
            Self::UserPointer => abi::VB_ACCESS_USERPTR,
            Self::Copy | Self::Tentative => abi::VB_ACCESS_COPY,
            Self::Ring => abi::VB_ACCESS_RING,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BufferState {
    #[default]
    Dequeued,
    Prepared,
    Queued,
    Active,
    Done,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BufferStatus {
    pub index: usize,
    pub size: usize,
    pub state: BufferState,
    pub used: usize,
    pub sequence: u32,
    /// Until an output's frame is shown: the producer's own, or 0.
    pub timestamp: Nanos,
    pub damaged: bool,
    pub coding: Coding,
    /// The user's own memory, with USERPTR.
    pub user: Span,
}

pub(crate) struct Dequeued<P: Platform> {
    pub status: BufferStatus,
    pub buffer: Arc<Buffer<P>>,
}

pub(super) struct Slot<P: Platform> {
    pub buffer: Arc<Buffer<P>>,
    pub status: BufferStatus,
    /// Somebody is using it with the mutex released. This outlasts a STREAMOFF, so that two
    /// writers never share a buffer.
    pub in_use: bool,
}

/// How an active buffer was filled.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub used: usize,
    pub timestamp: Nanos,
    pub damaged: bool,
    /// It shows the source's picture, so it may be repeated.
    pub live: bool,
    pub is_filler: bool,
    pub coding: Coding,
}

impl Outcome {
    /// A new frame from the source.
    pub fn live(used: usize, timestamp: Nanos) -> Self {
        Self {
            used,
            timestamp,
            damaged: false,
            live: true,
            is_filler: false,
            coding: Coding::Alone,
        }
    }
}

pub(crate) struct Queue<P: Platform> {
    pub(super) slots: Vec<Slot<P>>,
    pub(super) queued: Fifo,
    pub(super) done: Fifo,
    /// The slot and size of the last live frame, while that is intact.
    pub(super) last_live: Option<(usize, usize)>,
    /// It has had the source's last frame.
    pub(super) in_step: bool,
    pub(super) conversion: Conversion<P>,
    pub(super) pace: Pace,
    /// A thread sleeps in DQBUF.
    pub(super) waiting: bool,
    /// Something has been queued since the buffers were made or streaming stopped.
    pub(super) primed: bool,
    pub(super) sequence: u32,
    last_timestamp: Nanos,
    /// Kicked whenever a dequeue has something to say.
    pub(super) listener: Option<Arc<P::Timer>>,
    /// What its user has been told. It stays while the queue has buffers.
    pub format: Format,
    pub process: Identity,
    pub access: Access,
    pub streaming: bool,
    pub frames: u64,
    pub drops: u64,
}

impl<P: Platform> Queue<P> {
    /// May sleep.
    pub(super) fn new(process: Identity, access: Access, format: Format) -> Result<Self> {
        Ok(Self {
            slots: fallible::with_capacity(VID_MAX_BUFFERS as usize)?,
            queued: Fifo::default(),
            done: Fifo::default(),
            last_live: None,
            in_step: false,
            conversion: Conversion::new()?,
            pace: Pace { period: format.interval.nanos(), started: 0, filled: None },
            waiting: false,
            primed: false,
            sequence: 0,
            last_timestamp: 0,
            listener: None,
            format,
            process,
            access,
            streaming: false,
            frames: 0,
            drops: 0,
        })
    }

    pub fn count(&self) -> usize {
        self.slots.len()
    }

    /// Whether somebody may be using one of its buffers with the mutex released.
    pub(super) fn is_busy(&self) -> bool {
        self.slots.iter().any(|slot| slot.in_use)
    }

    pub(super) fn add(&mut self, buffer: Arc<Buffer<P>>) {
        let status =
            BufferStatus { index: self.count(), size: buffer.size(), ..Default::default() };
        fallible::push_reserved(&mut self.slots, Slot { buffer, status, in_use: false });
    }

    pub(super) fn slot(&mut self, index: usize) -> Result<&mut Slot<P>> {
        self.slots.get_mut(index).ok_or(Errno::EINVAL)
    }

    pub fn status(&self, index: usize) -> Result<BufferStatus> {
        self.slots.get(index).map(|slot| slot.status).ok_or(Errno::EINVAL)
    }

    pub fn buffer(&self, index: usize) -> Result<Arc<Buffer<P>>> {
        self.slots.get(index).map(|slot| slot.buffer.clone()).ok_or(Errno::EINVAL)
    }

    /// A buffer that its user has neither queued nor prepared.
    pub fn first_dequeued(&self) -> Option<usize> {
        self.slots.iter().position(|slot| slot.status.state == BufferState::Dequeued)
    }

    pub fn prepare(&mut self, index: usize, used: usize, user: Span, timestamp: Nanos) -> Result {
        let status = &mut self.slot(index)?.status;
        Errno::EINVAL.unless(status.state == BufferState::Dequeued)?;
        let (state, size) = (BufferState::Prepared, status.size);
        *status = BufferStatus { index, size, state, used, user, timestamp, ..Default::default() };
        Ok(())
    }

    pub fn enqueue(&mut self, index: usize) -> Result {
        let status = &mut self.slot(index)?.status;
        Errno::EINVAL
            .unless(matches!(status.state, BufferState::Dequeued | BufferState::Prepared))?;
        status.state = BufferState::Queued;
        self.queued.push_back(index);
        self.primed = true;
        Ok(())
    }

    pub fn enqueue_all(&mut self) -> Result {
        while let Some(index) = self.first_dequeued() {
            self.enqueue(index)?;
        }
        Ok(())
    }

    /// `None` also while another thread is converting that frame.
    pub(super) fn next_done(&self) -> Option<usize> {
        self.done.iter().next().filter(|&index| self.is_idle(index))
    }

    pub(super) fn dequeue(&mut self) -> Option<BufferStatus> {
        let status = &mut self.slots.get_mut(self.done.take(|_| true)?)?.status;
        status.state = BufferState::Dequeued;
        Some(*status)
    }

    /// STREAMOFF: every buffer goes back to the user.
    pub(super) fn cancel(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.status.state = BufferState::Dequeued);
        self.queued.clear();
        self.done.clear();
        self.primed = false;
        self.stop();
    }

    /// After a failed start: what the driver gave back is queued again.
    pub(super) fn suspend(&mut self) {
        while let Some(status) = self.dequeue() {
            // It was dequeued a moment ago, so this succeeds.
            let _ = self.enqueue(status.index);
        }
        self.stop();
    }

    pub(super) fn start(&mut self) {
        (self.streaming, self.pace.started, self.pace.filled) = (true, P::now(), None);
    }

    fn stop(&mut self) {
        (self.streaming, self.sequence, self.last_live, self.in_step) = (false, 0, None, false);
        self.conversion.forget_all();
    }

    /// Its user has learnt of this time between frames.
    pub fn expect_period(&mut self, period: Nanos) {
        self.pace.period = self.pace.period.min(period);
    }

    /// Drops a frame that is done, and puts its buffer first in line.
    pub(super) fn take_back(&mut self, index: usize) {
        if let Some(id) = self.activate(index).map(|slot| slot.buffer.id()) {
            self.release(index, id, None);
        }
    }

    pub(super) fn is_idle(&self, index: usize) -> bool {
        self.slots.get(index).is_some_and(|slot| !slot.in_use)
    }

    /// Takes a buffer that is queued or done, to fill it or, for an output, to show it.
    pub(super) fn activate(&mut self, index: usize) -> Option<&mut Slot<P>> {
        let is_it = |listed| listed == index;
        self.queued.take(is_it).or_else(|| self.done.take(is_it))?;
        self.last_live.take_if(|(last, _)| *last == index);
        self.conversion.forget(index);
        let slot = self.slots.get_mut(index)?;
        (slot.in_use, slot.status.state) = (true, BufferState::Active);
        Some(slot)
    }

    /// Takes an active buffer back. With no outcome the buffer is next in line again.
    pub(super) fn release(&mut self, index: usize, id: u64, outcome: Option<Outcome>) {
        let Some(slot) = self.slots.get_mut(index).filter(|slot| slot.buffer.id() == id) else {
            return;
        };
        slot.in_use = false;
        let status = &mut slot.status;
        if status.state != BufferState::Active {
            return;
        }
        let Some(outcome) = outcome else {
            status.state = BufferState::Queued;
            return self.queued.push_front(index);
        };
        // Programs see microseconds, and distrust a clock that stands still or runs back.
        self.last_timestamp = outcome.timestamp.max(self.last_timestamp.saturating_add(1000));
        (status.state, status.used) = (BufferState::Done, outcome.used);
        (status.timestamp, status.damaged) = (self.last_timestamp, outcome.damaged);
        (status.sequence, status.coding) = (self.sequence, outcome.coding);
        self.in_step = outcome.live;
        self.done.push_back(index);
        if !outcome.damaged {
            self.last_live = outcome.live.then_some((index, outcome.used));
        }
        self.sequence = self.sequence.wrapping_add(1);
        self.frames += 1;
        self.tell_listener();
    }

    pub(super) fn tell_listener(&self) {
        self.listener.iter().for_each(|timer| timer.kick());
    }

    /// Leaves a gap in the sequence.
    pub(super) fn miss(&mut self) {
        self.sequence = self.sequence.wrapping_add(1);
        self.drops += 1;
        self.in_step = false;
    }
}
