// SPDX-License-Identifier: BSD-2-Clause
//! Arms the bridge field by field, and hands back the buffers that it has filled.
//!
//! Each field is armed while the other kind goes by, so the interrupt has one field's time. The
//! bridge does not tell in which order two fields came; that has to follow from what was still
//! awaited after each arming. A frame whose fields may not belong together is flagged.

use videobus_driver::{Fault, Field};
use videobus_pci::{BufferOf, Feed, Host, Raster, Watchdog};

use crate::saa7116::{self, FIELD_CAPTURED, FIELD_STARTED, Status};
use crate::saa7196;

/// A frame of the signal. An interlaced one has the bottom field after its first.
struct Frame<H: Host> {
    /// A frame that the stream's rate leaves out passes its buffer on to the next.
    buffer: Option<BufferOf<H>>,
    has_first_field: bool,
    /// Its first field is sure to come before any bottom field that is armed for it.
    is_in_step: bool,
    /// It was meant to follow the frame before with no gap.
    is_chained: bool,
    damaged: bool,
}

impl<H: Host> Frame<H> {
    fn new(buffer: BufferOf<H>, is_chained: bool) -> Self {
        let buffer = Some(buffer);
        Self { buffer, has_first_field: false, is_in_step: false, is_chained, damaged: false }
    }

    fn arm(&mut self, host: &H, feed: &Feed<H::Supply>, field: Field) {
        let armed = self.buffer.as_ref().and_then(|to| saa7116::arm(host, &feed.layout, to, field));
        self.damaged |= armed.is_none();
    }

    /// Unless the top field is still to come, the bottom one may be from a later frame.
    fn arm_bottom(&mut self, host: &H, feed: &Feed<H::Supply>) {
        if feed.layout.is_interlaced() {
            self.arm(host, feed, Field::Bottom);
            self.damaged |= !Status::read(host).awaits(Field::Top);
        }
    }
}

pub struct Capture<H: Host> {
    feed: Feed<H::Supply>,
    route: u32,
    /// Not until the fields that were armed before the last halt have gone by.
    is_launched: bool,
    current: Option<Frame<H>>,
    /// Only once the current frame has its first field.
    next: Option<Frame<H>>,
    /// Whether an odd number of fields has started with no frame armed.
    is_mid_idle_frame: bool,
    had_signal: bool,
    watchdog: Watchdog,
}

impl<H: Host> Capture<H> {
    pub fn new(feed: Feed<H::Supply>, route: u32) -> Self {
        Self {
            feed,
            route,
            is_launched: false,
            current: None,
            next: None,
            is_mid_idle_frame: false,
            had_signal: true,
            watchdog: Watchdog::default(),
        }
    }

    fn first_field(&self) -> Field {
        if self.feed.layout.has(Field::Top) { Field::Top } else { Field::Bottom }
    }

    /// Stops the chip, flags the frames that it had, and begins again.
    pub fn restart(&mut self, host: &H) {
        saa7116::halt(host);
        self.is_launched = false;
        let frames = [self.current.take(), self.next.take()];
        for buffer in frames.into_iter().flatten().filter_map(|frame| frame.buffer) {
            self.feed.complete(buffer, host.now(), true);
        }
        self.refill(host);
    }

    pub fn refill(&mut self, host: &H) {
        if !self.is_launched && Status::read(host).is_idle() {
            saa7116::launch(host, &self.feed.layout, self.route);
            self.is_launched = true;
        }
        if self.current.is_some() {
            return self.chain_next(host);
        }
        if let Some(buffer) = self.is_launched.then(|| self.feed.borrow()).flatten() {
            self.begin(host, buffer);
        } else {
            self.enable_events(host, 0);
        }
    }

    /// Either field may come next. A bottom field that comes early is simply captured again.
    fn begin(&mut self, host: &H, buffer: BufferOf<H>) {
        let (mut frame, is_interlaced) =
            (Frame::new(buffer, false), self.feed.layout.is_interlaced());
        saa7116::enable_events(host, FIELD_CAPTURED, 0);
        if is_interlaced {
            frame.arm(host, &self.feed, Field::Bottom);
        }
        frame.arm(host, &self.feed, self.first_field());
        if !Status::read(host).awaits(Field::Bottom) {
            frame.arm_bottom(host, &self.feed);
        }
        self.current = Some(frame);
    }

    /// With nothing armed, the starts of fields tell how many frames go by.
    fn enable_events(&self, host: &H, acknowledged: u32) {
        let idle = if self.current.is_none() { FIELD_STARTED } else { 0 };
        saa7116::enable_events(host, FIELD_CAPTURED | idle, acknowledged);
    }

    fn chain_next(&mut self, host: &H) {
        let (first_field, has_next) = (self.first_field(), self.next.is_some());
        let waiting = self.current.as_mut().filter(|frame| frame.has_first_field && !has_next);
        let Some(current) = waiting else { return };
        let buffer =
            if self.feed.wants_frame() { self.feed.borrow() } else { current.buffer.take() };
        self.next = buffer.map(|buffer| {
            let mut next = Frame::new(buffer, true);
            next.arm(host, &self.feed, first_field);
            next.is_in_step = Status::read(host).awaits(Field::Bottom);
            next
        });
    }

    pub fn interrupt(&mut self, host: &H, raster: Raster) {
        let events = saa7116::events(host);
        if events == 0 {
            return;
        }
        self.watchdog.reset();
        if self.is_launched && self.current.is_none() && events & FIELD_STARTED != 0 {
            self.is_mid_idle_frame = !self.is_mid_idle_frame;
            if !self.is_mid_idle_frame {
                self.feed.pass();
            }
        }
        // Arming has a deadline, so it comes first. The second look catches a field that ended
        // just before the acknowledgement.
        self.follow(host, raster);
        self.enable_events(host, FIELD_CAPTURED | FIELD_STARTED);
        self.follow(host, raster);
        self.refill(host);
    }

    fn follow(&mut self, host: &H, raster: Raster) {
        // Every turn but the last ends a frame, and at most two were armed.
        for _ in 0..3 {
            if self.current.is_none() || !self.has_whole_frame(host) {
                break;
            }
            self.finish_frame(host, raster);
        }
    }

    fn has_whole_frame(&mut self, host: &H) -> bool {
        let status = Status::take(host);
        self.note_errors(status);
        let (is_interlaced, first_field) = (self.feed.layout.is_interlaced(), self.first_field());
        let Some(frame) = &mut self.current else { return false };
        let awaits_bottom = is_interlaced && status.awaits(Field::Bottom);
        if !frame.has_first_field {
            if status.awaits(first_field) {
                if is_interlaced && !awaits_bottom {
                    // That was the bottom field of the frame before.
                    frame.arm_bottom(host, &self.feed);
                    frame.is_in_step = true;
                    if core::mem::take(&mut frame.is_chained) {
                        self.feed.pass();
                    }
                }
                return false;
            }
            frame.has_first_field = true;
            frame.damaged |= is_interlaced && !awaits_bottom && !frame.is_in_step;
        }
        self.chain_next(host);
        !awaits_bottom
    }

    fn note_errors(&mut self, status: Status) {
        for field in [Field::Top, Field::Bottom] {
            let faults =
                [(status.overran(field), Fault::Fifo), (status.missed_memory(field), Fault::Dma)];
            for (_, fault) in faults.into_iter().filter(|&(happened, _)| happened) {
                self.feed.report(fault);
                let is_of_next = field == self.first_field() && self.next.is_some();
                let frame = if is_of_next { &mut self.next } else { &mut self.current };
                frame.iter_mut().for_each(|frame| frame.damaged = true);
            }
        }
    }

    fn finish_frame(&mut self, host: &H, raster: Raster) {
        let Some(frame) = core::mem::replace(&mut self.current, self.next.take()) else { return };
        let is_interlaced = self.feed.layout.is_interlaced();
        let began = host.now().saturating_sub(raster.period() >> u32::from(!is_interlaced));
        if let Some(next) = &mut self.current {
            next.arm_bottom(host, &self.feed);
        }
        // Only the decoder knows, and it can only be polled.
        let has_signal = saa7196::detect(host) == Some(raster);
        let had_signal = core::mem::replace(&mut self.had_signal, has_signal);
        if let Some(buffer) = frame.buffer {
            self.feed.complete(buffer, began, frame.damaged || !(had_signal && has_signal));
        }
        self.feed.advance();
        if self.current.is_none() {
            self.is_mid_idle_frame = false;
            if is_interlaced {
                self.feed.pass();
            }
        }
    }

    pub fn tick(&mut self, host: &H) {
        if self.watchdog.tick(host.now(), self.current.is_some() || !self.is_launched) {
            self.feed.report(Fault::Dma);
            // A chip that cannot be started has no frame to flag, and the reader must still hear.
            if let Some(buffer) = (!self.is_launched).then(|| self.feed.borrow()).flatten() {
                self.feed.complete(buffer, host.now(), true);
            }
            self.restart(host);
        }
    }
}
