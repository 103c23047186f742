// SPDX-License-Identifier: BSD-2-Clause
//! A scheduler with one thread: a lock that is held cannot be waited for.
//!
//! Its clock moves only when it is told to, or when a call sleeps. [`time::while_asleep`] says what
//! other threads would do meanwhile.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use videobus::Result;
use videobus::platform::Nanos;

use super::{Notifier, Patience, Scheduler, forget_nodes, time, wired};

pub struct Solo;

pub struct Object {
    name: &'static str,
    is_locked: AtomicBool,
    wakeups: AtomicUsize,
}

impl Scheduler for Solo {
    const PAGE_SIZE: usize = 4096;
    const HAS_THREADS: bool = false;
    type Object = Object;
    type Timer = time::Timer;

    fn object(name: &'static str) -> Object {
        Object { name, is_locked: false.into(), wakeups: 0.into() }
    }

    fn now() -> Nanos {
        time::now()
    }

    /// A call that finds the lock held by one that is asleep gets a signal.
    fn acquire(lock: &Object, patience: Patience) -> bool {
        let is_free = !lock.is_locked.swap(true, Relaxed);
        let is_signalled = patience == Patience::UntilSignal && time::is_anyone_asleep();
        assert!(is_free || is_signalled || patience == Patience::None, "deadlock on {}", lock.name);
        is_free
    }

    fn release(lock: &Object, _: bool) {
        lock.is_locked.store(false, Relaxed);
    }

    fn enlist(queue: &Object) -> usize {
        queue.wakeups.load(Relaxed)
    }

    fn sleep(queue: &Object, ticket: usize, deadline: Option<Nanos>) -> Result {
        time::sleep(&|| queue.wakeups.load(Relaxed) != ticket, deadline)
    }

    fn wake_all(queue: &Object) {
        queue.wakeups.fetch_add(1, Relaxed);
    }

    fn fail(why: fmt::Arguments<'_>) -> ! {
        panic!("{why}")
    }

    /// Also readies the machine for the next load.
    fn leaks() -> Option<String> {
        let left = (forget_nodes(), time::reset(), wired());
        (left != (0, 0, 0)).then(|| format!("nodes, timers and wired bytes: {left:?}"))
    }
}

impl Notifier<Solo> {
    /// How often it has fired.
    pub fn count(&self) -> u64 {
        self.0.wakeups.load(Relaxed) as u64
    }
}
