// SPDX-License-Identifier: BSD-2-Clause
//! What a file and its copier both know, and how the program hears of it.

use alloc::sync::Arc;

use super::canvas::ControlPage;
use super::{ClassicFile, Ring};
use crate::base::abi::{self, meteor_counts};
use crate::base::platform::{Mutex, Nanos, Platform, Recipient};
use crate::base::{Call, Errno, Readiness, Result, fallible};
use crate::stream::{Counters, Dequeued};

pub(super) struct Progress<P: Platform> {
    /// While capturing on demand: the frame for the next request.
    pub newest: Option<Dequeued<P>>,
    /// No request wants a frame that began before this.
    pub not_before: Nanos,
    pub ring: Option<(Ring, ControlPage<P>)>,
    /// While capturing continuously: a frame has come since the last METEORGCOUNT.
    pub unseen: bool,
    /// What ended the capture.
    pub error: Option<Errno>,
    /// The two error counts are what to add to the stream's.
    counts: meteor_counts,
    signal: Option<(u32, Arc<P::Recipient>)>,
}

pub(super) struct Shared<P: Platform> {
    pub progress: P::Mutex<Progress<P>>,
}

fn counting_from(counts: &meteor_counts, stream: &Counters) -> meteor_counts {
    meteor_counts {
        fifo_errors: counts.fifo_errors.wrapping_sub(stream.fifo_errors),
        dma_errors: counts.dma_errors.wrapping_sub(stream.dma_errors),
        ..*counts
    }
}

impl<P: Platform> Shared<P> {
    pub fn new(stream: &Counters) -> Result<Arc<Self>> {
        let progress = Progress {
            newest: None,
            not_before: 0,
            ring: None,
            unseen: false,
            error: None,
            counts: counting_from(&abi::zeroed(), stream),
            signal: None,
        };
        fallible::arc(Self { progress: P::Mutex::new(c"videobus progress", progress)? })
    }

    pub fn readiness(&self) -> Readiness {
        let progress = self.progress.lock();
        let page = progress.ring.as_ref().map(|(_, page)| page.clone());
        let has_frame = progress.unseen || progress.newest.is_some();
        let failed = progress.error.is_some();
        drop(progress);
        let has_slot = page.is_some_and(|page| page.read().is_ok_and(|p| p.num_active_bufs > 0));

        let mut ready = Readiness::empty();
        ready.set(Readiness::READABLE, has_frame || has_slot);
        ready.set(Readiness::ERROR, failed);
        ready
    }

    /// Counts a frame of so many even and odd fields, and sends the signal.
    pub fn announce(&self, [even, odd]: [u64; 2]) {
        let mut progress = self.progress.lock();
        // METEORSCOUNT can start them anywhere.
        let counts = &mut progress.counts;
        counts.frames_captured = counts.frames_captured.wrapping_add(1);
        counts.even_fields_captured = counts.even_fields_captured.wrapping_add(even);
        counts.odd_fields_captured = counts.odd_fields_captured.wrapping_add(odd);
        let signal = progress.signal.clone();
        drop(progress);
        if let Some((_, recipient)) = signal {
            recipient.signal();
        }
    }

    pub fn fail(&self, error: Errno) {
        self.progress.lock().error = Some(error);
        self.progress.wake_all();
    }
}

impl<P: Platform> ClassicFile<P> {
    pub(super) fn counts(&self) -> meteor_counts {
        let stream = self.stream.counters();
        let mut progress = self.shared.progress.lock();
        progress.unseen = false;
        meteor_counts {
            fifo_errors: progress.counts.fifo_errors.wrapping_add(stream.fifo_errors),
            dma_errors: progress.counts.dma_errors.wrapping_add(stream.dma_errors),
            ..progress.counts
        }
    }

    pub(super) fn set_counts(&self, counts: &meteor_counts) -> Result {
        let counts = counting_from(counts, &self.stream.counters());
        self.shared.progress.lock().counts = counts;
        Ok(())
    }

    pub(super) fn signal_number(&self) -> u32 {
        self.shared.progress.lock().signal.as_ref().map_or(0, |(number, _)| *number)
    }

    pub(super) fn set_signal(&self, call: &Call<'_, P>, number: u32) -> Result {
        let mut signal = match number {
            0 | abi::METEOR_SIG_MODE_MASK => None,
            _ => Some((number, fallible::arc(P::Recipient::new(call.caller, number)?)?)),
        };
        // The old one is dropped after the mutex is.
        core::mem::swap(&mut self.shared.progress.lock().signal, &mut signal);
        Ok(())
    }
}
