// SPDX-License-Identifier: BSD-2-Clause
//! The hosted platform without its lock checks, as a kernel is without WITNESS.

use std::ffi::CStr;
use std::fmt;
use std::time::Duration;

use parking_lot::{Condvar, MutexGuard};
use videobus::platform::{self, Nanos, Platform};
use videobus::{Errno, Result};
use videobus_hosted::{self as hosted, Hosted, Machine};

pub struct Unchecked;

impl Platform for Unchecked {
    type Mutex<T: Send> = Mutex<T>;
    type SleepLock<T: Send> = hosted::SleepLock<T>;
    type Memory = hosted::Memory;
    type Caller = hosted::Caller;
    type Notifier = Notifier;
    type Recipient = hosted::Recipient;
    type Timer = hosted::Timer;
    type Node = hosted::Node;

    fn now() -> Nanos {
        Hosted::now()
    }

    fn time_of_day() -> Nanos {
        Hosted::time_of_day()
    }

    fn physical_memory() -> u64 {
        Hosted::physical_memory()
    }

    fn log(message: fmt::Arguments<'_>) {
        Hosted::log(message);
    }

    fn publish(unit: u32) -> Result<hosted::Node> {
        Hosted::publish(unit)
    }
}

impl videobus_core_tests::rig::Rig for Unchecked {
    type Platform = Self;

    fn process(pid: u32) -> hosted::Caller {
        hosted::Caller::simulated(1001, pid, "bench")
    }

    fn place(process: &hosted::Caller, bytes: &[u8]) -> u64 {
        process.place(bytes)
    }

    fn leaks() -> Option<String> {
        Machine::current().leaks()
    }
}

/// Like mtx(9) and condvar(9), it takes two atomic operations, and none to wake nobody.
pub struct Mutex<T> {
    value: parking_lot::Mutex<T>,
    condition: Condvar,
}

pub struct Guard<'a, T>(MutexGuard<'a, T>, &'a Condvar);

impl<T> std::ops::Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> std::ops::DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Send> platform::Mutex<T> for Mutex<T> {
    type Guard<'a>
        = Guard<'a, T>
    where
        Self: 'a;

    fn new(_: &'static CStr, value: T) -> Result<Self> {
        Ok(Self { value: value.into(), condition: Condvar::new() })
    }

    fn lock(&self) -> Guard<'_, T> {
        Guard(self.value.lock(), &self.condition)
    }

    fn wait(Guard(guard, condition): &mut Guard<'_, T>, deadline: Option<Nanos>) -> Result {
        let left = deadline.unwrap_or(Nanos::MAX).saturating_sub(Hosted::now());
        Errno::ETIMEDOUT.unless(!condition.wait_for(guard, Duration::from_nanos(left)).timed_out())
    }

    fn wait_uninterruptibly(Guard(guard, condition): &mut Guard<'_, T>) {
        condition.wait(guard);
    }

    fn wake_all(&self) {
        self.condition.notify_all();
    }
}

/// Nobody polls here, and then the kernel's notifier only takes and releases its mutex.
pub struct Notifier(parking_lot::Mutex<()>);

impl platform::Notifier for Notifier {
    fn new() -> Result<Self> {
        Ok(Self(().into()))
    }

    fn notify(&self) {
        drop(self.0.lock());
    }
}
