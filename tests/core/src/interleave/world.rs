// SPDX-License-Identifier: BSD-2-Clause
//! The threads and objects of one run, and the point at which each thread waits for its turn.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::{self, Write};

use videobus::Errno;
use videobus::platform::{Nanos, SECOND};

use crate::interleave::coroutine::{self, Coroutine};
use crate::interleave::history::{Effect, MAX_THREADS, Step};
use crate::interleave::search::Search;
use crate::sim::heap;

/// What a thread does next. Most name an object by its index.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Start(Option<usize>),
    Lock(usize),
    TryLock(usize),
    /// The flag says whether the lock is of a kind that is ever tried.
    Unlock(usize, bool),
    Read(usize),
    Write(usize),
    Enlist(usize),
    Wake(usize),
    /// Until the ticket with this index is called.
    Sleep(usize),
    /// Until no other thread can run.
    Settle,
}

pub struct ObjectState {
    pub name: &'static str,
    pub exists: bool,
    pub locked: bool,
}

/// A place in a queue of sleepers.
pub struct Ticket {
    pub queue: usize,
    pub deadline: Option<Nanos>,
    /// A timer's. The clock never runs on for its sake, or no race would end.
    pub is_idle: bool,
    /// How the sleep ends, and the step that caused that.
    pub call: Option<(videobus::Result, Option<usize>)>,
}

struct Thread {
    name: &'static str,
    /// `None` once it has ended.
    next: Option<Action>,
    /// The race is not over without it.
    is_racer: bool,
    coroutine: Option<Coroutine>,
}

#[derive(Default)]
pub struct World {
    pub objects: Vec<ObjectState>,
    pub tickets: Vec<Ticket>,
    pub now: Nanos,
    pub notes: BTreeSet<&'static str>,
    pub failure: Option<String>,
    pub search: Option<Search>,
    /// The search has given this run up, for it repeats an earlier one.
    pub is_repeat: bool,
    is_racing: bool,
    threads: Vec<Thread>,
    current: usize,
    trace: Vec<(usize, Action)>,
    scratch: Vec<Step>,
}

thread_local! {
    static WORLD: RefCell<World> = RefCell::default();
}

/// What `change` allocates is the model's own, and so is allowed under a mutex.
pub fn world<T>(change: impl FnOnce(&mut World) -> T) -> T {
    heap::aside(|| WORLD.with_borrow_mut(change))
}

impl World {
    pub fn new(search: Search) -> Self {
        Self { search: Some(search), now: 100 * SECOND, ..Self::default() }
    }

    pub fn spawn(&mut self, name: &'static str, body: impl FnOnce() + 'static) -> usize {
        assert!(self.threads.len() < MAX_THREADS);
        let (next, coroutine) = (Some(Action::Start(self.cause())), Some(Coroutine::new(body)));
        self.threads.push(Thread { name, next, is_racer: false, coroutine });
        self.threads.len() - 1
    }

    fn cause(&self) -> Option<usize> {
        self.search.as_ref()?.last_step()
    }

    /// Ends the sleep of every ticket that `is_due` accepts.
    pub fn call(&mut self, result: videobus::Result, is_due: impl Fn(usize, &Ticket) -> bool) {
        let call = Some((result, self.cause()));
        for (index, ticket) in self.tickets.iter_mut().enumerate() {
            if ticket.call.is_none() && is_due(index, ticket) {
                ticket.call = call;
            }
        }
    }

    fn advance_clock(&mut self, to: Nanos) {
        self.now = self.now.max(to);
        self.call(Err(Errno::ETIMEDOUT), |_, ticket| ticket.deadline.is_some_and(|due| due <= to));
    }

    /// The thread's next step, and whether it can be taken now.
    fn step_of(&self, thread: usize) -> Option<(Step, bool)> {
        let has_sleepers =
            |queue| self.tickets.iter().any(|t| t.queue == queue && t.call.is_none());
        let (object, effect) = match self.threads[thread].next? {
            Action::Settle => return None,
            Action::Start(cause) => (0, Effect::Proceed(cause)),
            Action::Sleep(ticket) => (0, Effect::Proceed(self.tickets[ticket].call?.1)),
            Action::Lock(lock) => (lock, Effect::Acquire),
            Action::TryLock(lock) if !self.objects[lock].locked => (lock, Effect::Seize),
            Action::Unlock(lock, false) => (lock, Effect::Release),
            Action::Wake(queue) if has_sleepers(queue) => (queue, Effect::Write),
            Action::TryLock(it) | Action::Wake(it) | Action::Read(it) => (it, Effect::Read),
            Action::Unlock(it, true) | Action::Enlist(it) | Action::Write(it) => {
                (it, Effect::Write)
            }
        };
        let is_stuck = effect == Effect::Acquire && self.objects[object].locked;
        Some((Step { thread, object, effect }, !is_stuck))
    }

    fn steps(&self, runnable: bool) -> impl Iterator<Item = Step> {
        let steps = (0..self.threads.len()).filter_map(|thread| self.step_of(thread));
        steps.filter(move |(_, can_run)| *can_run == runnable).map(|(step, _)| step)
    }

    fn explorer(&mut self) -> Option<&mut Search> {
        self.search.as_mut().filter(|_| self.is_racing && !self.is_repeat)
    }

    fn stall(&mut self) {
        let stuck: Vec<_> = self.steps(false).collect();
        self.explorer().into_iter().for_each(|search| search.stall(&stuck));
    }

    fn pick_runnable(&mut self) -> Option<usize> {
        if !self.is_racing && matches!(self.step_of(self.current), Some((_, true))) {
            return Some(self.current);
        }
        let mut steps = std::mem::take(&mut self.scratch);
        steps.clear();
        steps.extend(self.steps(true));
        let picked = steps.first().map(|first| {
            let chosen = self.explorer().map_or(Some(first.thread), |search| search.choose(&steps));
            chosen.unwrap_or_else(|| {
                self.stall();
                self.is_repeat = true;
                first.thread
            })
        });
        self.scratch = steps;
        picked
    }

    /// A timeout comes only when nothing else can happen, and is noted, so it hides no lost wake-up.
    fn time_out(&mut self) -> Option<usize> {
        let waiting = self.tickets.iter().filter(|ticket| ticket.call.is_none() && !ticket.is_idle);
        let deadline = waiting.filter_map(|ticket| ticket.deadline).min()?;
        self.stall();
        self.notes.insert("timeout");
        self.advance_clock(deadline);
        self.pick_runnable()
    }

    fn settler(&self) -> Option<usize> {
        let is_over = self.threads.iter().all(|thread| !thread.is_racer || thread.next.is_none());
        let settles = |thread: &Thread| matches!(thread.next, Some(Action::Settle));
        self.threads.iter().position(settles).filter(|_| is_over)
    }

    /// Hands the processor to the next thread.
    fn schedule(&mut self) {
        match self.pick_runnable().or_else(|| self.time_out()).or_else(|| self.settler()) {
            Some(thread) => {
                self.current = thread;
                let next = self.threads[thread].next.filter(|_| self.is_racing);
                self.trace.extend(next.map(|action| (thread, action)));
            }
            None if self.threads.iter().all(|thread| thread.next.is_none()) => {}
            None => {
                let left = self.threads.iter().enumerate();
                let left = left.filter_map(|(id, thread)| Some(self.describe(id, thread.next?)));
                let left = left.collect::<Vec<_>>().join("; ");
                self.fail(format_args!("deadlock or lost wake-up: {left}"));
            }
        }
    }

    fn describe(&self, thread: usize, action: Action) -> String {
        let (verb, object) = match action {
            Action::Start(_) => ("starts", None),
            Action::Settle => ("waits for the others", None),
            Action::Lock(lock) => ("locks", Some(lock)),
            Action::TryLock(lock) => ("tries", Some(lock)),
            Action::Unlock(lock, _) => ("unlocks", Some(lock)),
            Action::Read(memory) => ("reads", Some(memory)),
            Action::Write(memory) => ("writes", Some(memory)),
            Action::Enlist(queue) => ("enlists on", Some(queue)),
            Action::Wake(queue) => ("wakes", Some(queue)),
            Action::Sleep(ticket) => ("sleeps on", Some(self.tickets[ticket].queue)),
        };
        let object = object.map(|id| format!(" {} #{id}", self.objects[id].name));
        format!("{} {verb}{}", self.threads[thread].name, object.unwrap_or_default())
    }

    fn fail(&mut self, why: fmt::Arguments<'_>) {
        let mut report = format!("{why}\nafter this schedule:");
        for &(thread, action) in &self.trace {
            write!(report, "\n  {}", self.describe(thread, action)).unwrap();
        }
        self.failure.get_or_insert(report);
    }
}

/// Runs the threads until all have ended, or one has failed.
pub fn run() {
    let take = |world: &mut World| {
        let coroutine = world.threads[world.current].coroutine.take_if(|_| world.failure.is_none());
        Some((world.current, coroutine?))
    };
    while let Some((thread, coroutine)) = world(take) {
        let rest = coroutine.resume();
        world(|world| match rest {
            Some(rest) => world.threads[thread].coroutine = Some(rest),
            None => {
                world.threads[thread].next = None;
                world.schedule();
            }
        });
    }
    // Unwinding what a failure has left would run the core's destructors with no scheduler.
    world(|world| world.threads.drain(..).for_each(std::mem::forget));
}

/// Returns when it is this thread's turn, and the action can be taken.
pub fn wait_to(action: Action) {
    if std::thread::panicking() {
        fail(format_args!("a thread has panicked"));
    }
    let goes_on = world(|world| {
        let thread = world.current;
        world.threads[thread].next = Some(action);
        world.schedule();
        world.current == thread && world.failure.is_none()
    });
    if !goes_on {
        coroutine::suspend();
    }
}

/// Ends the search.
pub fn fail(why: fmt::Arguments<'_>) -> ! {
    world(|world| world.fail(why));
    coroutine::suspend();
    unreachable!()
}

/// Records an outcome of this schedule.
pub fn note(outcome: &'static str) {
    world(|world| world.notes.insert(outcome));
}

pub struct Racer(&'static str, Box<dyn FnOnce()>);

pub fn racer(name: &'static str, body: impl FnOnce() + 'static) -> Racer {
    Racer(name, Box::new(body))
}

/// Runs the racers to their ends, together with whatever timers and background threads they wake.
pub fn race(racers: impl IntoIterator<Item = Racer>) {
    race_after(0, racers);
}

/// The timers that fall due within `delay` join the race.
pub fn race_after(delay: Nanos, racers: impl IntoIterator<Item = Racer>) {
    wait_to(Action::Settle);
    world(|world| {
        assert!(world.trace.is_empty(), "a scenario has one race");
        world.advance_clock(world.now + delay);
        for Racer(name, body) in racers {
            let thread = world.spawn(name, body);
            world.threads[thread].is_racer = true;
        }
        world.is_racing = true;
    });
    wait_to(Action::Settle);
    world(|world| world.is_racing = false);
}

/// Outside the race: runs the timers that fall due within `delay`.
pub fn let_time_pass(delay: Nanos) {
    wait_to(Action::Settle);
    world(|world| world.advance_clock(world.now + delay));
    wait_to(Action::Settle);
}

/// A thread that may be asleep when a race ends. Dropping this, outside the race, signals it.
pub struct Background(usize);

impl Background {
    pub fn spawn(name: &'static str, body: impl FnOnce() + 'static) -> Self {
        Self(world(|world| world.spawn(name, body)))
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        wait_to(Action::Settle);
        world(|world| {
            if let Some(Action::Sleep(ticket)) = world.threads[self.0].next {
                world.call(Err(Errno::EINTR), |index, _| index == ticket);
            }
        });
        wait_to(Action::Settle);
    }
}
