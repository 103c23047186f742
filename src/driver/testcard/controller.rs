// SPDX-License-Identifier: BSD-2-Clause
//! A controller of the test card: paints a frame at each tick.

use alloc::sync::Arc;

use super::decoder::Decoder;
use super::scene::Scene;
use crate::base::Result;
use crate::base::picture::Format;
use crate::base::picture::paint::Painter;
use crate::base::platform::{Platform, SleepLock};
use crate::stream::{Completion, Controller, DriverStream, Payload};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Delivery {
    Borrow,
    Payloads,
}

struct Capture {
    painter: Painter,
    frame: u32,
}

pub(super) struct Grabber<P: Platform> {
    decoders: [Arc<Decoder>; 2],
    delivery: Delivery,
    capture: P::SleepLock<Option<Capture>>,
}

impl<P: Platform> Grabber<P> {
    pub fn new(decoders: [Arc<Decoder>; 2], delivery: Delivery) -> Result<Self> {
        Ok(Self { decoders, delivery, capture: P::SleepLock::new(c"videobus testcard", None)? })
    }
}

impl<P: Platform> Controller<DriverStream<P>, Format> for Grabber<P> {
    fn start(&self, _: &DriverStream<P>, format: &Format) -> Result {
        let capture = Capture { painter: Painter::new(format)?, frame: 0 };
        *self.capture.lock_uninterruptibly() = Some(capture);
        Ok(())
    }

    fn stop(&self) {
        *self.capture.lock_uninterruptibly() = None;
    }

    fn tick(&self, stream: &DriverStream<P>, format: &Format) {
        let Some(capture) = &mut *self.capture.lock_uninterruptibly() else { return };
        let sources = self.decoders.each_ref().map(|decoder| decoder.source());
        let mut scene = Scene::new(format.width, format.height, capture.frame, sources);
        // Neither fails while the stream runs.
        let _ = match self.delivery {
            Delivery::Borrow => capture.fill_loan(stream, &mut scene),
            Delivery::Payloads => capture.submit_rows(stream, &mut scene),
        };
        capture.frame = capture.frame.wrapping_add(1);
    }
}

impl Capture {
    fn fill_loan<P: Platform>(&mut self, stream: &DriverStream<P>, scene: &mut Scene) -> Result {
        let timestamp = Some(P::now());
        let Ok(lent) = stream.borrow() else { return stream.skip() };
        let painted = lent.buffer.write_with(|sink| self.painter.paint(scene, sink));
        let (used, damaged) = (painted.unwrap_or(0), painted.is_err());
        stream.complete(lent.loan, Completion { used, timestamp, damaged })
    }

    fn submit_rows<P: Platform>(&mut self, stream: &DriverStream<P>, scene: &mut Scene) -> Result {
        let payload = Payload { frame_number: self.frame & 1 == 1, ..Payload::default() };
        let painted = self.painter.paint(scene, &mut |row| stream.submit(payload, row));
        stream.submit(Payload { end_of_frame: true, damaged: painted.is_err(), ..payload }, &[])
    }
}
