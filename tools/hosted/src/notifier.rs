// SPDX-License-Identifier: BSD-2-Clause
//! Wakes pollers, and sends SIGIO.

use std::cell::Cell;
use std::sync::Mutex;

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use videobus::Result;
use videobus::platform::{self, Nanos};

use crate::allocator::platform_allocation;
use crate::machine::Counted;
use crate::task::{Reason, WaitQueue};
use crate::{locked, witness};

thread_local! {
    static HOOK: Cell<Option<Box<dyn FnMut()>>> = const { Cell::new(None) };
}

pub struct Notifier {
    pollers: WaitQueue,
    /// Locked, so that a new owner sees every change for which it gets no signal.
    owner: Mutex<i32>,
    _counted: Counted,
}

impl Notifier {
    /// How often it has fired. Read this, look at the readiness, and then [`Self::wait`].
    pub fn count(&self) -> u64 {
        self.pollers.generation()
    }

    /// Sleeps until the count is no longer `seen`. Fails on a signal, or with ETIMEDOUT.
    pub fn wait(&self, seen: u64, deadline: Option<Nanos>) -> Result {
        self.pollers.wait(seen, Reason::Event, deadline)
    }

    /// Who gets SIGIO, as for `F_SETOWN`: a process, a negated process group, or 0 for nobody.
    pub fn set_owner(&self, owner: i32) {
        *locked(&self.owner) = owner;
    }

    /// Runs `work`, and `hook` whenever that notifies. No mutex is held then, so a test can make
    /// other calls in the middle of one.
    pub fn with_hook<T>(hook: impl FnMut() + 'static, work: impl FnOnce() -> T) -> T {
        HOOK.set(Some(Box::new(hook)));
        let result = work();
        HOOK.take();
        result
    }
}

impl platform::Notifier for Notifier {
    fn new() -> Result<Self> {
        let _counted = platform_allocation(|| Counted::new("notifier"))?;
        Ok(Self { pollers: WaitQueue::default(), owner: 0.into(), _counted })
    }

    fn notify(&self) {
        witness::forbid_under_mutex("notifying");
        self.pollers.wake_all();
        let owner = *locked(&self.owner);
        // To kill(2), group 1 means every process.
        if let Some(id) = Pid::from_raw(owner.saturating_abs()).filter(|_| owner != -1) {
            let kill = if owner > 0 { kill_process } else { kill_process_group };
            if kill(id, Signal::IO).is_err() {
                self.set_owner(0);
            }
        }
        // A thread that is ending may still close files.
        if let Ok(Some(mut hook)) = HOOK.try_with(Cell::take) {
            hook();
            HOOK.set(Some(hook));
        }
    }
}
