// SPDX-License-Identifier: BSD-2-Clause
//! Keeps the chip's chain of programs ahead of the signal, and hands back what it has filled.

use alloc::vec::Vec;

use videobus_driver::{Fault, Field, Result, fallible};
use videobus_pci::{BufferOf, DmaNeeds, Feed, Host, Raster, Watchdog};

use crate::registers::*;
use crate::risc::{self, Link, SLOTS};
use crate::{decoder, scaler};

/// The slot that ended last stays as it is, since the chip may be idling in it.
const DEPTH: usize = SLOTS - 1;
const STREAMS: usize = 2;

pub const DMA_NEEDS: DmaNeeds = DmaNeeds {
    buffers: (STREAMS * DEPTH) as u32,
    contiguous: false,
    program_words: risc::PROGRAM_WORDS,
};

/// Bits of INT_STAT.
const LOCK_CHANGED: u32 = 1 << 4 | 1 << 5;
const PROGRAM_ENDED: u32 = 1 << 11;
const OVERRUN: u32 = 1 << 12 | 1 << 13;
/// Parity errors in programs, aborted bus cycles, bad opcodes, and loss of step with the FIFO.
const ENGINE_FAILED: u32 = 0xf << 16;
const EVENTS: u32 = LOCK_CHANGED | PROGRAM_ENDED | OVERRUN | ENGINE_FAILED;
/// A busy bus or a poor signal could raise the others on every line, so they wait for these.
const INTERRUPTS: u32 = PROGRAM_ENDED | ENGINE_FAILED;

const CAPTURE_PICTURE: u32 = 0x3;
const CAPTURE_VBI: u32 = 0xc;
/// Bursts start at 32 words when packed, and at 16 when planar.
const FIFO_TRIGGERS: u32 = 3 << 2 | 2 << 4 | 2 << 6;
const FIFO_AND_RISC_ON: u32 = 3;
const LEAST_VBI_SAMPLES: u32 = 1600;

/// No DMA follows this.
pub fn halt(host: &impl Host) {
    host.write(INT_MASK, 0);
    host.write(GPIO_DMA_CTL, FIFO_TRIGGERS);
    host.write(CAP_CTL, 0);
    host.set_bus_master(false);
    host.write(INT_STAT, EVENTS);
    // The answer to a read cannot overtake the card's earlier writes.
    host.read(INT_STAT);
}

/// A frame of the signal, with a buffer for each stream that gets it.
struct Frame<H: Host> {
    buffers: [Option<BufferOf<H>>; STREAMS],
    damaged: bool,
}

struct Lane<H: Host> {
    feed: Feed<H::Supply>,
    /// Borrowed for the next frame to be queued.
    ready: Option<BufferOf<H>>,
}

pub struct Capture<H: Host> {
    /// A lane for each stream, and a frame for each slot. Both are too large for the stack.
    lanes: Vec<Option<Lane<H>>>,
    frames: Vec<Option<Frame<H>>>,
    /// The slot of the oldest frame, and how many are queued.
    head: usize,
    queued: usize,
    /// The end of the chain, while the chip runs.
    tail: Option<Link>,
    raster: Raster,
    watchdog: Watchdog,
    is_suspended: bool,
}

impl<H: Host> Capture<H> {
    pub fn new() -> Result<Self> {
        Ok(Self {
            lanes: fallible::filled(STREAMS, || None)?,
            frames: fallible::filled(SLOTS, || None)?,
            head: 0,
            queued: 0,
            tail: None,
            raster: Raster::Lines525,
            watchdog: Watchdog::default(),
            is_suspended: false,
        })
    }

    pub fn start(&mut self, host: &H, stream: usize, feed: Feed<H::Supply>, raster: Raster) {
        self.raster = raster;
        self.replace_lane(host, stream, Some(Lane { feed, ready: None }));
    }

    pub fn stop(&mut self, host: &H, stream: usize) {
        self.replace_lane(host, stream, None);
    }

    /// The other stream keeps its buffers, and begins its current frame again.
    fn replace_lane(&mut self, host: &H, stream: usize, lane: Option<Lane<H>>) {
        self.halt(host);
        let frames = self.frames.iter_mut().flatten();
        frames.filter_map(|frame| frame.buffers.get_mut(stream)).for_each(|buffer| *buffer = None);
        if let Some(place) = self.lanes.get_mut(stream) {
            *place = lane;
        }
        while self.queued > 0
            && self.frame(0).is_some_and(|f| f.buffers.iter().all(Option::is_none))
        {
            self.retire(host, 0);
        }
        self.refill(host);
    }

    pub fn set_suspended(&mut self, host: &H, is_suspended: bool) {
        self.halt(host);
        self.is_suspended = is_suspended;
        self.refill(host);
    }

    fn halt(&mut self, host: &H) {
        halt(host);
        self.tail = None;
    }

    fn slot(&self, position: usize) -> usize {
        (self.head + position) % SLOTS
    }

    fn frame(&mut self, position: usize) -> Option<&mut Frame<H>> {
        let slot = self.slot(position);
        self.frames.get_mut(slot)?.as_mut()
    }

    fn lanes(&mut self) -> impl Iterator<Item = &mut Lane<H>> {
        self.lanes.iter_mut().flatten()
    }

    pub fn refill(&mut self, host: &H) {
        if self.is_suspended {
            return;
        }
        let linked = if self.tail.is_some() { self.queued } else { 0 };
        while self.queued < DEPTH && self.borrow_for_next_frame() {
            self.queue_frame();
        }
        if linked == self.queued {
            return;
        }
        let was_running = self.tail.is_some();
        let mut tail = self.tail.unwrap_or_else(|| risc::write_prologue(host));
        for position in linked..self.queued {
            tail = self.append(host, tail, position).unwrap_or(tail);
        }
        self.tail = Some(tail);
        if !was_running {
            self.launch(host);
        }
    }

    /// Whether to queue the next frame now. A stream that has no buffer holds up the other only
    /// while the chip has work left.
    fn borrow_for_next_frame(&mut self) -> bool {
        let (mut starved, mut ready) = (false, false);
        for lane in self.lanes() {
            if lane.feed.wants_frame() && lane.ready.is_none() {
                lane.ready = lane.feed.borrow();
            }
            let is_ready = lane.ready.is_some() || !lane.feed.wants_frame();
            (starved, ready) = (starved || !is_ready, ready || is_ready);
        }
        ready && (!starved || self.queued <= 1)
    }

    fn queue_frame(&mut self) {
        let mut frame = Frame { buffers: [None, None], damaged: false };
        for (lane, buffer) in self.lanes.iter_mut().zip(&mut frame.buffers) {
            let Some(Lane { feed, ready }) = lane else { continue };
            *buffer = ready.take();
            if buffer.is_some() { feed.advance() } else { feed.pass() }
        }
        let slot = self.slot(self.queued);
        if let Some(place) = self.frames.get_mut(slot) {
            *place = Some(frame);
            self.queued += 1;
        }
    }

    fn append(&mut self, host: &H, tail: Link, position: usize) -> Option<Link> {
        let slot = self.slot(position);
        let frame = self.frames.get_mut(slot)?.as_mut()?;
        let target = |stream: usize| {
            let layout = &self.lanes.get(stream)?.as_ref()?.feed.layout;
            Some((layout, frame.buffers.get(stream)?.as_ref()?))
        };
        let link = risc::write_frame(host, slot, target(crate::PICTURE), target(crate::VBI));
        frame.damaged |= link.is_none();
        let link = link.or_else(|| risc::write_frame::<BufferOf<H>>(host, slot, None, None))?;
        tail.lead_to(host, slot);
        Some(link)
    }

    fn launch(&mut self, host: &H) {
        let format = |stream: usize| Some(self.lanes.get(stream)?.as_ref()?.feed.layout.format);
        let samples = format(crate::VBI).map_or(LEAST_VBI_SAMPLES, |vbi| vbi.width);
        scaler::prepare_vbi(host, self.raster, samples);
        let picture = format(crate::PICTURE);
        let settings = picture.and_then(|format| scaler::Settings::new(&format, self.raster).ok());
        let picture = settings.map_or(0, |settings| {
            settings.write(host);
            CAPTURE_PICTURE
        });
        host.set_bus_master(true);
        host.write(INT_STAT, EVENTS);
        host.write(INT_MASK, INTERRUPTS);
        host.write(RISC_STRT_ADD, host.program_address());
        host.write(CAP_CTL, CAPTURE_VBI | picture);
        host.write(GPIO_DMA_CTL, FIFO_TRIGGERS | FIFO_AND_RISC_ON);
        self.watchdog.reset();
    }

    /// Hands back the oldest frame, after which the chip has finished `later` more.
    fn retire(&mut self, host: &H, later: usize) {
        let frame = self.frames.get_mut(self.head).and_then(Option::take);
        let Some(Frame { buffers, damaged }) = frame else { return };
        (self.head, self.queued) = (self.slot(1), self.queued.saturating_sub(1));
        let period = self.raster.period();
        let began = host.now().saturating_sub(period * (later as u64 + 1));
        for (lane, buffer) in self.lanes.iter_mut().zip(buffers) {
            if let (Some(Lane { feed, .. }), Some(buffer)) = (lane, buffer) {
                let is_late_half = feed.layout.format.field == Field::Bottom;
                feed.complete(buffer, began + if is_late_half { period / 2 } else { 0 }, damaged);
            }
        }
    }

    fn spoil(&mut self, frames: usize) {
        for position in 0..frames.min(self.queued) {
            self.frame(position).into_iter().for_each(|frame| frame.damaged = true);
        }
    }

    fn report(&mut self, fault: Fault) {
        self.lanes().for_each(|lane| lane.feed.report(fault));
    }

    pub fn interrupt(&mut self, host: &H, needs_no_signal: bool) {
        if self.tail.is_none() {
            return;
        }
        let status = host.read(INT_STAT);
        // A card that has gone reads as all ones; the watchdog deals with it.
        if status & INTERRUPTS == 0 || status == u32::MAX {
            return;
        }
        host.write(INT_STAT, status & EVENTS);
        self.watchdog.reset();

        let ended = match status & PROGRAM_ENDED {
            0 => 0,
            _ => ((risc::reported_slot(status) + 1 + SLOTS - self.head) % SLOTS).min(self.queued),
        };
        let has_signal = status & LOCK_CHANGED == 0 && decoder::detect(host) == Some(self.raster);
        if status & OVERRUN != 0 {
            self.report(Fault::Fifo);
        }
        // These bits do not say when they were set, so the frame in progress is suspect too.
        if status & OVERRUN != 0 || !(has_signal || needs_no_signal) {
            self.spoil(ended + 1);
        }
        (0..ended).rev().for_each(|later| self.retire(host, later));
        if status & ENGINE_FAILED != 0 {
            self.abandon(host, 1);
        } else if self.queued == 0 {
            // The chip has begun to idle through a frame.
            self.lanes().for_each(|lane| lane.feed.pass());
        }
        self.refill(host);
    }

    pub fn tick(&mut self, host: &H) {
        if self.watchdog.tick(host.now(), self.tail.is_some() && self.queued > 0) {
            self.abandon(host, self.queued);
            self.refill(host);
        }
    }

    /// Stops the chip and flags its oldest frames. A refill starts it again.
    fn abandon(&mut self, host: &H, frames: usize) {
        self.halt(host);
        self.report(Fault::Dma);
        self.spoil(frames);
        (0..frames).for_each(|_| self.retire(host, 0));
    }
}
