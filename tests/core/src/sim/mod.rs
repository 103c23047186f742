// SPDX-License-Identifier: BSD-2-Clause
//! A platform on which the core runs in one real thread, quickly and the same way every time.
//!
//! Each thread of the program is a machine of its own. Breaking a rule of [`videobus::platform`]
//! fails the test. A [`Scheduler`] decides what runs when: [`Solo`] for the fuzzer, and
//! [`crate::interleave::Interleaved`] for the model checker.

mod caller;
pub mod heap;
mod lock;
mod memory;
mod scheduler;
mod solo;
pub mod time;

use std::cell::RefCell;
use std::fmt::{self, Write};
use std::marker::PhantomData;

pub use caller::Caller;
use lock::forbid_under_mutex;
pub(crate) use lock::switched_out;
pub use lock::{Mutex, SleepLock, holds_sleep_lock};
pub use memory::{Mapping, Memory, wired};
pub use scheduler::{Patience, Scheduler};
pub use solo::Solo;
use videobus::platform::{self, Nanos, Platform, SECOND};
use videobus::{Errno, Result};

use crate::rig::Rig;

thread_local! {
    static UNITS: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

pub struct Simulated<S>(PhantomData<S>);

pub type Sim = Simulated<Solo>;

impl<S: Scheduler> Platform for Simulated<S> {
    type Mutex<T: Send> = Mutex<S, T>;
    type SleepLock<T: Send> = SleepLock<S, T>;
    type Memory = Memory<S>;
    type Caller = Caller;
    type Notifier = Notifier<S>;
    type Recipient = caller::Recipient<S>;
    type Timer = S::Timer;
    type Node = Node<S>;

    fn now() -> Nanos {
        S::now()
    }

    fn time_of_day() -> Nanos {
        S::now() + 1_000_000_000 * SECOND
    }

    /// Small, so that the limits are within easy reach.
    fn physical_memory() -> u64 {
        32 << 20
    }

    fn log(message: fmt::Arguments<'_>) {
        struct Console;
        impl Write for Console {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                if text.contains(char::is_control) { Err(fmt::Error) } else { Ok(()) }
            }
        }
        assert!(Console.write_fmt(message).is_ok(), "{message:?} is not safe on a terminal");
    }

    fn publish(unit: u32) -> Result<Node<S>> {
        Errno::EEXIST.unless(!is_published(unit))?;
        make::<S, _>(|| {
            UNITS.with_borrow_mut(|units| units.push(unit));
            Node { unit, _object: S::object("node") }
        })
    }
}

impl<S: Scheduler> Rig for Simulated<S> {
    type Platform = Self;

    fn process(pid: u32) -> Caller {
        Caller::new(1001, pid)
    }

    fn place(process: &Caller, bytes: &[u8]) -> u64 {
        process.place(bytes)
    }

    fn leaks() -> Option<String> {
        S::leaks()
    }
}

/// Makes a platform object, which counts as one allocation however many it takes here.
fn make<S: Scheduler, T>(make: impl FnOnce() -> T) -> Result<T> {
    forbid_under_mutex::<S>("allocating");
    Errno::ENOMEM.unless(heap::admit()).map(|()| heap::aside(make))
}

pub fn is_published(unit: u32) -> bool {
    UNITS.with_borrow(|units| units.contains(&unit))
}

pub fn count_nodes() -> usize {
    UNITS.with_borrow(Vec::len)
}

/// Empties `/dev` for the next load, and returns how many nodes there still were.
pub(crate) fn forget_nodes() -> usize {
    UNITS.take().len()
}

pub struct Node<S: Scheduler> {
    unit: u32,
    _object: S::Object,
}

impl<S: Scheduler> platform::Node for Node<S> {
    /// Nothing here looks a node up by name.
    fn link(&mut self, _name: &std::ffi::CStr) -> Result {
        forbid_under_mutex::<S>("linking a node");
        Ok(())
    }
}

impl<S: Scheduler> Drop for Node<S> {
    fn drop(&mut self) {
        forbid_under_mutex::<S>("withdrawing a node");
        UNITS.with_borrow_mut(|units| units.retain(|&unit| unit != self.unit));
    }
}

/// It holds the queue on which pollers sleep.
pub struct Notifier<S: Scheduler>(pub(crate) S::Object);

impl<S: Scheduler> platform::Notifier for Notifier<S> {
    fn new() -> Result<Self> {
        make::<S, _>(|| Self(S::object("notifier")))
    }

    fn notify(&self) {
        forbid_under_mutex::<S>("notifying");
        S::wake_all(&self.0);
    }
}
