// SPDX-License-Identifier: BSD-2-Clause
//! A running stream as a chip sees it: which frames it wants, and the buffers for them.

use videobus_driver::{Completion, Fault, Format, Nanos};

use crate::raster::nanos;
use crate::{Buffer, Layout, Raster, Supply};

/// V4L2's timestamps count microseconds.
const TIMESTAMP_STEP: Nanos = 1000;

pub struct Feed<S> {
    pub layout: Layout,
    supply: S,
    /// Between the signal's frames, and between the stream's.
    period: Nanos,
    interval: Nanos,
    /// A frame is wanted once the signal has run for an interval.
    credit: Nanos,
    last_timestamp: Nanos,
}

impl<S: Supply> Feed<S> {
    pub fn new(supply: S, format: &Format, raster: Raster) -> Self {
        let (layout, period) = (Layout::new(format), raster.period());
        let interval = nanos(format.interval).max(period);
        Self { layout, supply, period, interval, credit: interval, last_timestamp: 0 }
    }

    /// Whether the stream's rate calls for the signal's next frame.
    pub fn wants_frame(&self) -> bool {
        self.credit >= self.interval
    }

    /// Moves on to the frame after that one.
    pub fn advance(&mut self) {
        self.credit = self.credit.checked_sub(self.interval).unwrap_or(self.credit) + self.period;
    }

    /// The same for a frame that is not captured.
    pub fn pass(&mut self) {
        if self.wants_frame() {
            self.supply.skip();
        }
        self.advance();
    }

    pub fn borrow(&self) -> Option<S::Buffer> {
        self.supply.borrow(self.layout.format.size)
    }

    pub fn report(&self, fault: Fault) {
        self.supply.report(fault);
    }

    /// `began` is an estimate, which a late interrupt can put out of order.
    pub fn complete(&mut self, buffer: S::Buffer, began: Nanos, damaged: bool) {
        self.last_timestamp = began.max(self.last_timestamp + TIMESTAMP_STEP);
        let (used, timestamp) = (self.layout.format.size, Some(self.last_timestamp));
        buffer.complete(Completion { used, timestamp, damaged });
    }
}
