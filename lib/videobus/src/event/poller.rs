// SPDX-License-Identifier: BSD-2-Clause
//! Many descriptors and a timer behind one descriptor: kqueue(2), or epoll(7) on Linux.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::ptr;

use crate::Result;
use crate::error::unless_errno;
use crate::os::{SECOND, checked, new_descriptor};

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
        let flags = libc::TFD_CLOEXEC | libc::TFD_NONBLOCK;
        // SAFETY: the call takes no pointers, and makes a descriptor.
        let timer = unsafe { new_descriptor(libc::timerfd_create(libc::CLOCK_MONOTONIC, flags)) }?;
        let poller = Self { queue: queue::create()?, timer };
        poller.add(Interest { descriptor: poller.timer.as_raw_fd(), writable: false }, TIMER)?;
        Ok(poller)
    }

    pub fn add(&self, interest: Interest, key: u32) -> Result {
        queue::change(self.queue.as_raw_fd(), interest, Some(key))
    }

    pub fn remove(&self, interest: Interest) {
        // A descriptor that has been closed has left by itself.
        let _ = queue::change(self.queue.as_raw_fd(), interest, None);
    }

    /// Makes the descriptor readable from this time on, and forgets any earlier alarm.
    pub fn set_alarm(&self, time: Option<u64>) -> Result {
        let at =
            |time| libc::timespec { tv_sec: (time / SECOND) as _, tv_nsec: (time % SECOND) as _ };
        // Zero switches the timer off, and FreeBSD counts seconds in 31 bits.
        let time = time.map_or(0, |time| time.clamp(1, SECOND << 30));
        let setting = libc::itimerspec { it_interval: at(0), it_value: at(time) };
        let (timer, mut expirations) = (self.timer.as_raw_fd(), 0_u64);
        // SAFETY: the pointers are valid for the calls. The read fails if no alarm has gone off.
        checked(unsafe {
            libc::read(timer, (&raw mut expirations).cast(), size_of_val(&expirations));
            libc::timerfd_settime(timer, libc::TFD_TIMER_ABSTIME, &setting, ptr::null_mut())
        })
        .map(drop)
    }

    /// The keys of descriptors that are ready. A signal ends the wait.
    pub fn ready(&self, wait_milliseconds: Option<u16>) -> Result<Vec<u32>> {
        let keys = queue::wait(self.queue.as_raw_fd(), wait_milliseconds);
        Ok(unless_errno(libc::EINTR, keys)?.unwrap_or_default())
    }
}

impl AsFd for Poller {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.queue.as_fd()
    }
}

#[cfg(target_os = "linux")]
mod queue {
    use super::*;

    pub fn create() -> Result<OwnedFd> {
        // SAFETY: the call takes no pointers, and makes a descriptor.
        unsafe { new_descriptor(libc::epoll_create1(libc::EPOLL_CLOEXEC)) }
    }

    pub fn change(queue: RawFd, interest: Interest, key: Option<u32>) -> Result {
        let events = if interest.writable { libc::EPOLLOUT } else { libc::EPOLLIN };
        let mut event = libc::epoll_event { events: events as u32, u64: key.unwrap_or(0).into() };
        let action = if key.is_some() { libc::EPOLL_CTL_ADD } else { libc::EPOLL_CTL_DEL };
        // SAFETY: the event is valid for the call.
        checked(unsafe { libc::epoll_ctl(queue, action, interest.descriptor, &mut event) })
            .map(drop)
    }

    pub fn wait(queue: RawFd, milliseconds: Option<u16>) -> Result<Vec<u32>> {
        let mut events = [libc::epoll_event { events: 0, u64: 0 }; BATCH];
        let timeout = milliseconds.map_or(-1, i32::from);
        // SAFETY: there is room for as many events as are asked for.
        let count = unsafe { libc::epoll_wait(queue, events.as_mut_ptr(), BATCH as i32, timeout) };
        Ok(events[..checked(count)? as usize].iter().map(|event| event.u64 as u32).collect())
    }
}

#[cfg(not(target_os = "linux"))]
mod queue {
    use super::*;

    // SAFETY: the struct holds only numbers and a pointer.
    const BLANK: libc::kevent = unsafe { std::mem::zeroed() };

    pub fn create() -> Result<OwnedFd> {
        // SAFETY: the call takes no arguments, and makes a descriptor that no child inherits.
        unsafe { new_descriptor(libc::kqueue()) }
    }

    pub fn change(queue: RawFd, interest: Interest, key: Option<u32>) -> Result {
        let change = libc::kevent {
            ident: interest.descriptor as usize,
            filter: if interest.writable { libc::EVFILT_WRITE } else { libc::EVFILT_READ },
            flags: if key.is_some() { libc::EV_ADD } else { libc::EV_DELETE },
            udata: ptr::without_provenance_mut(key.unwrap_or(0) as usize),
            ..BLANK
        };
        // SAFETY: there is one change, and no event is asked for.
        checked(unsafe { libc::kevent(queue, &change, 1, ptr::null_mut(), 0, ptr::null()) })
            .map(drop)
    }

    pub fn wait(queue: RawFd, milliseconds: Option<u16>) -> Result<Vec<u32>> {
        let mut events = [BLANK; BATCH];
        let timeout = milliseconds.map(|time| libc::timespec {
            tv_sec: (time / 1000).into(),
            tv_nsec: libc::c_long::from(time % 1000) * 1_000_000,
        });
        let (room, timeout) = (BATCH as i32, timeout.as_ref().map_or(ptr::null(), ptr::from_ref));
        // SAFETY: there is room for as many events as are asked for, and the timeout is valid.
        let count =
            unsafe { libc::kevent(queue, ptr::null(), 0, events.as_mut_ptr(), room, timeout) };
        Ok(events[..checked(count)? as usize]
            .iter()
            .map(|event| event.udata.addr() as u32)
            .collect())
    }
}
