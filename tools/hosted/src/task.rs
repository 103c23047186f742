// SPDX-License-Identifier: BSD-2-Clause
//! Threads that sleep, wake and take signals.
//!
//! A sleeper that reads a new generation or a signal must also see the change behind it, and
//! `is_stalled` compares several words. Nothing here is hot, so all are sequentially consistent.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};
use std::time::Duration;

use videobus::platform::{Nanos, Platform};
use videobus::{Errno, Result};

use crate::allocator::unobserved;
use crate::{Hosted, locked, witness};

/// What a thread waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    /// Something that may take any time, such as a frame or a process's answer.
    Event,
    SleepLock,
    /// Other code of the core, which is running.
    Progress,
}

struct Shared {
    thread: Thread,
    signalled: AtomicBool,
    /// Also says whether a signal ends the sleep.
    asleep_for: Mutex<Option<(Reason, bool)>>,
}

/// A handle on a thread that runs the core.
#[derive(Clone)]
pub struct Task(Arc<Shared>);

thread_local! {
    static CURRENT: Task = Task(Arc::new(Shared {
        thread: thread::current(),
        signalled: false.into(),
        asleep_for: None.into(),
    }));
}

/// Threads that wait for an event with a sleep lock held.
static SLEEPING_HOLDERS: AtomicUsize = AtomicUsize::new(0);

impl Task {
    pub fn current() -> Self {
        unobserved(|| CURRENT.with(Self::clone))
    }

    /// Every interruptible sleep of the thread fails with EINTR until [`Self::clear_signal`].
    pub fn signal(&self) {
        self.0.signalled.store(true, SeqCst);
        self.0.thread.unpark();
    }

    /// What returning from the system call does.
    pub fn clear_signal(&self) {
        self.0.signalled.store(false, SeqCst);
    }

    /// Whether the thread is in a wait, or queued for a sleep lock.
    pub fn is_asleep(&self) -> bool {
        locked(&self.0.asleep_for).is_some()
    }

    /// Whether it may stay asleep until a process does something.
    pub fn is_stalled(&self) -> bool {
        match *locked(&self.0.asleep_for) {
            Some((_, true)) if self.0.signalled.load(SeqCst) => false,
            Some((Reason::Event, _)) => true,
            Some((Reason::SleepLock, _)) => SLEEPING_HOLDERS.load(SeqCst) > 0,
            Some((Reason::Progress, _)) | None => false,
        }
    }
}

/// Where threads sleep. Read the generation, test the condition, and then wait for a later one.
#[derive(Default)]
pub(crate) struct WaitQueue {
    generation: AtomicU64,
    sleepers: Mutex<Vec<Task>>,
}

impl WaitQueue {
    pub fn generation(&self) -> u64 {
        self.generation.load(SeqCst)
    }

    pub fn wake_all(&self) {
        self.generation.fetch_add(1, SeqCst);
        locked(&self.sleepers).iter().for_each(|task| task.0.thread.unpark());
    }

    pub fn wait(&self, seen: u64, reason: Reason, deadline: Option<Nanos>) -> Result {
        self.sleep(seen, reason, deadline, true)
    }

    pub fn wait_uninterruptibly(&self, seen: u64, reason: Reason) {
        // With no signal and no deadline it cannot fail.
        let _ = self.sleep(seen, reason, None, false);
    }

    fn sleep(&self, seen: u64, reason: Reason, deadline: Option<Nanos>, catch: bool) -> Result {
        witness::forbid_under_mutex("sleeping");
        let task = Task::current();
        let holders = usize::from(reason == Reason::Event && witness::holds_sleep_lock());
        unobserved(|| locked(&self.sleepers).push(task.clone()));
        SLEEPING_HOLDERS.fetch_add(holders, SeqCst);
        *locked(&task.0.asleep_for) = Some((reason, catch));
        let outcome = loop {
            if catch && task.0.signalled.load(SeqCst) {
                break Err(Errno::EINTR);
            }
            if self.generation() != seen {
                break Ok(());
            }
            match deadline.map(|deadline| deadline.saturating_sub(Hosted::now())) {
                None => thread::park(),
                Some(0) => break Err(Errno::ETIMEDOUT),
                Some(left) => thread::park_timeout(Duration::from_nanos(left)),
            }
        };
        *locked(&task.0.asleep_for) = None;
        SLEEPING_HOLDERS.fetch_sub(holders, SeqCst);
        locked(&self.sleepers).retain(|other| !Arc::ptr_eq(&other.0, &task.0));
        outcome
    }
}
