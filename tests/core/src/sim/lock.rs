// SPDX-License-Identifier: BSD-2-Clause
//! Locks for one thread: a lock that is taken cannot be waited for.

use std::cell::Cell;
use std::ffi::CStr;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{sync, thread};

use videobus::platform::{self, Nanos};
use videobus::{Errno, Result};

use crate::sim::{heap, make, time};

thread_local! {
    static MUTEXES: Cell<u32> = const { Cell::new(0) };
    static SLEEP_LOCKS: Cell<u32> = const { Cell::new(0) };
}

pub(crate) fn forbid_under_mutex(action: &str) {
    assert!(MUTEXES.get() == 0 || thread::panicking(), "{action} under a mutex");
}

/// Whether a call that is asleep, or the current one, holds a sleep lock.
pub fn holds_sleep_lock() -> bool {
    SLEEP_LOCKS.get() > 0
}

struct Lock<T> {
    name: &'static CStr,
    value: sync::Mutex<T>,
}

impl<T> Lock<T> {
    fn try_take(&self) -> Option<sync::MutexGuard<'_, T>> {
        match self.value.try_lock() {
            Ok(guard) => Some(guard),
            Err(sync::TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(sync::TryLockError::WouldBlock) => None,
        }
    }

    fn take(&self) -> sync::MutexGuard<'_, T> {
        self.try_take().unwrap_or_else(|| panic!("deadlock on {:?}", self.name))
    }
}

pub struct Mutex<T> {
    lock: Lock<T>,
    wakeups: AtomicU64,
}

pub struct MutexGuard<'a, T> {
    mutex: &'a Mutex<T>,
    /// `None` while asleep.
    value: Option<sync::MutexGuard<'a, T>>,
    allocations: u64,
}

impl<T> MutexGuard<'_, T> {
    fn acquire(&mut self) {
        (self.value, self.allocations) = (Some(self.mutex.lock.take()), heap::allocations());
        MUTEXES.set(MUTEXES.get() + 1);
    }

    fn release(&mut self) {
        if self.value.take().is_some() {
            MUTEXES.set(MUTEXES.get() - 1);
            let is_clean = heap::allocations() == self.allocations || thread::panicking();
            assert!(is_clean, "allocating under {:?}", self.mutex.lock.name);
        }
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        self.release();
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().unwrap()
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().unwrap()
    }
}

impl<T: Send> platform::Mutex<T> for Mutex<T> {
    type Guard<'a>
        = MutexGuard<'a, T>
    where
        T: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        make(|| Self { lock: Lock { name, value: value.into() }, wakeups: 0.into() })
    }

    fn lock(&self) -> MutexGuard<'_, T> {
        let mut guard = MutexGuard { mutex: self, value: None, allocations: 0 };
        guard.acquire();
        guard
    }

    fn wait(guard: &mut MutexGuard<'_, T>, deadline: Option<Nanos>) -> Result {
        let wakeups = &guard.mutex.wakeups;
        let before = wakeups.load(Relaxed);
        guard.release();
        let result = time::sleep(&|| wakeups.load(Relaxed) != before, deadline);
        guard.acquire();
        result
    }

    fn wait_uninterruptibly(guard: &mut MutexGuard<'_, T>) {
        panic!("waiting on {:?} for a thread that does not exist", guard.mutex.lock.name);
    }

    fn wake_all(&self) {
        self.wakeups.fetch_add(1, Relaxed);
    }
}

pub struct SleepLock<T>(Lock<T>);

pub struct SleepGuard<'a, T>(sync::MutexGuard<'a, T>);

impl<'a, T> SleepGuard<'a, T> {
    fn new(value: sync::MutexGuard<'a, T>) -> Self {
        forbid_under_mutex("taking a sleep lock");
        SLEEP_LOCKS.set(SLEEP_LOCKS.get() + 1);
        Self(value)
    }
}

impl<T> Drop for SleepGuard<'_, T> {
    fn drop(&mut self) {
        SLEEP_LOCKS.set(SLEEP_LOCKS.get() - 1);
    }
}

impl<T> Deref for SleepGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for SleepGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Send> platform::SleepLock<T> for SleepLock<T> {
    type Guard<'a>
        = SleepGuard<'a, T>
    where
        T: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        make(|| Self(Lock { name, value: value.into() }))
    }

    /// A call that finds it held by one that is asleep gets a signal.
    fn lock(&self) -> Result<SleepGuard<'_, T>> {
        match time::is_anyone_asleep() {
            true => self.try_lock().ok_or(Errno::EINTR),
            false => Ok(self.lock_uninterruptibly()),
        }
    }

    fn lock_uninterruptibly(&self) -> SleepGuard<'_, T> {
        SleepGuard::new(self.0.take())
    }

    fn try_lock(&self) -> Option<SleepGuard<'_, T>> {
        self.0.try_take().map(SleepGuard::new)
    }
}
