// SPDX-License-Identifier: BSD-2-Clause
//! Everything that a stream's mutex protects.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::queue::Outcome;
use super::{Controller, Counters, FileId, MAX_QUEUES, Queue};
use crate::picture::Format;
use crate::platform::Platform;
use crate::{Buffer, Errno, Result, Text, abi, fallible};

/// How many buffers a driver can borrow at once from a shared stream.
pub(super) const SPARES: usize = 3;

/// The right to use one buffer of one queue with the mutex released.
pub(super) struct Claim<P: Platform> {
    pub buffer: Arc<Buffer<P>>,
    /// For an output: the size of the frame in it.
    pub used: usize,
    pub sequence: u32,
    pub ticket: Ticket,
}

/// What ends a claim.
pub(super) struct Ticket {
    seat: usize,
    index: usize,
    buffer_id: u64,
}

pub(super) struct Flow<P: Platform> {
    pub format: Format,
    /// A queue keeps its seat for life, so that a copy can walk the seats without the mutex.
    pub seats: Vec<Option<Queue<P>>>,
    /// Lent in place of a reader's buffer while there are several readers.
    pub spares: Vec<Arc<Buffer<P>>>,
    /// Changes at each stop, which cuts off the feeds of that run.
    pub run: u64,
    /// Present while the controller may be told of new buffers.
    pub controller: Option<Arc<dyn Controller<P>>>,
    /// Calls of `buffer_ready` in progress.
    pub calls: u32,
    /// A borrow has failed since the controller was last told.
    pub starved: bool,
    pub failed: bool,
    pub gone: bool,
    pub counters: Counters,
    /// The process that last changed the layout.
    pub format_setter: u32,
    /// Why a call was last refused.
    pub note: Text<{ abi::VB_NOTE_SIZE as usize }>,
    /// The process that was told so.
    pub note_for: u32,
}

impl<P: Platform> Flow<P> {
    pub fn new(format: Format) -> Result<Self> {
        Ok(Self {
            format,
            seats: fallible::with_capacity(MAX_QUEUES)?,
            spares: fallible::with_capacity(SPARES)?,
            run: 0,
            controller: None,
            calls: 0,
            starved: false,
            failed: false,
            gone: false,
            counters: Counters::default(),
            format_setter: 0,
            note: Text::EMPTY,
            note_for: 0,
        })
    }

    pub fn queues(&self) -> impl Iterator<Item = &Queue<P>> {
        self.seats.iter().flatten()
    }

    /// The streaming queues and their seats.
    pub fn audience(&self) -> impl Iterator<Item = (usize, &Queue<P>)> {
        let seated = self.seats.iter().enumerate();
        seated.filter_map(|(seat, queue)| Some((seat, queue.as_ref().filter(|q| q.streaming)?)))
    }

    /// The first streaming queue's seat, from `seat` onwards.
    pub fn next_streaming(&self, seat: usize) -> Option<usize> {
        let is_streaming = |queue: &Option<Queue<P>>| queue.as_ref().is_some_and(|q| q.streaming);
        Some(seat + self.seats.get(seat..)?.iter().position(is_streaming)?)
    }

    pub fn at(&mut self, seat: usize) -> Option<&mut Queue<P>> {
        self.seats.get_mut(seat)?.as_mut()
    }

    pub fn queue_of(&mut self, file: FileId) -> Result<&mut Queue<P>> {
        Errno::ENODEV.unless(!self.gone)?;
        self.seats.iter_mut().flatten().find(|queue| queue.serves(file)).ok_or(Errno::EINVAL)
    }

    /// Hands the queue back if the stream is full.
    pub fn seat(&mut self, queue: Queue<P>) -> Option<Queue<P>> {
        match self.seats.iter_mut().find(|seat| seat.is_none()) {
            Some(seat) => seat.replace(queue),
            None => fallible::push_reserved(&mut self.seats, Some(queue)).flatten(),
        }
    }

    pub fn unseat(&mut self, leaves: impl Fn(&Queue<P>) -> bool) -> Option<Queue<P>> {
        self.seats.iter_mut().find_map(|seat| seat.take_if(|queue| leaves(queue)))
    }

    pub fn claim(&mut self, seat: usize) -> Option<Claim<P>> {
        let queue = self.at(seat)?;
        let sequence = queue.sequence;
        let slot = queue.claim()?;
        let (index, used) = (slot.status.index, slot.status.used);
        let ticket = Ticket { seat, index, buffer_id: slot.buffer.id() };
        Some(Claim { buffer: slot.buffer.clone(), used, sequence, ticket })
    }

    /// For a frame that goes by: a reader with no buffer loses it.
    pub fn claim_or_miss(&mut self, seat: usize) -> Option<Claim<P>> {
        let claim = self.claim(seat);
        if claim.is_none() {
            self.miss(seat);
        }
        claim
    }

    pub fn miss(&mut self, seat: usize) {
        if let Some(queue) = self.at(seat).filter(|queue| queue.streaming) {
            queue.miss();
            self.counters.drops += 1;
        }
    }

    pub fn miss_all(&mut self) {
        (0..self.seats.len()).for_each(|seat| self.miss(seat));
    }

    pub fn release(&mut self, ticket: Ticket, outcome: Option<Outcome>) {
        if let Some(queue) = self.at(ticket.seat) {
            queue.release(ticket.index, ticket.buffer_id, outcome);
        }
    }

    /// Counts a frame from the source.
    pub fn count(&mut self, damaged: bool) {
        self.counters.frames += 1;
        self.counters.errors += u64::from(damaged);
    }
}
