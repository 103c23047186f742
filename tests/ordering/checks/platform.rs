// SPDX-License-Identifier: BSD-2-Clause
//! A platform that orders no more than the kernel's promises to. Its threads are loom's, which
//! share one real thread.

use std::cell::{Cell, RefCell};
use std::ffi::CStr;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{self, Arc, Weak};

use videobus::platform::{self, Identity, Job, Memory as _, Nanos, Platform, SECOND};
use videobus::{Errno, Name, Result};

use crate::memory::Memory;
use crate::rig::Rig;

type SharedJob = sync::Mutex<dyn Job>;

thread_local! {
    static NOW: Cell<Nanos> = const { Cell::new(0) };
    static JOBS: RefCell<Vec<Weak<SharedJob>>> = const { RefCell::new(Vec::new()) };
}

pub fn boot() {
    NOW.set(100 * SECOND);
    JOBS.take();
}

pub fn pass(time: Nanos) {
    NOW.set(NOW.get() + time);
}

/// Runs every timer's job once, due or not. Nothing else runs them.
pub fn run_timers() {
    for job in JOBS.with_borrow(Clone::clone).iter().filter_map(Weak::upgrade) {
        job.try_lock().expect("one thread runs the timers").run(NOW.get());
    }
}

pub struct Loom;

impl Platform for Loom {
    type Mutex<T: Send> = Lock<T>;
    type SleepLock<T: Send> = Lock<T>;
    type Memory = Memory;
    type Caller = Caller;
    type Notifier = Notifier;
    type Recipient = Unheard;
    type Timer = Timer;
    type Node = Unheard;

    fn now() -> Nanos {
        NOW.get()
    }

    fn time_of_day() -> Nanos {
        NOW.get()
    }

    fn physical_memory() -> u64 {
        1 << 30
    }

    fn log(_: fmt::Arguments<'_>) {}

    fn publish(_: u32) -> Result<Unheard> {
        Ok(Unheard)
    }
}

impl Rig for Loom {
    type Platform = Self;

    fn process(pid: u32) -> Caller {
        Caller { pid, memory: sync::Mutex::default() }
    }

    fn place(process: &Caller, bytes: &[u8]) -> u64 {
        let mut memory = process.memory.lock().unwrap();
        memory.extend(bytes);
        (memory.len() - bytes.len()) as u64
    }

    fn leaks() -> Option<String> {
        let timers = JOBS.with_borrow(|jobs| jobs.iter().filter_map(Weak::upgrade).count());
        (timers > 0).then(|| format!("{timers} timers"))
    }
}

pub struct Lock<T> {
    value: loom::sync::Mutex<T>,
    sleepers: loom::sync::Condvar,
}

pub struct Guard<'a, T> {
    lock: &'a Lock<T>,
    /// `None` while asleep.
    value: Option<loom::sync::MutexGuard<'a, T>>,
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().unwrap()
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().unwrap()
    }
}

impl<T: Send> platform::Mutex<T> for Lock<T> {
    type Guard<'a>
        = Guard<'a, T>
    where
        T: 'a;

    fn new(_: &'static CStr, value: T) -> Result<Self> {
        Ok(Self { value: value.into(), sleepers: loom::sync::Condvar::new() })
    }

    fn lock(&self) -> Guard<'_, T> {
        Guard { lock: self, value: Some(self.value.lock().unwrap()) }
    }

    /// No deadline comes, so a lost wake-up is a deadlock.
    fn wait(guard: &mut Guard<'_, T>, _: Option<Nanos>) -> Result {
        Self::wait_uninterruptibly(guard);
        Ok(())
    }

    fn wait_uninterruptibly(guard: &mut Guard<'_, T>) {
        guard.value = guard.value.take().map(|value| guard.lock.sleepers.wait(value).unwrap());
    }

    fn wake_all(&self) {
        self.sleepers.notify_all();
    }
}

impl<T: Send> platform::SleepLock<T> for Lock<T> {
    type Guard<'a>
        = Guard<'a, T>
    where
        T: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self> {
        platform::Mutex::new(name, value)
    }

    fn lock(&self) -> Result<Guard<'_, T>> {
        Ok(self.lock_uninterruptibly())
    }

    fn lock_uninterruptibly(&self) -> Guard<'_, T> {
        platform::Mutex::lock(self)
    }

    fn try_lock(&self) -> Option<Guard<'_, T>> {
        self.value.try_lock().ok().map(|value| Guard { lock: self, value: Some(value) })
    }
}

pub struct Notifier(loom::sync::Mutex<u32>);

impl Notifier {
    /// How often it has fired. Reading this stands for selrecord(9).
    pub fn count(&self) -> u32 {
        *self.0.lock().unwrap()
    }
}

impl platform::Notifier for Notifier {
    fn new() -> Result<Self> {
        Ok(Self(0.into()))
    }

    fn notify(&self) {
        *self.0.lock().unwrap() += 1;
    }
}

pub struct Timer {
    _job: Arc<SharedJob>,
}

impl platform::Timer for Timer {
    fn start(job: impl Job) -> Result<Self> {
        let job: Arc<SharedJob> = Arc::new(sync::Mutex::new(job));
        JOBS.with_borrow_mut(|jobs| jobs.push(Arc::downgrade(&job)));
        Ok(Self { _job: job })
    }

    fn kick(&self) {}
}

/// No scenario looks up a name or takes a signal.
pub struct Unheard;

impl platform::Node for Unheard {
    fn link(&mut self, _: &CStr) -> Result {
        Ok(())
    }
}

impl platform::Recipient<Caller> for Unheard {
    fn new(_: &Caller, _: u32) -> Result<Self> {
        Ok(Self)
    }

    fn signal(&self) {}
}

/// A process of root's.
pub struct Caller {
    pid: u32,
    memory: sync::Mutex<Vec<u8>>,
}

impl Caller {
    fn reach(&self, address: u64, size: usize, copy: impl FnOnce(&mut [u8])) -> Result {
        let mut memory = self.memory.lock().unwrap();
        memory.get_mut(address as usize..address as usize + size).map(copy).ok_or(Errno::EFAULT)
    }
}

impl platform::Caller<Memory> for Caller {
    fn identity(&self) -> Identity {
        Identity { user: platform::User::ROOT, pid: self.pid, started: 0, command: Name::EMPTY }
    }

    fn is_privileged(&self) -> bool {
        true
    }

    fn may_see(&self, _: &Identity) -> bool {
        true
    }

    fn tell(&self, _: fmt::Arguments<'_>) {}

    fn copy_in(&self, address: u64, to: &mut [u8]) -> Result {
        self.reach(address, to.len(), |from| to.copy_from_slice(from))
    }

    fn copy_out(&self, from: &[u8], address: u64) -> Result {
        self.reach(address, from.len(), |to| to.copy_from_slice(from))
    }

    fn copy_in_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        let mut bytes = vec![0; size];
        self.copy_in(address, &mut bytes).and_then(|()| to.write(at, &bytes))
    }

    fn copy_in_resident_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        self.copy_in_frame(address, to, at, size)
    }

    fn copy_out_frame(&self, from: &Memory, at: usize, size: usize, address: u64) -> Result {
        let mut bytes = vec![0; size];
        from.read(at, &mut bytes).and_then(|()| self.copy_out(&bytes, address))
    }
}
