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
use crate::stream::{Assembler, Completion, Controller, Feed, Ledger, Loan, MAP_STRIDE, Payload};
use crate::{Buffer, Errno, Result, fallible};

const CHUNK_SIZE: usize = 16 << 10;

pub(super) struct StreamProxy<P: Platform> {
    channel: Arc<Channel<P>>,
    pub port: PortId,
    /// Known only once the node exists.
    pub unit: AtomicU32,
    /// A loan's number is the offset at which its buffer is mapped.
    ledger: P::Mutex<Ledger<P>>,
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
        Ok(Self {
            channel,
            port,
            unit: abi::VB_NO_UNIT.into(),
            ledger: P::Mutex::new(c"videobus loans", Ledger::new()?)?,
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
        self.ledger.lock().feed().cloned()
    }

    pub fn can_borrow(&self) -> bool {
        self.ledger.lock().can_borrow()
    }

    pub fn borrow(&self, answer: &mut vb_loan) -> Result {
        let mut ledger = self.ledger.lock();
        let loan = ledger.borrow(offset_of)?;
        let (length, used) = (loan.buffer().size() as u32, loan.used() as u32);
        *answer =
            vb_loan { offset: offset_of(loan), unit: answer.unit, length, used, ..abi::zeroed() };
        Ok(())
    }

    pub fn complete(&self, request: &vb_loan) -> Result {
        abi::require_zero(&request.spare)?;
        Errno::EINVAL.unless(request.flags & !abi::VID_FRAME_DAMAGED == 0)?;
        let mut ledger = self.ledger.lock();
        ledger.feed()?;
        let loan = ledger.take(request.offset)?;
        drop(ledger);
        loan.complete(Completion {
            used: request.used as usize,
            timestamp: Some(request.timestamp).filter(|&timestamp| timestamp != 0),
            damaged: request.flags != 0,
        });
        Ok(())
    }

    pub fn lent_buffer(&self, offset: u64) -> Option<Arc<Buffer<P>>> {
        self.ledger.lock().get(offset).ok().map(|loan| loan.buffer().clone())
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
        self.ledger.lock().close();
        // The mutex is released before each loan is dropped.
        let take = || self.ledger.lock().take_any();
        while take().is_some() {}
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
        self.ledger.lock().open(feed);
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
