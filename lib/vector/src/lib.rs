// SPDX-License-Identifier: BSD-2-Clause
//! The converter's row kernels in SSSE3. The kernel's Rust may not touch vector registers, so they
//! are C, which the module's makefile and the hosted runtime's build script each compile.

#![no_std]
#![cfg(target_arch = "x86_64")]
#![deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

#[allow(dead_code, non_camel_case_types)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/sys.rs"));
}

use core::cell::Cell;
use core::mem::offset_of;

use videobus::picture::kernels::{self, BLOCK, Filter, Kernels, Mix, Octet, Shuffle};

const _: () = assert!(
    BLOCK == sys::VBV_BLOCK as usize
        && kernels::FRACTION_BITS == sys::VBV_FRACTION_BITS
        && kernels::GAIN_BITS == sys::VBV_GAIN_BITS
        && kernels::WEIGHT_BITS == sys::VBV_WEIGHT_BITS
        && size_of::<Octet>() == size_of::<sys::vbv_octet>()
        && align_of::<Octet>() == align_of::<sys::vbv_octet>()
        && offset_of!(Octet, weights) == offset_of!(sys::vbv_octet, weights)
        && offset_of!(Octet, start) == offset_of!(sys::vbv_octet, start)
);

/// Some tens of microseconds of work.
const SAMPLES_BETWEEN_PAUSES: usize = 1 << 18;

pub struct Ssse3<Pause> {
    pause: Pause,
    samples_since_pause: Cell<usize>,
}

impl<Pause: Fn()> Ssse3<Pause> {
    /// It calls `pause` often, at times when the vector registers hold nothing.
    ///
    /// # Safety
    ///
    /// The processor has SSSE3. The value stays with this thread, which may use the vector
    /// registers for as long as the value exists, except during `pause`.
    pub unsafe fn new(pause: Pause) -> Self {
        Self { pause, samples_since_pause: Cell::new(0) }
    }

    fn spend(&self, samples: usize) {
        self.samples_since_pause.update(|spent| spent + samples);
        if self.samples_since_pause.get() > SAMPLES_BETWEEN_PAUSES {
            (self.pause)();
            self.samples_since_pause.set(samples);
        }
    }

    /// The samples in whole blocks that all the rows have, and that there is room for.
    fn count<T>(&self, rows: &[&[T]], room: usize) -> usize {
        let count = rows.iter().map(|row| row.len()).fold(room, usize::min) / BLOCK * BLOCK;
        self.spend(count);
        count
    }
}

impl<Pause: Fn()> Kernels for Ssse3<Pause> {
    fn pick(&self, bytes: &[u8], step: usize, offset: usize, out: &mut [u8]) {
        let groups = bytes.len().checked_div(step).unwrap_or(0);
        let count = self.count(&[out], groups);
        // SAFETY: `bytes` has `count` steps, and `out` as many bytes.
        unsafe { sys::vbv_pick(bytes.as_ptr(), step, offset, out.as_mut_ptr(), count) }
    }

    fn blend(&self, rows: [&[u8]; 4], weights: [i16; 4], adds: bool, out: &mut [i16]) {
        let (count, rows) = (self.count(&rows, out.len()), rows.map(<[_]>::as_ptr));
        // SAFETY: every row has `count` samples.
        unsafe { sys::vbv_blend(rows.as_ptr(), weights.as_ptr(), adds, out.as_mut_ptr(), count) }
    }

    fn blend_bytes(&self, rows: [&[u8]; 4], weights: [i16; 4], out: &mut [u8]) {
        let (count, rows) = (self.count(&rows, out.len()), rows.map(<[_]>::as_ptr));
        // SAFETY: every row has `count` samples.
        unsafe { sys::vbv_blend_bytes(rows.as_ptr(), weights.as_ptr(), out.as_mut_ptr(), count) }
    }

    fn resample(&self, row: &[i16], filter: &Filter, out: &mut [i16]) {
        let (starts, weights) = (filter.starts(), filter.weights().as_flattened());
        let (count, quads) = (starts.len(), filter.quads());
        if row.len() < filter.reach() || out.len() < count {
            return;
        }
        self.spend(count * quads);
        let (row, out) = (row.as_ptr(), out.as_mut_ptr());
        // SAFETY: a filter has whole blocks of outputs, each with `quads` fours of weights, and
        // none of those is for a sample beyond its reach.
        unsafe { sys::vbv_resample(row, starts.as_ptr(), weights.as_ptr(), quads, out, count) }
    }

    fn shuffle(&self, row: &[u8], shuffle: &Shuffle, out: &mut [i16]) {
        let octets = shuffle.octets();
        let count = self.count(&[out], 8 * octets.len());
        if row.len() >= shuffle.reach() {
            // SAFETY: there are octets for `count` outputs, and none reads beyond the reach.
            unsafe {
                sys::vbv_shuffle(row.as_ptr(), octets.as_ptr().cast(), out.as_mut_ptr(), count)
            }
        }
    }

    fn mix(&self, rows: [&[i16]; 3], Mix { gains, bias }: &Mix, out: &mut [u8]) {
        let (count, rows) = (self.count(&rows, out.len()), rows.map(<[_]>::as_ptr));
        // SAFETY: every row has `count` samples.
        unsafe { sys::vbv_mix(rows.as_ptr(), gains.as_ptr(), *bias, out.as_mut_ptr(), count) }
    }

    fn weave2(&self, rows: [&[u8]; 2], out: &mut [u8]) {
        let (count, rows) = (self.count(&rows, out.len() / 2), rows.map(<[_]>::as_ptr));
        // SAFETY: both rows have `count` samples, and `out` has room for them all.
        unsafe { sys::vbv_weave2(rows.as_ptr(), out.as_mut_ptr(), count) }
    }

    fn weave3(&self, rows: [&[u8]; 3], out: &mut [u8]) {
        let (count, rows) = (self.count(&rows, out.len() / 3), rows.map(<[_]>::as_ptr));
        // SAFETY: every row has `count` samples, and `out` has room for them all.
        unsafe { sys::vbv_weave3(rows.as_ptr(), out.as_mut_ptr(), count) }
    }
}
