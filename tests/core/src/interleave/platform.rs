// SPDX-License-Identifier: BSD-2-Clause
//! The platform: notifiers, timers and nodes, and poll(2) on top of them.

use std::fmt;
use std::sync::Arc;

use crate::rig::{Rig, User};
use videobus::platform::{self, Job, Nanos, Platform, SleepLock as _};
use videobus::{Errno, Readiness, Result};

use crate::interleave::memory::{Memory, Process};
use crate::interleave::require;
use crate::interleave::sync::{Enlisted, Mutex, Object, SleepLock, SleepQueue, forbid_under_mutex};
use crate::interleave::world::{Action, wait_to, world};

pub struct Model;

impl Platform for Model {
    type Mutex<T: Send> = Mutex<T>;
    type SleepLock<T: Send> = SleepLock<T>;
    type Memory = Memory;
    type Caller = Process;
    type Notifier = Notifier;
    type Recipient = NoRecipient;
    type Timer = Timer;
    type Node = Node;

    /// The clock stands still, but for a timeout and the delay before a race.
    fn now() -> Nanos {
        world(|world| world.now)
    }

    fn time_of_day() -> Nanos {
        Self::now()
    }

    fn physical_memory() -> u64 {
        1 << 30
    }

    fn log(_: fmt::Arguments<'_>) {}

    fn publish(_: u32) -> Result<Node> {
        Ok(Node { _object: Object::new("node") })
    }
}

impl Rig for Model {
    type Platform = Self;

    fn process(pid: u32) -> Process {
        Process::new(pid)
    }

    fn place(process: &Process, bytes: &[u8]) -> u64 {
        process.place(bytes)
    }

    /// Fails the search instead, which shows the schedule.
    fn leaks() -> Option<String> {
        wait_to(Action::Settle);
        let left: Vec<_> =
            world(|world| world.objects.iter().filter(|it| it.exists).map(|it| it.name).collect());
        require!(left.is_empty(), "left after the unload: {left:?}");
        None
    }
}

impl Model {
    /// A poll(2) with no timeout, step for step as `vbk_poll` and its caller make it.
    pub fn poll(user: &User<Self>, wanted: Readiness) -> Readiness {
        loop {
            user.file.prepare_to_poll(&user.caller, wanted);
            let look = || Some(user.file.readiness(wanted)).filter(|ready| !ready.is_empty());
            if let Some(ready) = look() {
                return ready;
            }
            let recorded = user.file.notifier().record();
            if let Some(ready) = look() {
                return ready;
            }
            recorded.sleep(None).expect("nobody signals a poller");
        }
    }

    pub fn count_nodes() -> usize {
        world(|world| world.objects.iter().filter(|it| it.exists && it.name == "node").count())
    }
}

pub struct Notifier(SleepQueue);

impl Notifier {
    /// selrecord(9).
    pub fn record(&self) -> Enlisted {
        self.0.enlist()
    }
}

impl platform::Notifier for Notifier {
    fn new() -> Result<Self> {
        Ok(Self(SleepQueue::new("notifier")))
    }

    fn notify(&self) {
        forbid_under_mutex("notifying");
        self.0.wake_all();
    }
}

/// The model has no signals to ask for.
pub enum NoRecipient {}

impl platform::Recipient<Process> for NoRecipient {
    fn new(_: &Process, _: u32) -> Result<Self> {
        Err(Errno::EINVAL)
    }

    fn signal(&self) {
        match *self {}
    }
}

pub struct Node {
    _object: Object,
}

impl Drop for Node {
    fn drop(&mut self) {
        forbid_under_mutex("withdrawing a node");
    }
}

struct Task {
    kicks: SleepQueue,
    job: SleepLock<Option<Box<dyn Job>>>,
}

impl Task {
    /// Ends once the job has been taken away.
    fn run(&self) -> Option<()> {
        loop {
            let enlisted = self.kicks.enlist();
            let due = self.job.lock_uninterruptibly().as_mut()?.run(Model::now());
            enlisted.idle(due);
        }
    }
}

/// Each has a thread of its own.
pub struct Timer(Arc<Task>);

impl platform::Timer for Timer {
    fn start(job: impl Job) -> Result<Self> {
        let job = SleepLock::new(c"timer", Some(Box::new(job) as _))?;
        let task = Arc::new(Task { kicks: SleepQueue::new("timer"), job });
        let shared = task.clone();
        world(|world| world.spawn("a timer", move || shared.run().unwrap_or(())));
        Ok(Self(task))
    }

    fn kick(&self) {
        self.0.kicks.wake_all();
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        let job = self.0.job.lock_uninterruptibly().take();
        self.0.kicks.wake_all();
        drop(job);
    }
}
