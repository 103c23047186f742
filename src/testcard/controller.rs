// SPDX-License-Identifier: BSD-2-Clause
//! A controller of the test card: paints a frame at each tick of a timer.

use alloc::sync::Arc;

use super::decoder::Decoder;
use super::scene::Scene;
use crate::Result;
use crate::picture::paint::Painter;
use crate::platform::{Job, Mutex, Nanos, Platform, Timer};
use crate::stream::{Assembler, Completion, Controller, Feed, Payload};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Delivery {
    Borrow,
    Payloads,
}

pub(super) struct Grabber<P: Platform> {
    decoders: [Arc<Decoder>; 2],
    delivery: Delivery,
    timer: P::Mutex<Option<P::Timer>>,
}

impl<P: Platform> Grabber<P> {
    pub fn new(decoders: [Arc<Decoder>; 2], delivery: Delivery) -> Result<Self> {
        Ok(Self { decoders, delivery, timer: P::Mutex::new(c"videobus testcard", None)? })
    }
}

impl<P: Platform> Controller<P> for Grabber<P> {
    fn start(&self, feed: Feed<P>) -> Result {
        let assembler = (self.delivery == Delivery::Payloads).then(|| Assembler::new(feed.clone()));
        let timer = P::Timer::start(Capture {
            decoders: self.decoders.clone(),
            painter: Painter::new(feed.format())?,
            assembler: assembler.transpose()?,
            feed,
            frame: 0,
            due: P::now(),
        })?;
        *self.timer.lock() = Some(timer);
        Ok(())
    }

    fn stop(&self) {
        let timer = self.timer.lock().take();
        drop(timer);
    }
}

struct Capture<P: Platform> {
    decoders: [Arc<Decoder>; 2],
    feed: Feed<P>,
    assembler: Option<Assembler<P>>,
    painter: Painter,
    frame: u32,
    due: Nanos,
}

impl<P: Platform> Capture<P> {
    fn capture(&mut self, now: Nanos) {
        let format = self.feed.format();
        let sources = self.decoders.each_ref().map(|decoder| decoder.source());
        let mut scene = Scene::new(format.width, format.height, self.frame, sources);

        if let Some(assembler) = &mut self.assembler {
            let payload = Payload { frame_number: self.frame & 1 == 1, ..Payload::default() };
            let painted = self.painter.paint(&mut scene, &mut |row| {
                assembler.submit(payload, row);
                Ok(())
            });
            assembler
                .submit(Payload { end_of_frame: true, damaged: painted.is_err(), ..payload }, &[]);
        } else if let Some(loan) = self.feed.borrow() {
            // Should this fail, dropping the loan flags the frame.
            if let Ok(used) = loan.buffer().write_with(|sink| self.painter.paint(&mut scene, sink))
            {
                loan.complete(Completion { used, timestamp: Some(now), damaged: false });
            }
        } else {
            self.feed.skip();
        }
    }
}

impl<P: Platform> Job for Capture<P> {
    fn run(&mut self, now: Nanos) -> Option<Nanos> {
        self.capture(now);
        self.frame = self.frame.wrapping_add(1);
        self.due = self.feed.format().interval.next_after(self.due, P::now());
        Some(self.due)
    }
}
