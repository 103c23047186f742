// SPDX-License-Identifier: BSD-2-Clause
//! What the run has achieved. The counters are in shared memory, so a kill loses none.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use videobus_tests::*;

#[derive(Clone, Copy)]
pub enum Feat {
    Call,
    Success,
    Frame,
    RingFrame,
    ClassicFrame,
    Mapping,
    Fork,
    Creation,
    Removal,
    RecordFlip,
    Kill,
    DeviceDeath,
    Unplug,
    DriverUnload,
    Unload,
}

/// In the order of [`Feat`].
const NAMES: [&str; 15] = [
    "calls",
    "calls that succeeded",
    "frames captured",
    "ring frames",
    "classic frames",
    "mappings",
    "forks",
    "buses created",
    "buses removed",
    "flips of kern.video.record",
    "processes killed",
    "userland devices killed",
    "USB unplugs",
    "unloads of uvc",
    "unloads of videobus",
];

/// A counter for each feat, and then a flag for each ioctl that has succeeded.
#[derive(Clone, Copy)]
pub struct Tally(&'static [&'static AtomicU32]);

impl Tally {
    pub fn new() -> Self {
        let count = NAMES.len() + COMMANDS.len();
        let memory: &'static Mapping =
            Box::leak(Box::new(Mapping::shared_with_children(4 * count)));
        Self((0..count).map(|index| memory.word(4 * index)).collect::<Vec<_>>().leak())
    }

    pub fn count(self, feat: Feat) {
        self.0[feat as usize].fetch_add(1, Relaxed);
    }

    pub fn note_success(self, command: u32) {
        if let Some(index) = COMMANDS.iter().position(|&(_, known)| known == command) {
            self.0[NAMES.len() + index].store(1, Relaxed);
        }
    }

    /// The names of the ioctls that have, or have not, succeeded.
    pub fn commands(self, succeeded: bool) -> Vec<&'static str> {
        let flags = COMMANDS.iter().zip(&self.0[NAMES.len()..]);
        let wanted = flags.filter(|(_, flag)| (flag.load(Relaxed) != 0) == succeeded);
        wanted.map(|((name, _), _)| *name).collect()
    }
}

/// The sums of a [`Tally`], whose own counters would wrap in a long run.
#[derive(Default)]
pub struct Totals([u64; NAMES.len()]);

impl Totals {
    pub fn collect(&mut self, tally: Tally) {
        for (total, counter) in self.0.iter_mut().zip(tally.0) {
            *total += u64::from(counter.swap(0, Relaxed));
        }
    }

    pub fn missing(&self) -> Vec<&'static str> {
        NAMES.into_iter().zip(self.0).filter(|&(_, total)| total == 0).map(|(n, _)| n).collect()
    }

    pub fn print(&self) {
        NAMES.into_iter().zip(self.0).for_each(|(name, total)| println!("{total:>12}  {name}"));
    }
}
