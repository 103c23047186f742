// SPDX-License-Identifier: BSD-2-Clause
//! [`Solo`]'s clock and timers, and what happens while a call sleeps.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use videobus::platform::{self, Job, Nanos, SECOND};
use videobus::{Errno, Result};

use super::{Solo, forbid_under_mutex, heap, make};

const BOOT: Nanos = 100 * SECOND;
/// How often the timers run in one sleep or one step. Any timer may be late.
const ROUNDS: usize = 3;

type Others = Rc<dyn Fn() -> Result>;

struct Entry {
    id: u64,
    due: Option<Nanos>,
    /// `None` while it runs.
    job: Option<Box<dyn Job>>,
}

thread_local! {
    static NOW: Cell<Nanos> = const { Cell::new(BOOT) };
    static LAST_ID: Cell<u64> = const { Cell::new(0) };
    static SLEEPERS: Cell<u32> = const { Cell::new(0) };
    static TIMERS: RefCell<Vec<Entry>> = const { RefCell::new(Vec::new()) };
    static OTHERS: RefCell<Option<Others>> = const { RefCell::new(None) };
}

pub fn now() -> Nanos {
    NOW.get()
}

/// Moves the clock on, and runs the timers that are due.
pub fn pass(time: Nanos) {
    NOW.set(now() + time);
    for _ in 0..ROUNDS {
        let mut last = 0;
        while let Some((id, mut job)) = take_due_job(last) {
            let next = heap::aside(|| job.run(now()));
            with_entry(id, |entry| {
                // It may have been kicked meanwhile.
                (entry.due, entry.job) = (entry.due.or(next), Some(job));
            });
            last = id;
        }
    }
}

fn take_due_job(after: u64) -> Option<(u64, Box<dyn Job>)> {
    TIMERS.with_borrow_mut(|timers| {
        let is_due = |entry: &&mut Entry| entry.id > after && entry.due.is_some_and(|t| t <= now());
        let entry = timers.iter_mut().find(is_due)?;
        entry.due = None;
        Some((entry.id, entry.job.take().expect("a job sleeps")))
    })
}

fn with_entry(id: u64, change: impl FnOnce(&mut Entry)) {
    TIMERS.with_borrow_mut(|timers| change(timers.iter_mut().find(|one| one.id == id).unwrap()));
}

/// Runs `work`, and `others` whenever that sleeps. An error from `others` is a signal.
pub fn while_asleep<T>(others: impl Fn() -> Result + 'static, work: impl FnOnce() -> T) -> T {
    let outer = OTHERS.replace(Some(Rc::new(others)));
    let result = work();
    OTHERS.set(outer);
    result
}

pub(crate) fn is_anyone_asleep() -> bool {
    SLEEPERS.get() > 0
}

/// Ends only on a wakeup, the deadline or a signal. One that would never end gets a signal.
pub(crate) fn sleep(is_woken: &dyn Fn() -> bool, deadline: Option<Nanos>) -> Result {
    let others = OTHERS.with_borrow(Clone::clone);
    let end = deadline.unwrap_or(Nanos::MAX);
    SLEEPERS.set(SLEEPERS.get() + 1);
    let result = heap::aside(|| {
        for _ in 0..ROUNDS {
            if now() >= end {
                break;
            }
            others.as_ref().map_or(Ok(()), |others| others())?;
            let due = TIMERS.with_borrow(|timers| timers.iter().filter_map(|one| one.due).min());
            if let Some(due) = due.filter(|&due| due < end && !is_woken()) {
                pass(due.saturating_sub(now()));
            }
            if is_woken() {
                return Ok(());
            }
        }
        NOW.set(now().max(deadline.ok_or(Errno::EINTR)?));
        Err(Errno::ETIMEDOUT)
    });
    SLEEPERS.set(SLEEPERS.get() - 1);
    result
}

/// Turns the clock back, and returns how many timers there still were.
pub(crate) fn reset() -> usize {
    NOW.set(BOOT);
    let timers = TIMERS.take();
    let count = timers.len();
    if count > 0 {
        // Their jobs may own other timers, which would no longer be found.
        std::mem::forget(timers);
    }
    count
}

pub struct Timer(u64);

impl platform::Timer for Timer {
    fn start(job: impl Job) -> Result<Self> {
        let id = LAST_ID.get() + 1;
        LAST_ID.set(id);
        make::<Solo, _>(|| {
            let entry = Entry { id, due: Some(now()), job: Some(Box::new(job)) };
            TIMERS.with_borrow_mut(|timers| timers.push(entry));
            Self(id)
        })
    }

    fn kick(&self) {
        with_entry(self.0, |entry| entry.due = Some(now()));
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        forbid_under_mutex::<Solo>("dropping a timer");
        let entry = TIMERS.with_borrow_mut(|timers| {
            timers.remove(timers.iter().position(|entry| entry.id == self.0).unwrap())
        });
        assert!(entry.job.is_some() || std::thread::panicking(), "a job drops its own timer");
    }
}
