// SPDX-License-Identifier: BSD-2-Clause
//! Stands in for a userland device's controller, and serves its ioctls for frames.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::channel::{Channel, IfAbandoned};
use crate::base::abi::{self, vb_loan, vb_payload, vb_request};
use crate::base::picture::Format;
use crate::base::platform::{Caller, Notifier, Platform, SleepLock};
use crate::base::{Buffer, Errno, Result, fallible};
use crate::bus::PortId;
use crate::stream::{Completion, Controller, DriverStream, Lent, MAP_STRIDE, Payload};

const CHUNK_SIZE: usize = 16 << 10;

pub(super) struct StreamProxy<P: Platform> {
    channel: Arc<Channel<P>>,
    pub port: PortId,
    pub stream: Arc<DriverStream<P>>,
    /// A payload passes through here, for the assembler takes only the kernel's own memory.
    chunk: P::SleepLock<Vec<u8>>,
}

/// The device knows a loan by the offset at which it maps the buffer.
fn offset_of<P: Platform>(buffer: &Buffer<P>) -> u64 {
    buffer.id().wrapping_mul(MAP_STRIDE)
}

impl<P: Platform> StreamProxy<P> {
    pub fn new(channel: Arc<Channel<P>>, port: PortId) -> Result<Self> {
        let chunk = P::SleepLock::new(c"videobus chunk", fallible::filled(CHUNK_SIZE, || 0)?)?;
        Ok(Self { channel, port, stream: DriverStream::new()?, chunk })
    }

    fn request(&self, kind: u32, format: Option<&Format>) -> vb_request {
        let (device, index, unit) = (self.port.device, self.port.index, self.stream.unit());
        let format = format.map_or(abi::zeroed(), Into::into);
        vb_request { kind, device, index, unit, format, ..abi::zeroed() }
    }

    pub fn borrow(&self, answer: &mut vb_loan) -> Result {
        let Lent { buffer, used, .. } = self.stream.borrow()?;
        let (offset, length, used) = (offset_of(&buffer), buffer.size() as u32, used as u32);
        *answer = vb_loan { offset, unit: answer.unit, length, used, ..abi::zeroed() };
        Ok(())
    }

    pub fn complete(&self, request: &vb_loan) -> Result {
        abi::require_zero(&request.spare)?;
        let done = Completion::from_abi(request.used as usize, request.timestamp, request.flags)?;
        self.stream.complete(self.loan_at(request.offset)?.loan, done)
    }

    pub fn loan_at(&self, offset: u64) -> Result<Lent<P>> {
        self.stream.find_loan(|buffer| offset_of(buffer) == offset)
    }

    /// Passes the data on in pieces that stay in the cache.
    pub fn submit(&self, caller: &P::Caller, request: &vb_payload) -> Result {
        abi::require_zero(&request.spare)?;
        let whole = Payload::from_abi(request.frame_number, request.flags)?;
        // One byte too many is enough to flag a frame.
        let size = (request.size as usize).min(self.stream.feed()?.format().size + 1);
        let mut chunk = self.chunk.lock()?;
        let mut done = 0;
        loop {
            let piece = chunk.get_mut(..(size - done).min(CHUNK_SIZE)).ok_or(Errno::EINVAL)?;
            let address = request.data.checked_add(done as u64).ok_or(Errno::EFAULT)?;
            let copied = if piece.is_empty() { Ok(()) } else { caller.copy_in(address, piece) };
            done += piece.len();
            let payload = Payload {
                end_of_frame: whole.end_of_frame && done == size,
                damaged: whole.damaged || copied.is_err(),
                ..whole
            };
            self.stream.submit(payload, piece)?;
            if done == size || copied.is_err() {
                return copied;
            }
        }
    }
}

impl<P: Platform> Controller<DriverStream<P>, Format> for StreamProxy<P> {
    /// The start request names the format again, so a late answer needs no undoing.
    fn set_format(&self, format: &Format) -> Result {
        let request = self.request(abi::VB_REQUEST_FORMAT, Some(format));
        self.channel.ask(request, IfAbandoned::Undo(None)).map(drop)
    }

    fn start(&self, _: &DriverStream<P>, format: &Format) -> Result {
        let request = self.request(abi::VB_REQUEST_START, Some(format));
        let undo = IfAbandoned::Undo(Some(self.request(abi::VB_REQUEST_STOP, None)));
        self.channel.ask(request, undo).map(drop)
    }

    fn stop(&self) {
        // The stream stops whatever the device says.
        let _ = self.channel.ask(self.request(abi::VB_REQUEST_STOP, None), IfAbandoned::Deliver);
    }

    fn buffer_ready(&self, _: &DriverStream<P>) {
        self.channel.notifier.notify();
    }
}
