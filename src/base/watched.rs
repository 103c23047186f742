// SPDX-License-Identifier: BSD-2-Clause
//! A value whose changes subscribers can notice without being on any list.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::base::atomic::{AtomicI32, AtomicU32, AtomicU64};
use crate::base::platform::Nanos;

/// Neither readers nor writers need a lock. `changes` orders the other two, which are relaxed.
pub(crate) struct Watched {
    value: AtomicI32,
    changes: AtomicU32,
    changed_at: AtomicU64,
}

impl Watched {
    pub fn new(value: i32) -> Self {
        Self { value: value.into(), changes: 0.into(), changed_at: 0.into() }
    }

    pub fn get(&self) -> i32 {
        self.value.load(Relaxed)
    }

    pub fn set(&self, value: i32, now: Nanos) {
        if self.value.swap(value, Relaxed) != value {
            self.changed_at.store(now, Relaxed);
            // Last, or a subscriber could count this change as reported, with the old value.
            self.changes.fetch_add(1, Release);
        }
    }

    /// Wraps around. What is read afterwards is at least this new, as is all that the writer stored
    /// before it.
    pub fn changes(&self) -> u32 {
        self.changes.load(Acquire)
    }

    pub fn changed_at(&self) -> Nanos {
        self.changed_at.load(Relaxed)
    }
}
