// SPDX-License-Identifier: BSD-2-Clause
//! Locks and sleep. Every operation waits for the scheduler first.

use std::ffi::CStr;
use std::ops::{Deref, DerefMut};

use videobus::Result;
use videobus::platform::{self, Nanos};

use crate::interleave::require;
use crate::interleave::world::{Action, ObjectState, Ticket, wait_to, world};

pub fn forbid_under_mutex(action: &str) {
    require!(!world(|world| world.holds_mutex()), "{action} under a mutex");
}

/// Anything that threads can race for, or that can leak.
pub struct Object(pub usize);

impl Object {
    pub fn new(name: &'static str) -> Self {
        forbid_under_mutex("allocating");
        world(|world| {
            world.objects.push(ObjectState { name, exists: true, locked: false });
            Self(world.objects.len() - 1)
        })
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        world(|world| world.objects[self.0].exists = false);
    }
}

/// A wake-up reaches those who have enlisted, whether or not they have gone to sleep yet.
pub struct SleepQueue(Object);

pub struct Enlisted(usize);

impl SleepQueue {
    pub fn new(name: &'static str) -> Self {
        Self(Object::new(name))
    }

    pub fn enlist(&self) -> Enlisted {
        let queue = self.0.0;
        wait_to(Action::Enlist(queue));
        world(|world| {
            world.tickets.push(Ticket { queue, deadline: None, is_idle: false, call: None });
            Enlisted(world.tickets.len() - 1)
        })
    }

    pub fn wake_all(&self) {
        wait_to(Action::Wake(self.0.0));
        world(|world| world.call(Ok(()), |_, ticket| ticket.queue == self.0.0));
    }
}

impl Enlisted {
    pub fn sleep(self, deadline: Option<Nanos>) -> Result {
        forbid_under_mutex("sleeping");
        world(|world| world.tickets[self.0].deadline = deadline);
        wait_to(Action::Sleep(self.0));
        world(|world| world.tickets[self.0].call).expect("it was called").0
    }

    /// For a timer between its runs.
    pub fn idle(self, deadline: Option<Nanos>) {
        world(|world| world.tickets[self.0].is_idle = true);
        // A kick and the deadline both mean a run.
        let _ = self.sleep(deadline);
    }
}

pub struct SleepLock<T> {
    object: Object,
    /// Never contended: the scheduler keeps the holders apart.
    value: std::sync::Mutex<T>,
}

pub struct Mutex<T> {
    lock: SleepLock<T>,
    sleepers: SleepQueue,
}

pub struct Guard<'a, T> {
    lock: &'a SleepLock<T>,
    /// Only a mutex has them.
    sleepers: Option<&'a SleepQueue>,
    value: Option<std::sync::MutexGuard<'a, T>>,
}

impl<'a, T> Guard<'a, T> {
    fn new(lock: &'a SleepLock<T>, sleepers: Option<&'a SleepQueue>) -> Self {
        let mut guard = Self { lock, sleepers, value: None };
        guard.acquire();
        guard
    }

    fn acquire(&mut self) {
        wait_to(Action::Lock(self.lock.object.0));
        self.enter();
    }

    fn enter(&mut self) {
        self.value = self.lock.value.try_lock().ok();
        world(|world| {
            world.objects[self.lock.object.0].locked = true;
            *world.mutexes_held() += u32::from(self.sleepers.is_some());
        });
    }

    fn release(&mut self) {
        wait_to(Action::Unlock(self.lock.object.0, self.sleepers.is_none()));
        self.value = None;
        world(|world| {
            world.objects[self.lock.object.0].locked = false;
            *world.mutexes_held() -= u32::from(self.sleepers.is_some());
        });
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        self.release();
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("it is locked")
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("it is locked")
    }
}

fn text(name: &'static CStr) -> &'static str {
    name.to_str().expect("a name is ASCII")
}

impl<T: Send> platform::Mutex<T> for Mutex<T> {
    type Guard<'a>
        = Guard<'a, T>
    where
        T: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        let lock = platform::SleepLock::new(name, value)?;
        Ok(Self { lock, sleepers: SleepQueue::new(text(name)) })
    }

    fn lock(&self) -> Guard<'_, T> {
        Guard::new(&self.lock, Some(&self.sleepers))
    }

    fn wait(guard: &mut Guard<'_, T>, deadline: Option<Nanos>) -> Result {
        let enlisted = guard.sleepers.expect("it is a mutex").enlist();
        guard.release();
        let woken = enlisted.sleep(deadline);
        guard.acquire();
        woken
    }

    fn wait_uninterruptibly(guard: &mut Guard<'_, T>) {
        // A signal counts as a spurious wake-up.
        let _ = Self::wait(guard, None);
    }

    fn wake_all(&self) {
        self.sleepers.wake_all();
    }
}

impl<T: Send> platform::SleepLock<T> for SleepLock<T> {
    type Guard<'a>
        = Guard<'a, T>
    where
        T: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        Ok(Self { object: Object::new(text(name)), value: value.into() })
    }

    fn lock(&self) -> Result<Guard<'_, T>> {
        Ok(self.lock_uninterruptibly())
    }

    fn lock_uninterruptibly(&self) -> Guard<'_, T> {
        forbid_under_mutex("taking a sleep lock");
        Guard::new(self, None)
    }

    fn try_lock(&self) -> Option<Guard<'_, T>> {
        wait_to(Action::TryLock(self.object.0));
        world(|world| !world.objects[self.object.0].locked).then(|| {
            let mut guard = Guard { lock: self, sleepers: None, value: None };
            guard.enter();
            guard
        })
    }
}
