// SPDX-License-Identifier: BSD-2-Clause
//! mtx(9) and sx(9) as Rust locks. The kernel's part lives on the heap, where it cannot move.

use core::cell::UnsafeCell;
use core::ffi::CStr;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use videobus::Result;
use videobus::platform::{self, Nanos};

use crate::{check, sys};

/// A kernel lock.
pub trait RawLock {
    /// # Safety
    /// The current thread holds it.
    unsafe fn unlock(&self);
}

pub struct RawMutex(*mut sys::vbk_mutex);
pub struct RawSleepLock(*mut sys::vbk_sleeplock);

impl RawLock for RawMutex {
    unsafe fn unlock(&self) {
        // SAFETY: it is alive, and the caller holds it.
        unsafe { sys::vbk_mutex_unlock(self.0) }
    }
}

impl RawLock for RawSleepLock {
    unsafe fn unlock(&self) {
        // SAFETY: it is alive, and the caller holds it.
        unsafe { sys::vbk_sleeplock_unlock(self.0) }
    }
}

impl Drop for RawMutex {
    fn drop(&mut self) {
        // SAFETY: guards and waiters borrow the lock, so there are none.
        unsafe { sys::vbk_mutex_destroy(self.0) }
    }
}

impl Drop for RawSleepLock {
    fn drop(&mut self) {
        // SAFETY: guards and waiters borrow the lock, so there are none.
        unsafe { sys::vbk_sleeplock_destroy(self.0) }
    }
}

pub struct Lock<Raw, T> {
    raw: Raw,
    value: UnsafeCell<T>,
}

// SAFETY: a kernel lock that nobody holds belongs to no thread.
unsafe impl<Raw: RawLock, T: Send> Send for Lock<Raw, T> {}
// SAFETY: the lock gives one thread at a time the value.
unsafe impl<Raw: RawLock, T: Send> Sync for Lock<Raw, T> {}

/// Exists only while its thread holds the lock, and cannot leave that thread.
pub struct Guard<'a, Raw: RawLock, T>(&'a Lock<Raw, T>, PhantomData<*mut ()>);

impl<Raw: RawLock, T> Deref for Guard<'_, Raw, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lock is held, and it does not recurse.
        unsafe { &*self.0.value.get() }
    }
}

impl<Raw: RawLock, T> DerefMut for Guard<'_, Raw, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the lock is held, and it does not recurse.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<Raw: RawLock, T> Drop for Guard<'_, Raw, T> {
    fn drop(&mut self) {
        // SAFETY: this thread took the lock when it made the guard.
        unsafe { self.0.raw.unlock() }
    }
}

impl<T: Send> platform::Mutex<T> for Lock<RawMutex, T> {
    type Guard<'a>
        = Guard<'a, RawMutex, T>
    where
        Self: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        // SAFETY: the name outlives the lock.
        let raw = RawMutex(unsafe { sys::vbk_mutex_create(name.as_ptr()) });
        Ok(Self { raw, value: value.into() })
    }

    fn lock(&self) -> Self::Guard<'_> {
        // SAFETY: the lock is alive.
        unsafe { sys::vbk_mutex_lock(self.raw.0) };
        Guard(self, PhantomData)
    }

    fn wait(guard: &mut Self::Guard<'_>, deadline: Option<Nanos>) -> Result {
        // SAFETY: the lock is held, and with the guard borrowed no reference to the value is live.
        check(unsafe { sys::vbk_mutex_wait(guard.0.raw.0, deadline.unwrap_or(Nanos::MAX)) })
    }

    fn wait_uninterruptibly(guard: &mut Self::Guard<'_>) {
        // SAFETY: as for `wait`.
        unsafe { sys::vbk_mutex_wait_uninterruptibly(guard.0.raw.0) }
    }

    fn wake_all(&self) {
        // SAFETY: the lock is alive.
        unsafe { sys::vbk_mutex_wake_all(self.raw.0) }
    }
}

impl<T: Send> platform::SleepLock<T> for Lock<RawSleepLock, T> {
    type Guard<'a>
        = Guard<'a, RawSleepLock, T>
    where
        Self: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        // SAFETY: the name outlives the lock.
        let raw = RawSleepLock(unsafe { sys::vbk_sleeplock_create(name.as_ptr()) });
        Ok(Self { raw, value: value.into() })
    }

    fn lock(&self) -> Result<Self::Guard<'_>> {
        // SAFETY: the lock is alive.
        check(unsafe { sys::vbk_sleeplock_lock(self.raw.0) }).map(|()| Guard(self, PhantomData))
    }

    fn lock_uninterruptibly(&self) -> Self::Guard<'_> {
        // SAFETY: the lock is alive.
        unsafe { sys::vbk_sleeplock_lock_uninterruptibly(self.raw.0) };
        Guard(self, PhantomData)
    }

    fn try_lock(&self) -> Option<Self::Guard<'_>> {
        // SAFETY: the lock is alive.
        unsafe { sys::vbk_sleeplock_try(self.raw.0) }.then(|| Guard(self, PhantomData))
    }
}
