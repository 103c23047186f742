// SPDX-License-Identifier: BSD-2-Clause
//! The two kinds of lock.

use std::ffi::CStr;
use std::ops::{Deref, DerefMut};
use std::sync::{self, TryLockError};

use videobus::Result;
use videobus::platform::{self, Nanos};

use crate::allocator::platform_allocation;
use crate::locked;
use crate::machine::Counted;
use crate::task::{Reason, WaitQueue};
use crate::witness::{self, Class, Held};

struct Lock<T> {
    class: Class,
    value: sync::Mutex<T>,
    /// A mutex's condition, or the threads that want a sleep lock.
    queue: WaitQueue,
    _counted: Counted,
}

pub struct Mutex<T>(Lock<T>);
pub struct SleepLock<T>(Lock<T>);

pub struct Guard<'a, T> {
    lock: &'a Lock<T>,
    /// Empty only while the thread waits.
    hold: Option<(sync::MutexGuard<'a, T>, Held)>,
}

impl<T> Lock<T> {
    fn new(name: &'static CStr, sleepable: bool, value: T) -> Result<Self> {
        let name = name.to_str().expect("lock names are ASCII");
        let _counted = platform_allocation(|| Counted::new(name))?;
        let class = Class { name, sleepable };
        Ok(Self { class, value: value.into(), queue: WaitQueue::default(), _counted })
    }

    fn guard<'a>(&'a self, value: sync::MutexGuard<'a, T>) -> Guard<'a, T> {
        Guard { lock: self, hold: Some((value, Held::new(self.class))) }
    }
}

impl<T> Guard<'_, T> {
    fn unlocked<R>(&mut self, sleep: impl FnOnce(&WaitQueue, u64) -> R) -> R {
        let seen = self.lock.queue.generation();
        self.hold = None;
        let outcome = sleep(&self.lock.queue, seen);
        self.hold = Some((locked(&self.lock.value), Held::new(self.lock.class)));
        outcome
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.hold.as_ref().expect("the lock is held").0
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.hold.as_mut().expect("the lock is held").0
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        self.hold = None;
        if self.lock.class.sleepable {
            self.lock.queue.wake_all();
        }
    }
}

impl<T: Send> platform::Mutex<T> for Mutex<T> {
    type Guard<'a>
        = Guard<'a, T>
    where
        Self: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        Lock::new(name, false, value).map(Self)
    }

    fn lock(&self) -> Guard<'_, T> {
        witness::check_order(self.0.class);
        self.0.guard(locked(&self.0.value))
    }

    fn wait(guard: &mut Guard<'_, T>, deadline: Option<Nanos>) -> Result {
        guard.unlocked(|queue, seen| queue.wait(seen, Reason::Event, deadline))
    }

    fn wait_uninterruptibly(guard: &mut Guard<'_, T>) {
        guard.unlocked(|queue, seen| queue.wait_uninterruptibly(seen, Reason::Progress));
    }

    fn wake_all(&self) {
        self.0.queue.wake_all();
    }
}

impl<T: Send> SleepLock<T> {
    fn acquire<E>(
        &self,
        sleep: impl Fn(u64) -> std::result::Result<(), E>,
    ) -> std::result::Result<Guard<'_, T>, E> {
        witness::check_order(self.0.class);
        loop {
            let seen = self.0.queue.generation();
            match platform::SleepLock::try_lock(self) {
                Some(guard) => return Ok(guard),
                None => sleep(seen)?,
            }
        }
    }
}

impl<T: Send> platform::SleepLock<T> for SleepLock<T> {
    type Guard<'a>
        = Guard<'a, T>
    where
        Self: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        Lock::new(name, true, value).map(Self)
    }

    fn lock(&self) -> Result<Guard<'_, T>> {
        self.acquire(|seen| self.0.queue.wait(seen, Reason::SleepLock, None))
    }

    fn lock_uninterruptibly(&self) -> Guard<'_, T> {
        let Ok(guard) = self.acquire::<std::convert::Infallible>(|seen| {
            self.0.queue.wait_uninterruptibly(seen, Reason::SleepLock);
            Ok(())
        });
        guard
    }

    /// It never waits, so as in the kernel it has no place in the lock order.
    fn try_lock(&self) -> Option<Guard<'_, T>> {
        match self.0.value.try_lock() {
            Ok(value) => Some(self.0.guard(value)),
            Err(TryLockError::Poisoned(poisoned)) => Some(self.0.guard(poisoned.into_inner())),
            Err(TryLockError::WouldBlock) => None,
        }
    }
}
