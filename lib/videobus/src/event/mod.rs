// SPDX-License-Identifier: BSD-2-Clause
//! Callbacks behind one descriptor, for the program's own poll or kqueue loop.

mod hotplug;
mod link;
mod poller;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::Duration;

pub use hotplug::Hotplug;
pub use link::{Link, Progress};
use poller::{Interest, Poller};

use crate::{Error, Result, os};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Wait {
    For(Interest),
    Until(u64),
}

impl Wait {
    const NONE: Self = Self::Until(0);

    fn on(descriptor: BorrowedFd<'_>, writable: bool) -> Self {
        Self::For(Interest { descriptor: descriptor.as_raw_fd(), writable })
    }
}

trait Task {
    /// Does a bounded piece of work, and says when to go on; `None` when it has no more.
    fn step(&mut self) -> Result<Option<Wait>>;

    /// It has run out of work, or failed.
    fn end(self: Box<Self>, _result: Result) {}

    fn cancel(self: Box<Self>) -> Result {
        Ok(())
    }
}

struct Entry {
    /// Taken out while it runs, so that its callbacks may use the loop.
    task: Option<Box<dyn Task>>,
    wait: Wait,
}

/// Names something that an [`EventLoop`] is doing. It is positive, and never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Watch(pub i32);

/// Its descriptor is readable whenever [`Self::dispatch`] has something to do.
pub struct EventLoop {
    entries: RefCell<BTreeMap<i32, Entry>>,
    poller: Poller,
    last_watch: Cell<i32>,
}

impl EventLoop {
    pub fn new() -> Result<Self> {
        Ok(Self { entries: RefCell::default(), poller: Poller::new()?, last_watch: 0.into() })
    }

    /// No callback is called before the next dispatch.
    fn start(&self, task: Box<dyn Task>) -> Result<Watch> {
        let key = self.last_watch.get().checked_add(1).ok_or(Error::from_errno(libc::ENOSPC))?;
        self.last_watch.set(key);
        self.poller.set_alarm(Some(0))?;
        self.entries.borrow_mut().insert(key, Entry { task: Some(task), wait: Wait::NONE });
        Ok(Watch(key))
    }

    /// Stops it, with no further callback. The error is that of finishing a link's sink.
    pub fn cancel(&self, watch: Watch) -> Result {
        let entry = self.remove(watch.0);
        let entry = entry.ok_or(Error::new(libc::ENOENT, "the watch has ended, or never began"))?;
        entry.task.map_or(Ok(()), Task::cancel)
    }

    fn remove(&self, key: i32) -> Option<Entry> {
        let entry = self.entries.borrow_mut().remove(&key)?;
        if let Wait::For(interest) = entry.wait {
            self.poller.remove(interest);
        }
        Some(entry)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.borrow().is_empty()
    }

    /// Gives each watch that is ready one turn, and waits for nothing.
    pub fn dispatch(&self) -> Result {
        self.turn(Some(Duration::ZERO))
    }

    /// For a program with no loop of its own: waits for work, a signal or the timeout, and
    /// dispatches.
    pub fn turn(&self, timeout: Option<Duration>) -> Result {
        let timeout = timeout.map(|time| time.as_millis().try_into().unwrap_or(u16::MAX));
        let (ready, now) = (self.poller.ready(timeout)?, os::now());
        let is_due = |(key, entry): (&i32, &Entry)| match entry.wait {
            Wait::For(_) => ready.contains(&(*key as u32)).then_some(*key),
            Wait::Until(time) => (time <= now).then_some(*key),
        };
        let due: Vec<_> = self.entries.borrow().iter().filter_map(is_due).collect();
        due.into_iter().for_each(|key| self.run(key));

        let time =
            |entry: &Entry| if let Wait::Until(time) = entry.wait { Some(time) } else { None };
        self.poller.set_alarm(self.entries.borrow().values().filter_map(time).min())?;
        // A kqueue polls readable for what has been dealt with, until it is asked again.
        self.poller.ready(Some(0)).map(drop)
    }

    fn run(&self, key: i32) {
        let task = self.entries.borrow_mut().get_mut(&key).and_then(|entry| entry.task.take());
        let Some(mut task) = task else { return };
        let stepped = task.step();

        let mut entries = self.entries.borrow_mut();
        // Its own callback may have cancelled it.
        let Some(entry) = entries.get_mut(&key) else { return drop(entries) };
        match stepped.and_then(|wait| wait.map(|wait| self.rearm(key, entry, wait)).transpose()) {
            Ok(Some(())) => entry.task = Some(task),
            ended => {
                drop(entries);
                self.remove(key);
                task.end(ended.map(drop));
            }
        }
    }

    fn rearm(&self, key: i32, entry: &mut Entry, wait: Wait) -> Result {
        if entry.wait != wait {
            if let Wait::For(old) = std::mem::replace(&mut entry.wait, Wait::NONE) {
                self.poller.remove(old);
            }
            if let Wait::For(new) = wait {
                self.poller.add(new, key as u32)?;
            }
            entry.wait = wait;
        }
        Ok(())
    }
}

impl AsFd for EventLoop {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.poller.as_fd()
    }
}
