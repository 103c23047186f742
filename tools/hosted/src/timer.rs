// SPDX-License-Identifier: BSD-2-Clause
//! A thread for each timer.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};

use videobus::platform::{self, Job, Platform};
use videobus::{Errno, Result};

use crate::allocator::platform_allocation;
use crate::machine::Counted;
use crate::task::{Reason, WaitQueue};
use crate::witness::{self, Class, Held};
use crate::{Hosted, Machine};

#[derive(Default)]
struct Control {
    kicks: WaitQueue,
    /// Set before a kick and read after the count of kicks, which orders it.
    stopped: AtomicBool,
}

pub struct Timer {
    control: Arc<Control>,
    thread: Option<JoinHandle<Box<dyn Job>>>,
    /// A run counts as holding a lock, which dropping the timer takes. Dropping it under a lock
    /// that its job needs is then a reversal.
    running: Class,
    _counted: Counted,
}

fn run(mut job: Box<dyn Job>, control: &Control, running: Class) -> Box<dyn Job> {
    loop {
        let seen = control.kicks.generation();
        if control.stopped.load(Relaxed) {
            return job;
        }
        let held = Held::new(running);
        let deadline = job.run(Hosted::now());
        drop(held);
        // A kick and the deadline both mean a run.
        let _ = control.kicks.wait(seen, Reason::Event, deadline);
    }
}

impl platform::Timer for Timer {
    fn start(job: impl Job) -> Result<Self> {
        let running = Class { name: std::any::type_name_of_val(&job), sleepable: true };
        platform_allocation(|| {
            let control = Arc::<Control>::default();
            let (shared, machine) = (control.clone(), Machine::current());
            let thread = thread::Builder::new().name("videobus timer".into()).spawn(move || {
                machine.enter();
                run(Box::new(job), &shared, running)
            });
            let thread = Some(thread.map_err(|_| Errno::ENOMEM)?);
            Ok(Self { control, thread, running, _counted: Counted::new("timer") })
        })?
    }

    fn kick(&self) {
        self.control.kicks.wake_all();
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        witness::forbid_under_mutex("stopping a timer");
        witness::check_order(self.running);
        self.control.stopped.store(true, Relaxed);
        self.control.kicks.wake_all();
        if self.thread.take().is_some_and(|thread| thread.join().is_err()) {
            witness::violation(format_args!("the job {} panicked", self.running.name));
        }
    }
}
