// SPDX-License-Identifier: BSD-2-Clause
//! The part of the simulated platform that decides what runs when.

use std::fmt;

use videobus::Result;
use videobus::platform::{Nanos, Timer};

/// How long a thread waits for a lock that is held.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    None,
    UntilSignal,
    Endless,
}

/// Other threads may run within any call that takes an object.
pub trait Scheduler: 'static {
    const PAGE_SIZE: usize;
    /// Whether another thread can end a wait that no signal or deadline does.
    const HAS_THREADS: bool;
    /// A lock, a queue of sleepers, or anything else that threads can race for or leak.
    type Object: Send + Sync;
    type Timer: Timer;

    fn object(name: &'static str) -> Self::Object;
    fn now() -> Nanos;
    /// Returns whether this thread has got the lock.
    fn acquire(lock: &Self::Object, patience: Patience) -> bool;
    fn release(lock: &Self::Object, is_sleep_lock: bool);
    /// Comes before each copy to or from frame memory.
    fn touch(_memory: &Self::Object, _is_write: bool) {}
    /// Returns a ticket for `sleep`. A wake-up from now on ends that sleep, even before it begins.
    fn enlist(queue: &Self::Object) -> usize;
    fn sleep(queue: &Self::Object, ticket: usize, deadline: Option<Nanos>) -> Result;
    fn wake_all(queue: &Self::Object);
    /// Ends the test, for a rule is broken.
    fn fail(why: fmt::Arguments<'_>) -> !;
    /// Names what has outlived the unload, if anything has.
    fn leaks() -> Option<String>;
}
