// SPDX-License-Identifier: BSD-2-Clause
//! Stands in for a userland device's controller, and keeps the buffers that it has borrowed.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::channel::{Channel, IfAbandoned};
use crate::abi::{self, vb_loan, vb_payload, vb_request};
use crate::bus::PortId;
use crate::picture::Format;
use crate::platform::{Caller, Mutex, Notifier, Platform, SleepLock};
use crate::stream::{Assembler, Completion, Controller, Feed, Loan, MAP_STRIDE, Payload};
use crate::{Buffer, Errno, Result, fallible};

/// Room for the buffers of one queue, and for those of readers that have left.
const MAX_LOANS: usize = 2 * abi::VID_MAX_BUFFERS as usize;
const CHUNK_SIZE: usize = 16 << 10;

struct Running<P: Platform> {
    feed: Option<Feed<P>>,
    loans: Vec<Loan<P>>,
}

pub(super) struct StreamProxy<P: Platform> {
    channel: Arc<Channel<P>>,
    pub port: PortId,
    /// Known only once the node exists.
    pub unit: AtomicU32,
    running: P::Mutex<Running<P>>,
    /// A payload passes through here, for the assembler takes only the kernel's own memory.
    chunk: P::SleepLock<Vec<u8>>,
    /// Never held over a copy from the process, which could stall a STREAMOFF.
    assembler: P::SleepLock<Option<Assembler<P>>>,
}

fn offset_of<P: Platform>(loan: &Loan<P>) -> u64 {
    loan.buffer().id().wrapping_mul(MAP_STRIDE)
}

impl<P: Platform> StreamProxy<P> {
    pub fn new(channel: Arc<Channel<P>>, port: PortId) -> Result<Self> {
        let running = Running { feed: None, loans: fallible::with_capacity(MAX_LOANS)? };
        Ok(Self {
            channel,
            port,
            unit: abi::VB_NO_UNIT.into(),
            running: P::Mutex::new(c"videobus loans", running)?,
            chunk: P::SleepLock::new(c"videobus chunk", fallible::filled(CHUNK_SIZE, || 0)?)?,
            assembler: P::SleepLock::new(c"videobus assembler", None)?,
        })
    }

    fn request(&self, kind: u32, format: Option<&Format>) -> vb_request {
        let (device, index, unit) = (self.port.device, self.port.index, self.unit.load(Relaxed));
        let format = format.map_or(abi::zeroed(), Into::into);
        vb_request { kind, device, index, unit, format, ..abi::zeroed() }
    }

    /// EPIPE while the stream is stopped.
    pub fn feed(&self) -> Result<Feed<P>> {
        self.running.lock().feed.clone().ok_or(Errno::EPIPE)
    }

    pub fn can_borrow(&self) -> bool {
        let running = self.running.lock();
        running.loans.len() < MAX_LOANS && running.feed.as_ref().is_some_and(Feed::can_borrow)
    }

    pub fn borrow(&self, answer: &mut vb_loan) -> Result {
        // The mutex is held throughout, so that a stop cannot miss this loan.
        let mut running = self.running.lock();
        let has_room = running.loans.len() < MAX_LOANS;
        let feed = running.feed.as_ref().ok_or(Errno::EPIPE)?;
        let loan = has_room.then(|| feed.borrow()).flatten().ok_or(Errno::EAGAIN)?;
        let (length, used) = (loan.buffer().size() as u32, loan.used() as u32);
        *answer =
            vb_loan { offset: offset_of(&loan), unit: answer.unit, length, used, ..abi::zeroed() };
        fallible::push_reserved(&mut running.loans, loan);
        Ok(())
    }

    pub fn complete(&self, request: &vb_loan) -> Result {
        abi::require_zero(&request.spare)?;
        Errno::EINVAL.unless(request.flags & !abi::VID_FRAME_DAMAGED == 0)?;
        let mut running = self.running.lock();
        Errno::EPIPE.unless(running.feed.is_some())?;
        let loan = fallible::remove_first(&mut running.loans, |l| offset_of(l) == request.offset);
        drop(running);
        loan.ok_or(Errno::EINVAL)?.complete(Completion {
            used: request.used as usize,
            timestamp: Some(request.timestamp).filter(|&timestamp| timestamp != 0),
            damaged: request.flags != 0,
        });
        Ok(())
    }

    pub fn lent_buffer(&self, offset: u64) -> Option<Arc<Buffer<P>>> {
        let running = self.running.lock();
        running.loans.iter().find(|loan| offset_of(loan) == offset).map(|l| l.buffer().clone())
    }

    /// Passes the data on in pieces that stay in the cache.
    pub fn submit(&self, caller: &P::Caller, request: &vb_payload) -> Result {
        abi::require_zero(&request.spare)?;
        Errno::EINVAL
            .unless(request.flags & !(abi::VID_FRAME_END | abi::VID_FRAME_DAMAGED) == 0)?;
        // One byte too many is enough to flag a frame.
        let size = (request.size as usize).min(self.feed()?.format().size + 1);
        let mut chunk = self.chunk.lock()?;
        let mut done = 0;
        loop {
            let piece = chunk.get_mut(..(size - done).min(CHUNK_SIZE)).ok_or(Errno::EINVAL)?;
            let address = request.data.checked_add(done as u64).ok_or(Errno::EFAULT)?;
            let copied = if piece.is_empty() { Ok(()) } else { caller.copy_in(address, piece) };
            done += piece.len();
            let payload = Payload {
                frame_number: request.frame_number & 1 == 1,
                end_of_frame: request.flags & abi::VID_FRAME_END != 0 && done == size,
                damaged: request.flags & abi::VID_FRAME_DAMAGED != 0 || copied.is_err(),
            };
            let mut assembler = self.assembler.lock_uninterruptibly();
            assembler.as_mut().ok_or(Errno::EPIPE)?.submit(payload, piece);
            if done == size || copied.is_err() {
                return copied;
            }
        }
    }

    fn end_loans(&self) {
        *self.assembler.lock_uninterruptibly() = None;
        self.running.lock().feed = None;
        while let Some(loan) = self.pop_loan() {
            drop(loan);
        }
    }

    /// Dropping a loan wakes pollers, which must not happen under the mutex.
    fn pop_loan(&self) -> Option<Loan<P>> {
        self.running.lock().loans.pop()
    }
}

impl<P: Platform> Controller<P> for StreamProxy<P> {
    fn published(&self, unit: u32) {
        self.unit.store(unit, Relaxed);
    }

    /// The start request names the format again, so a late answer needs no undoing.
    fn set_format(&self, format: &Format) -> Result {
        let request = self.request(abi::VB_REQUEST_FORMAT, Some(format));
        self.channel.ask(request, IfAbandoned::Undo(None)).map(drop)
    }

    fn start(&self, feed: Feed<P>) -> Result {
        let request = self.request(abi::VB_REQUEST_START, Some(feed.format()));
        if !feed.is_output() {
            let assembler = Assembler::new(feed.clone())?;
            *self.assembler.lock_uninterruptibly() = Some(assembler);
        }
        self.running.lock().feed = Some(feed);
        let undo = IfAbandoned::Undo(Some(self.request(abi::VB_REQUEST_STOP, None)));
        self.channel.ask(request, undo).map(drop).inspect_err(|_| self.end_loans())
    }

    fn stop(&self) {
        // The stream stops whatever the device says.
        let _ = self.channel.ask(self.request(abi::VB_REQUEST_STOP, None), IfAbandoned::Deliver);
        self.end_loans();
    }

    fn buffer_ready(&self) {
        self.channel.notifier.notify();
    }
}
