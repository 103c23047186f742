// SPDX-License-Identifier: BSD-2-Clause
//! poll, select and kqueue, and the clock.

use std::os::fd::AsRawFd;
use std::time::Duration;
use std::{mem, ptr};

use rustix::time::{ClockId, clock_gettime};

use crate::node::checked;
use crate::{Errno, Node, Result};

/// The time by CLOCK_MONOTONIC.
pub fn now() -> Duration {
    clock_gettime(ClockId::Monotonic).try_into().unwrap()
}

fn timespec(time: Duration) -> libc::timespec {
    libc::timespec { tv_sec: time.as_secs() as _, tv_nsec: time.subsec_nanos().into() }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ready {
    ToRead,
    ToWrite,
    WithEvent,
}

/// A way to wait for a node.
#[derive(Clone, Copy, Debug)]
pub enum Waiter {
    Poll,
    Select,
    #[cfg(target_os = "freebsd")]
    Kqueue,
}

impl Waiter {
    pub const ALL: &[Self] = &[
        Self::Poll,
        Self::Select,
        #[cfg(target_os = "freebsd")]
        Self::Kqueue,
    ];

    /// Whether the wait ended before the timeout, be it for an error.
    pub fn wait(self, node: &Node, ready: Ready, timeout: Duration) -> Result<bool> {
        match self {
            Self::Poll => {
                let events = [libc::POLLIN, libc::POLLOUT, libc::POLLPRI][ready as usize];
                node.try_poll(events, timeout).map(|seen| seen != 0)
            }
            Self::Select => node.select(ready, timeout),
            #[cfg(target_os = "freebsd")]
            Self::Kqueue => Kqueue::watch(node, ready, 0)?.wait(timeout).map(|seen| seen.is_some()),
        }
    }
}

impl Node {
    fn try_poll(&self, events: i16, timeout: Duration) -> Result<i16> {
        let mut entry = libc::pollfd { fd: self.as_raw_fd(), events, revents: 0 };
        // SAFETY: there is one entry.
        checked(unsafe { libc::poll(&mut entry, 1, timeout.as_millis() as i32) })?;
        Ok(entry.revents)
    }

    /// Returns `revents`, and sits out signals.
    pub fn poll(&self, events: i16, timeout: Duration) -> i16 {
        loop {
            match self.try_poll(events, timeout) {
                Err(Errno::EINTR) => {}
                result => return result.unwrap(),
            }
        }
    }

    fn select(&self, ready: Ready, timeout: Duration) -> Result<bool> {
        let (file, time) = (self.as_raw_fd(), timespec(timeout));
        assert!((file as usize) < libc::FD_SETSIZE as _);
        let mut time = libc::timeval { tv_sec: time.tv_sec, tv_usec: time.tv_nsec / 1000 };
        // SAFETY: zeros are an empty set, the descriptor fits in it, and the other sets are null.
        unsafe {
            let mut set: libc::fd_set = mem::zeroed();
            libc::FD_SET(file, &mut set);
            let mut sets = [ptr::null_mut(); 3];
            sets[ready as usize] = &raw mut set;
            checked(libc::select(file + 1, sets[0], sets[1], sets[2], &mut time))?;
            Ok(libc::FD_ISSET(file, &set))
        }
    }
}

/// A kqueue with one filter on one node.
#[cfg(target_os = "freebsd")]
pub struct Kqueue(std::os::fd::OwnedFd);

#[cfg(target_os = "freebsd")]
impl Kqueue {
    pub fn watch(node: &Node, ready: Ready, flags: u16) -> Result<Self> {
        use std::os::fd::FromRawFd;

        let filter = [libc::EVFILT_READ, libc::EVFILT_WRITE].get(ready as usize);
        let filter = *filter.ok_or(Errno::EOPNOTSUPP)?;
        // SAFETY: the new descriptor is ours, zeros are a valid kevent, and there is one change.
        unsafe {
            let queue = checked(libc::kqueue())? as i32;
            let owned = Self(std::os::fd::OwnedFd::from_raw_fd(queue));
            let (ident, flags) = (node.as_raw_fd() as usize, libc::EV_ADD | flags);
            let change = libc::kevent { ident, filter, flags, ..mem::zeroed() };
            checked(libc::kevent(queue, &change, 1, ptr::null_mut(), 0, ptr::null()))?;
            Ok(owned)
        }
    }

    /// The event's flags, if there is one in time.
    pub fn wait(&self, timeout: Duration) -> Result<Option<u16>> {
        let (queue, time) = (self.0.as_raw_fd(), timespec(timeout));
        // SAFETY: zeros are a valid kevent, and there is room for the one asked for.
        unsafe {
            let mut event: libc::kevent = mem::zeroed();
            let count = checked(libc::kevent(queue, ptr::null(), 0, &mut event, 1, &time))?;
            Ok((count == 1).then_some(event.flags))
        }
    }
}
