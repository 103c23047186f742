// SPDX-License-Identifier: BSD-2-Clause
//! A platform on which the core runs in one thread, quickly and the same way every time.
//!
//! Each thread of the program is a machine of its own. Its clock moves only when it is told to, or
//! when a call sleeps; [`time::while_asleep`] says what the other threads do meanwhile. Breaking a
//! rule of [`videobus::platform`] is a panic.

mod caller;
pub mod heap;
mod lock;
mod memory;
pub mod time;

use std::cell::RefCell;
use std::fmt::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use caller::Caller;
pub use lock::holds_sleep_lock;
pub use memory::{Mapping, wired};
use videobus::platform::{self, Nanos, Platform, SECOND};
use videobus::{Errno, Result};

thread_local! {
    static UNITS: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

pub struct Sim;

impl Platform for Sim {
    type Mutex<T: Send> = lock::Mutex<T>;
    type SleepLock<T: Send> = lock::SleepLock<T>;
    type Memory = memory::Memory;
    type Caller = Caller;
    type Notifier = Notifier;
    type Recipient = caller::Recipient;
    type Timer = time::Timer;
    type Node = Node;

    fn now() -> Nanos {
        time::now()
    }

    fn time_of_day() -> Nanos {
        time::now() + 1_000_000_000 * SECOND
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

    fn publish(unit: u32) -> Result<Node> {
        Errno::EEXIST.unless(!is_published(unit))?;
        make(|| UNITS.with_borrow_mut(|units| units.push(unit)))?;
        Ok(Node(unit))
    }
}

impl crate::rig::Rig for Sim {
    type Platform = Self;

    fn process(pid: u32) -> Caller {
        Caller::new(1001, pid)
    }

    fn place(process: &Caller, bytes: &[u8]) -> u64 {
        process.place(bytes)
    }

    /// Also readies the machine for the next load.
    fn leaks() -> Option<String> {
        let left = (UNITS.take().len(), time::reset(), wired());
        (left != (0, 0, 0)).then(|| format!("nodes, timers and wired bytes: {left:?}"))
    }
}

/// Makes a platform object, which counts as one allocation however many it takes here.
fn make<T>(make: impl FnOnce() -> T) -> Result<T> {
    Errno::ENOMEM.unless(heap::admit()).map(|()| heap::aside(make))
}

pub fn is_published(unit: u32) -> bool {
    UNITS.with_borrow(|units| units.contains(&unit))
}

pub struct Node(u32);

impl Drop for Node {
    fn drop(&mut self) {
        lock::forbid_under_mutex("withdrawing a node");
        UNITS.with_borrow_mut(|units| units.retain(|&unit| unit != self.0));
    }
}

pub struct Notifier(AtomicU64);

impl Notifier {
    /// How often it has fired.
    pub fn count(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl platform::Notifier for Notifier {
    fn new() -> Result<Self> {
        make(|| Self(0.into()))
    }

    fn notify(&self) {
        lock::forbid_under_mutex("notifying");
        self.0.fetch_add(1, Relaxed);
    }
}
