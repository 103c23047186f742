// SPDX-License-Identifier: BSD-2-Clause
//! Many descriptors and a timer behind one descriptor: kqueue(2), or epoll(7) on Linux.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};

use rustix::time::{self, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};

use crate::Result;
use crate::error::unless_errno;
use crate::os::SECOND;

const BATCH: usize = 64;
const TIMER: u32 = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interest {
    pub descriptor: RawFd,
    pub writable: bool,
}

/// Level-triggered. Keys start from 1.
pub struct Poller {
    queue: OwnedFd,
    timer: OwnedFd,
}

impl Poller {
    pub fn new() -> Result<Self> {
        let flags = TimerfdFlags::CLOEXEC | TimerfdFlags::NONBLOCK;
        let timer = time::timerfd_create(TimerfdClockId::Monotonic, flags)?;
        let poller = Self { queue: queue::create()?, timer };
        poller.add(Interest { descriptor: poller.timer.as_raw_fd(), writable: false }, TIMER)?;
        Ok(poller)
    }

    pub fn add(&self, interest: Interest, key: u32) -> Result {
        queue::change(self.as_fd(), interest, Some(key))
    }

    pub fn remove(&self, interest: Interest) {
        // A descriptor that has been closed has left by itself.
        let _ = queue::change(self.as_fd(), interest, None);
    }

    /// Makes the descriptor readable from this time on, and forgets any earlier alarm.
    pub fn set_alarm(&self, time: Option<u64>) -> Result {
        // FreeBSD 14 keeps the count of an alarm that has gone off, so it is read once the timer
        // is off and cannot go off again.
        self.set_timer(0)?;
        // This fails if no alarm has gone off.
        let _ = rustix::io::read(&self.timer, &mut [0; size_of::<u64>()]);
        // FreeBSD counts seconds in 31 bits.
        time.map_or(Ok(()), |time| self.set_timer(time.clamp(1, SECOND << 30)))
    }

    /// Zero switches it off.
    fn set_timer(&self, time: u64) -> Result {
        let at = |time| Timespec { tv_sec: (time / SECOND) as _, tv_nsec: (time % SECOND) as _ };
        let setting = Itimerspec { it_interval: at(0), it_value: at(time) };
        Ok(time::timerfd_settime(&self.timer, TimerfdTimerFlags::ABSTIME, &setting).map(drop)?)
    }

    /// The keys of descriptors that are ready. A signal ends the wait.
    pub fn ready(&self, wait_milliseconds: Option<u16>) -> Result<Vec<u32>> {
        let keys = queue::wait(self.as_fd(), wait_milliseconds);
        Ok(unless_errno(libc::EINTR, keys)?.unwrap_or_default())
    }
}

impl AsFd for Poller {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.queue.as_fd()
    }
}

/// Not rustix's epoll, which the hosted runtime's preload library would not see.
#[cfg(target_os = "linux")]
mod queue {
    use super::*;
    use crate::os::{checked, new_descriptor};

    pub fn create() -> Result<OwnedFd> {
        // SAFETY: the call takes no pointers, and makes a descriptor.
        unsafe { new_descriptor(libc::epoll_create1(libc::EPOLL_CLOEXEC)) }
    }

    pub fn change(queue: BorrowedFd<'_>, interest: Interest, key: Option<u32>) -> Result {
        let events = if interest.writable { libc::EPOLLOUT } else { libc::EPOLLIN };
        let mut event = libc::epoll_event { events: events as u32, u64: key.unwrap_or(0).into() };
        let action = if key.is_some() { libc::EPOLL_CTL_ADD } else { libc::EPOLL_CTL_DEL };
        // SAFETY: the event is valid for the call.
        checked(unsafe {
            libc::epoll_ctl(queue.as_raw_fd(), action, interest.descriptor, &mut event)
        })
        .map(drop)
    }

    pub fn wait(queue: BorrowedFd<'_>, milliseconds: Option<u16>) -> Result<Vec<u32>> {
        let mut events = [libc::epoll_event { events: 0, u64: 0 }; BATCH];
        let timeout = milliseconds.map_or(-1, i32::from);
        // SAFETY: there is room for as many events as are asked for.
        let count = unsafe {
            libc::epoll_wait(queue.as_raw_fd(), events.as_mut_ptr(), BATCH as i32, timeout)
        };
        Ok(events[..checked(count)? as usize].iter().map(|event| event.u64 as u32).collect())
    }
}

#[cfg(not(target_os = "linux"))]
mod queue {
    use std::ptr;
    use std::time::Duration;

    use rustix::buffer::spare_capacity;
    use rustix::event::kqueue::{Event, EventFilter, EventFlags, kevent, kqueue};

    use super::*;

    /// No child inherits it.
    pub fn create() -> Result<OwnedFd> {
        Ok(kqueue()?)
    }

    pub fn change(queue: BorrowedFd<'_>, interest: Interest, key: Option<u32>) -> Result {
        let filter = if interest.writable { EventFilter::Write } else { EventFilter::Read };
        let action = if key.is_some() { EventFlags::ADD } else { EventFlags::DELETE };
        let key = ptr::without_provenance_mut(key.unwrap_or(0) as usize);
        let change = Event::new(filter(interest.descriptor), action, key);
        // SAFETY: the kernel forgets a descriptor when it is closed, and events give only the key.
        Ok(unsafe { kevent(queue, &[change], &mut [change; 0], None) }.map(drop)?)
    }

    pub fn wait(queue: BorrowedFd<'_>, milliseconds: Option<u16>) -> Result<Vec<u32>> {
        let mut events = Vec::with_capacity(BATCH);
        let timeout = milliseconds.map(|time| Duration::from_millis(time.into()));
        // SAFETY: no descriptor is added.
        unsafe { kevent(queue, &[], spare_capacity(&mut events), timeout) }?;
        Ok(events.iter().map(|event| event.udata().addr() as u32).collect())
    }
}
