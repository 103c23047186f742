// SPDX-License-Identifier: BSD-2-Clause
//! mtx(9) and sx(9) in the kernel, and a pthread mutex in a process.

use core::cell::{Cell, UnsafeCell};
use core::ffi::CStr;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

use crate::{Errno, Result, sys};

pub struct Mutex<T> {
    raw: NonNull<sys::videobus_mutex>,
    /// A kernel without INVARIANTS lets a thread lock twice, which would alias the value.
    held: Cell<bool>,
    value: UnsafeCell<T>,
}

// SAFETY: a mutex that nobody holds belongs to no thread.
unsafe impl<T: Send> Send for Mutex<T> {}
// SAFETY: the mutex gives one thread at a time the flag and the value.
unsafe impl<T: Send> Sync for Mutex<T> {}

impl<T> Mutex<T> {
    /// A mutex that an interrupt thread may take. Its holder may neither sleep nor allocate, but
    /// may use a [`crate::Stream`]. Mutexes of one name form one class for lock order checks.
    pub fn new(name: &'static CStr, value: T) -> Result<Self> {
        Self::with_flags(name, 0, value)
    }

    /// A mutex whose holder may sleep. Taking it may sleep too.
    pub fn sleepable(name: &'static CStr, value: T) -> Result<Self> {
        Self::with_flags(name, sys::VID_MUTEX_SLEEPABLE, value)
    }

    fn with_flags(name: &'static CStr, flags: u32, value: T) -> Result<Self> {
        // SAFETY: the name outlives the mutex.
        let raw = NonNull::new(unsafe { sys::videobus_mutex_create(name.as_ptr(), flags) });
        Ok(Self { raw: raw.ok_or(Errno::ENOMEM)?, held: false.into(), value: value.into() })
    }

    /// It does not recurse.
    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        // SAFETY: the mutex is alive.
        unsafe { sys::videobus_mutex_lock(self.raw.as_ptr()) };
        if self.held.replace(true) {
            crate::abort();
        }
        MutexGuard(self, PhantomData)
    }
}

impl<T> Drop for Mutex<T> {
    fn drop(&mut self) {
        // With a guard forgotten, the system still counts the mutex as held, so it has to stay.
        if !self.held.get() {
            // SAFETY: nobody holds it, and nobody can reach it any more.
            unsafe { sys::videobus_mutex_destroy(self.raw.as_ptr()) }
        }
    }
}

/// Exists only while its thread holds the mutex, and cannot leave that thread.
#[must_use]
pub struct MutexGuard<'a, T>(&'a Mutex<T>, PhantomData<*mut ()>);

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: this is the only guard.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this is the only guard, and it is borrowed mutably.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        self.0.held.set(false);
        // SAFETY: this thread took the mutex when it made the guard.
        unsafe { sys::videobus_mutex_unlock(self.0.raw.as_ptr()) }
    }
}
