// SPDX-License-Identifier: BSD-2-Clause
//! All that the core needs from its surroundings. The kernel and the hosted runtime implement it.

use core::ffi::CStr;
use core::fmt;
use core::ops::DerefMut;

pub use crate::base::abi::time::{MILLISECOND, Nanos, SECOND};
use crate::base::picture::kernels::{Kernels, Scalar};
pub use crate::base::user::{Identity, User};
use crate::base::{Name, Result};

pub trait Platform: Sized + 'static {
    type Mutex<T: Send>: Mutex<T>;
    type SleepLock<T: Send>: SleepLock<T>;
    type Memory: Memory;
    type Caller: Caller<Self::Memory>;
    type Notifier: Notifier;
    type Recipient: Recipient<Self::Caller>;
    type Timer: Timer;
    type Node: Node;

    fn now() -> Nanos;
    /// Nanoseconds since 1970.
    fn time_of_day() -> Nanos;
    fn physical_memory() -> u64;
    fn log(message: fmt::Arguments<'_>);
    /// Tells the desktop that a process has started or stopped to watch a node, which now has
    /// `readers`. May sleep.
    fn announce_reader(_unit: u32, _process: &Identity, _started: bool, _readers: usize) {}
    /// Makes the node that `node_name` names. Fails with EEXIST if the name is taken. May sleep.
    fn publish(unit: u32) -> Result<Self::Node>;
    /// Lends `work` the fastest row kernels that the processor has. `work` may copy frame memory,
    /// but may neither sleep, lock nor allocate.
    fn with_kernels(work: impl FnOnce(&dyn Kernels) -> Result) -> Result {
        work(&Scalar)
    }
}

/// A published node. Dropping it withdraws its names and may wait for running opens.
pub trait Node: Send {
    /// Gives it the further name `/dev/v4l/by-id/<name>`. EEXIST if that is taken. May sleep.
    fn link(&mut self, name: &CStr) -> Result;
    /// Says once what Linux's `/sys` would show of a stream's own node. May sleep.
    fn describe(&mut self, _card: &Name, _index: u32) {}
}

/// A lock with one condition to wait for. Its holder may neither sleep nor allocate.
pub trait Mutex<T>: Send + Sync + Sized {
    type Guard<'a>: DerefMut<Target = T>
    where
        Self: 'a;

    /// Locks of one name form one class for lock order checks.
    fn new(name: &'static CStr, value: T) -> Result<Self>;
    fn lock(&self) -> Self::Guard<'_>;
    /// Sleeps unlocked until woken, perhaps spuriously. Fails on a signal, or with ETIMEDOUT.
    /// Job control cannot stretch a wait that has a deadline, so that may hold a sleep lock.
    fn wait(guard: &mut Self::Guard<'_>, deadline: Option<Nanos>) -> Result;
    /// For waits that only running kernel code ends, and that teardown cannot skip.
    fn wait_uninterruptibly(guard: &mut Self::Guard<'_>);
    /// May be called with or without the lock.
    fn wake_all(&self);
}

/// A lock whose holder may sleep. Taking it may sleep.
pub trait SleepLock<T>: Send + Sync + Sized {
    type Guard<'a>: DerefMut<Target = T>
    where
        Self: 'a;

    fn new(name: &'static CStr, value: T) -> Result<Self>;
    /// Fails on a signal.
    fn lock(&self) -> Result<Self::Guard<'_>>;
    fn lock_uninterruptibly(&self) -> Self::Guard<'_>;
    fn try_lock(&self) -> Option<Self::Guard<'_>>;
}

/// What a buffer's use asks of its pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    pub contiguous: bool,
    pub below_4g: bool,
    /// For [`Memory::is_pristine`].
    pub watched: bool,
}

/// Wired, zeroed pages that processes can map. Others may change them at any time, so they are
/// only ever copied. Copies never sleep and never run under a mutex; a range outside is EINVAL.
/// Allocating and dropping may sleep, and mappings outlive the value.
pub trait Memory: Send + Sync + Sized {
    fn page_size() -> usize;
    /// `size` is a multiple of the page size.
    fn allocate(size: usize, placement: Placement) -> Result<Self>;
    fn write(&self, at: usize, bytes: &[u8]) -> Result;
    fn read(&self, at: usize, bytes: &mut [u8]) -> Result;
    /// Copies the first `size` bytes of another buffer.
    fn copy_from(&self, source: &Self, size: usize) -> Result;
    /// The 32-bit word at `at`, a multiple of four. It is read atomically, and orders nothing.
    fn load(&self, at: usize) -> Result<u32>;
    /// Adds to such a word atomically. That orders nothing either.
    fn add(&self, at: usize, amount: u32) -> Result;
    fn is_mapped(&self) -> bool;
    /// Whether it is watched, and no process has ever written to it. A write shows here no later
    /// than in the memory. May sleep.
    fn is_pristine(&self) -> bool;
}

/// The thread on whose behalf the core runs. Copies fail with EFAULT. A page fault can stall
/// them for ever, so their caller holds nothing that another file needs.
pub trait Caller<Memory> {
    fn identity(&self) -> Identity;
    /// Whether it is the host's superuser.
    fn is_privileged(&self) -> bool;
    /// Whether it runs an i386 program.
    fn is_32_bit(&self) -> bool {
        false
    }
    /// Whether its VIDIOC_DQEVENT would get here. An emulator may lack that and yet subscribe.
    fn can_dequeue_events(&self) -> bool {
        true
    }
    /// Whether the system lets the caller learn about this process. No once it has gone.
    fn may_see(&self, process: &Identity) -> bool;
    /// Prints one line on the caller's terminal, if it has one. May sleep.
    fn tell(&self, message: fmt::Arguments<'_>);
    fn copy_in(&self, address: u64, to: &mut [u8]) -> Result;
    fn copy_out(&self, from: &[u8], address: u64) -> Result;
    fn copy_in_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result;
    /// The exception: it waits for no page, and gives EAGAIN instead, perhaps for a bad address too.
    fn copy_in_resident_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result;
    fn copy_out_frame(&self, from: &Memory, at: usize, size: usize, address: u64) -> Result;
}

/// Tells select, poll, kqueue and SIGIO to look again. It must order a poller's enlisting against
/// `notify` as one mutex would, so that the poller sees every change for which it is not woken.
pub trait Notifier: Send + Sync + Sized {
    fn new() -> Result<Self>;
    /// Never sleeps. It may call a file's `readiness`, so the core holds none of its mutexes.
    fn notify(&self);
}

/// A process that has asked for a signal. Making and dropping one may sleep.
pub trait Recipient<Caller>: Send + Sync + Sized {
    /// EINVAL if the system has no such signal.
    fn new(caller: &Caller, signal: u32) -> Result<Self>;
    /// Reaches that very process or none, and only while the asker could signal it with kill(2).
    fn signal(&self);
}

/// Work for a timer. It runs in a thread that may sleep briefly, never twice at once.
pub trait Job: Send + 'static {
    /// Returns when to run again, or `None` to rest until the timer is kicked.
    fn run(&mut self, now: Nanos) -> Option<Nanos>;
}

/// Dropping a timer waits for a run in progress, and then drops its job.
pub trait Timer: Send + Sync + Sized {
    /// The first run comes at once.
    fn start(job: impl Job) -> Result<Self>;
    /// Asks for a run soon. Never sleeps.
    fn kick(&self);
}

pub type MutexGuard<'a, P, T> = <<P as Platform>::Mutex<T> as Mutex<T>>::Guard<'a>;
pub type SleepGuard<'a, P, T> = <<P as Platform>::SleepLock<T> as SleepLock<T>>::Guard<'a>;
