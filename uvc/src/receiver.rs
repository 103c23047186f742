// SPDX-License-Identifier: BSD-2-Clause
//! The frame path: from a completed transfer to videobus's assembler. It never sleeps.

use alloc::sync::Arc;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use videobus_driver::Stream;

use crate::payload::{Deframer, Packing, Sink};

/// Isochronous transfers that may fail in a row. A bulk endpoint halts at its first error.
const TOLERATED_ERRORS: u32 = 16;

/// What a receiver tells whoever looks after its pipe.
#[derive(Default)]
pub(crate) struct Health {
    pub has_had_data: AtomicBool,
    pub is_broken: AtomicBool,
}

pub struct Receiver {
    deframer: Deframer,
    stream: Stream,
    health: Arc<Health>,
    errors: u32,
}

fn sink(stream: &Stream) -> impl Sink {
    // It fails only once the stream has stopped.
    |payload, data: &[u8]| stream.submit(payload, data).unwrap_or(())
}

impl Receiver {
    pub(crate) fn new(deframer: Deframer, stream: Stream, health: Arc<Health>) -> Self {
        Self { deframer, stream, health, errors: 0 }
    }

    pub fn packing(&self) -> Packing {
        self.deframer.packing()
    }

    /// Takes an isochronous packet or a bulk transfer.
    pub fn data(&mut self, bytes: &[u8]) {
        if self.health.is_broken.load(Relaxed) {
            return;
        }
        self.errors = 0;
        self.health.has_had_data.store(true, Relaxed);
        self.deframer.receive(bytes, &mut sink(&self.stream));
    }

    /// A transfer failed. Returns whether another is worth trying; if not, the camera needs service.
    pub fn error(&mut self) -> bool {
        self.deframer.lose();
        self.errors = self.errors.saturating_add(1);
        let can_go_on = self.packing() == Packing::Isochronous && self.deframer.can_recover();
        if !can_go_on || self.errors > TOLERATED_ERRORS {
            self.health.is_broken.store(true, Relaxed);
        }
        !self.health.is_broken.load(Relaxed)
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.deframer.interrupt(&mut sink(&self.stream));
    }
}
