// SPDX-License-Identifier: BSD-2-Clause
//! The simulated platform's scheduler for a search: every operation waits for its turn first.

use std::fmt;
use std::sync::Arc;

use videobus::platform::{self, Job, Nanos, SleepLock as _};
use videobus::{Readiness, Result};

use super::world::{Action, ObjectState, Ticket, fail, wait_to, world};
use super::{Model, require};
use crate::rig::User;
use crate::sim::{Notifier, Patience, Scheduler, SleepLock};

pub struct Interleaved;

/// An index into the world's objects.
pub struct Object(usize);

impl Drop for Object {
    fn drop(&mut self) {
        world(|world| world.objects[self.0].exists = false);
    }
}

impl Scheduler for Interleaved {
    /// Small, so that nothing fits beyond the end of a frame.
    const PAGE_SIZE: usize = 8;
    const HAS_THREADS: bool = true;
    type Object = Object;
    type Timer = Timer;

    fn object(name: &'static str) -> Object {
        world(|world| {
            world.objects.push(ObjectState { name, exists: true, locked: false });
            Object(world.objects.len() - 1)
        })
    }

    /// The clock stands still, but for a timeout and the delay before a race.
    fn now() -> Nanos {
        world(|world| world.now)
    }

    fn acquire(&Object(lock): &Object, patience: Patience) -> bool {
        wait_to(if patience == Patience::None {
            Action::TryLock(lock)
        } else {
            Action::Lock(lock)
        });
        world(|world| !std::mem::replace(&mut world.objects[lock].locked, true))
    }

    fn release(&Object(lock): &Object, is_sleep_lock: bool) {
        wait_to(Action::Unlock(lock, is_sleep_lock));
        world(|world| world.objects[lock].locked = false);
    }

    fn touch(&Object(memory): &Object, is_write: bool) {
        wait_to(if is_write { Action::Write(memory) } else { Action::Read(memory) });
    }

    fn enlist(&Object(queue): &Object) -> usize {
        wait_to(Action::Enlist(queue));
        world(|world| {
            world.tickets.push(Ticket { queue, deadline: None, is_idle: false, call: None });
            world.tickets.len() - 1
        })
    }

    fn sleep(_: &Object, ticket: usize, deadline: Option<Nanos>) -> Result {
        world(|world| world.tickets[ticket].deadline = deadline);
        wait_to(Action::Sleep(ticket));
        world(|world| world.tickets[ticket].call).expect("it was called").0
    }

    fn wake_all(&Object(queue): &Object) {
        wait_to(Action::Wake(queue));
        world(|world| world.call(Ok(()), |_, ticket| ticket.queue == queue));
    }

    fn fail(why: fmt::Arguments<'_>) -> ! {
        fail(why)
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

impl Notifier<Interleaved> {
    /// selrecord(9). Returns the sleep that may follow it.
    pub fn record(&self) -> impl FnOnce() {
        let ticket = Interleaved::enlist(&self.0);
        move || Interleaved::sleep(&self.0, ticket, None).expect("nobody signals a poller")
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
            let sleep = user.file.notifier().record();
            if let Some(ready) = look() {
                return ready;
            }
            sleep();
        }
    }
}

struct Task {
    kicks: Object,
    job: SleepLock<Interleaved, Option<Box<dyn Job>>>,
}

impl Task {
    /// Ends once the job has been taken away.
    fn run(&self) -> Option<()> {
        loop {
            let ticket = Interleaved::enlist(&self.kicks);
            let due = self.job.lock_uninterruptibly().as_mut()?.run(Interleaved::now());
            world(|world| world.tickets[ticket].is_idle = true);
            // A kick and the deadline both mean a run.
            let _ = Interleaved::sleep(&self.kicks, ticket, due);
        }
    }
}

/// Each has a thread of its own.
pub struct Timer(Arc<Task>);

impl platform::Timer for Timer {
    fn start(job: impl Job) -> Result<Self> {
        let job = SleepLock::new(c"timer", Some(Box::new(job) as _))?;
        let task = Arc::new(Task { kicks: Interleaved::object("timer"), job });
        let shared = task.clone();
        world(|world| world.spawn("a timer", move || shared.run().unwrap_or(())));
        Ok(Self(task))
    }

    fn kick(&self) {
        Interleaved::wake_all(&self.0.kicks);
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        let job = self.0.job.lock_uninterruptibly().take();
        Interleaved::wake_all(&self.0.kicks);
        drop(job);
    }
}
