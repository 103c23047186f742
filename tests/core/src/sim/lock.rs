// SPDX-License-Identifier: BSD-2-Clause
//! The two kinds of lock, and what is forbidden under a mutex.

use std::cell::Cell;
use std::ffi::CStr;
use std::ops::{Deref, DerefMut};
use std::{sync, thread};

use videobus::platform::{self, Nanos};
use videobus::{Errno, Result};

use super::{Patience, Scheduler, heap, make};

thread_local! {
    /// Those of the simulated thread that is running.
    static MUTEXES: Cell<u32> = const { Cell::new(0) };
    static SLEEP_LOCKS: Cell<u32> = const { Cell::new(0) };
}

pub(super) fn forbid_under_mutex<S: Scheduler>(action: &str) {
    if MUTEXES.get() > 0 && !thread::panicking() {
        S::fail(format_args!("{action} under a mutex"));
    }
}

/// Runs other simulated threads, which answer for their own mutexes and allocations.
pub(crate) fn switched_out(others: impl FnOnce()) {
    let held = MUTEXES.take();
    heap::aside(others);
    MUTEXES.set(held);
}

/// Whether any call, asleep or not, holds a sleep lock.
pub fn holds_sleep_lock() -> bool {
    SLEEP_LOCKS.get() > 0
}

struct Lock<S: Scheduler, T> {
    name: &'static str,
    object: S::Object,
    /// Only a mutex has them.
    sleepers: Option<S::Object>,
    /// Never contended: the scheduler keeps the holders apart.
    value: sync::Mutex<T>,
}

pub struct Mutex<S: Scheduler, T>(Lock<S, T>);
pub struct SleepLock<S: Scheduler, T>(Lock<S, T>);

pub struct Guard<'a, S: Scheduler, T> {
    lock: &'a Lock<S, T>,
    /// `None` while asleep.
    value: Option<sync::MutexGuard<'a, T>>,
    allocations: u64,
}

impl<S: Scheduler, T> Lock<S, T> {
    fn new(name: &'static CStr, is_mutex: bool, value: T) -> Result<Self> {
        let name = name.to_str().expect("a name is ASCII");
        make::<S, _>(|| {
            let (object, sleepers) = (S::object(name), is_mutex.then(|| S::object(name)));
            Self { name, object, sleepers, value: value.into() }
        })
    }

    fn tally(&self, change: i32) {
        let held = if self.sleepers.is_some() { &MUTEXES } else { &SLEEP_LOCKS };
        held.set(held.get().wrapping_add_signed(change));
    }

    fn take(&self, patience: Patience) -> Option<Guard<'_, S, T>> {
        if self.sleepers.is_none() {
            forbid_under_mutex::<S>("taking a sleep lock");
        }
        S::acquire(&self.object, patience).then(|| {
            self.tally(1);
            let value = Some(self.value.lock().unwrap_or_else(sync::PoisonError::into_inner));
            Guard { lock: self, value, allocations: heap::allocations() }
        })
    }

    fn await_turn(&self) -> Guard<'_, S, T> {
        self.take(Patience::Endless).expect("nothing else ends this wait")
    }
}

impl<S: Scheduler, T> Guard<'_, S, T> {
    fn release(&mut self) {
        let Some(value) = self.value.take() else { return };
        let is_mutex = self.lock.sleepers.is_some();
        let has_allocated = heap::allocations() != self.allocations;
        drop(value);
        self.lock.tally(-1);
        S::release(&self.lock.object, !is_mutex);
        if is_mutex && has_allocated && !thread::panicking() {
            S::fail(format_args!("allocating under a mutex, {}", self.lock.name));
        }
    }
}

impl<S: Scheduler, T> Drop for Guard<'_, S, T> {
    fn drop(&mut self) {
        self.release();
    }
}

impl<S: Scheduler, T> Deref for Guard<'_, S, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("it is locked")
    }
}

impl<S: Scheduler, T> DerefMut for Guard<'_, S, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("it is locked")
    }
}

impl<S: Scheduler, T: Send> platform::Mutex<T> for Mutex<S, T> {
    type Guard<'a>
        = Guard<'a, S, T>
    where
        T: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        Lock::new(name, true, value).map(Self)
    }

    fn lock(&self) -> Guard<'_, S, T> {
        self.0.await_turn()
    }

    fn wait(guard: &mut Guard<'_, S, T>, deadline: Option<Nanos>) -> Result {
        let lock = guard.lock;
        let sleepers = lock.sleepers.as_ref().expect("it is a mutex");
        let ticket = S::enlist(sleepers);
        guard.release();
        forbid_under_mutex::<S>("sleeping");
        let woken = S::sleep(sleepers, ticket, deadline);
        *guard = lock.await_turn();
        woken
    }

    fn wait_uninterruptibly(guard: &mut Guard<'_, S, T>) {
        if !S::HAS_THREADS {
            S::fail(format_args!(
                "waiting on {} for a thread that does not exist",
                guard.lock.name
            ));
        }
        // A signal counts as a spurious wake-up.
        let _ = Self::wait(guard, None);
    }

    fn wake_all(&self) {
        self.0.sleepers.iter().for_each(S::wake_all);
    }
}

impl<S: Scheduler, T: Send> platform::SleepLock<T> for SleepLock<S, T> {
    type Guard<'a>
        = Guard<'a, S, T>
    where
        T: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        Lock::new(name, false, value).map(Self)
    }

    fn lock(&self) -> Result<Guard<'_, S, T>> {
        self.0.take(Patience::UntilSignal).ok_or(Errno::EINTR)
    }

    fn lock_uninterruptibly(&self) -> Guard<'_, S, T> {
        self.0.await_turn()
    }

    fn try_lock(&self) -> Option<Guard<'_, S, T>> {
        self.0.take(Patience::None)
    }
}
