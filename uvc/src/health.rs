// SPDX-License-Identifier: BSD-2-Clause
//! What a receiver tells whoever looks after its pipe.

use core::fmt;
use core::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Each transfer on a refused endpoint takes a quarter of a second to time out.
const REFUSED_TRANSFERS: u64 = 12;
const ADMISSION_MS: u32 = 3500;
const POLL_MS: u32 = 5;
/// Fewer damaged frames than this say nothing of the setting.
const STARVED_FRAMES: u64 = 4;

/// It has one writer at a time, under the pipe's mutex. Relaxed: readers only want an estimate.
#[derive(Default)]
pub struct Counter(AtomicU64);

impl Counter {
    pub fn add_one(&self) {
        self.0.store(self.get().wrapping_add(1), Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Of one pipe, since it was opened.
#[derive(Default)]
pub struct Health {
    /// Relaxed: the taskqueue orders it before the service that the break schedules.
    is_broken: AtomicBool,
    /// Or bulk transfers. The empty ones are not among them.
    pub packets: Counter,
    pub empty_packets: Counter,
    /// The packets that had picture data, and not just a header.
    pub pieces: Counter,
    pub failed_transfers: Counter,
    pub late_transfers: Counter,
    pub whole_frames: Counter,
    pub damaged_frames: Counter,
    /// Those whose timestamps came from the camera's clock.
    pub clocked_frames: Counter,
}

impl Health {
    pub fn is_broken(&self) -> bool {
        self.is_broken.load(Relaxed)
    }

    pub fn set_broken(&self) {
        self.is_broken.store(true, Relaxed);
    }

    /// Waits for a new isochronous pipe's first transfer. On an endpoint that the controller has
    /// refused they all fail, while for a camera that is slow to start they come back empty.
    pub fn is_admitted(&self, mut sleep: impl FnMut(u32)) -> bool {
        for _ in 0..ADMISSION_MS / POLL_MS {
            if self.packets.get() > 0 || self.empty_packets.get() > 0 {
                return true;
            }
            if self.failed_transfers.get() >= REFUSED_TRANSFERS {
                break;
            }
            sleep(POLL_MS);
        }
        self.failed_transfers.get() == 0
    }

    /// Whether too small a setting would explain how the stream fares.
    pub fn seems_starved(&self, is_failing: bool) -> bool {
        let (whole, damaged) = (self.whole_frames.get(), self.damaged_frames.get());
        is_failing && whole == 0 || damaged >= STARVED_FRAMES && damaged > whole
    }

    pub fn count_packet(&self, size: usize) {
        if size == 0 { &self.empty_packets } else { &self.packets }.add_one();
    }

    pub fn count_frame(&self, is_damaged: bool) {
        if is_damaged { &self.damaged_frames } else { &self.whole_frames }.add_one();
    }
}

impl fmt::Display for Health {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counters = [
            ("packets", &self.packets),
            ("empty", &self.empty_packets),
            ("data", &self.pieces),
            ("failed", &self.failed_transfers),
            ("late", &self.late_transfers),
            ("whole", &self.whole_frames),
            ("damaged", &self.damaged_frames),
            ("clocked", &self.clocked_frames),
        ];
        counters.iter().try_for_each(|(name, counter)| write!(out, " {name}={}", counter.get()))
    }
}
