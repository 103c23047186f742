// SPDX-License-Identifier: BSD-2-Clause
//! select(2).

use std::time::{Duration, Instant};

use libc::{POLLERR, POLLHUP, POLLIN, POLLNVAL, POLLOUT, POLLPRI, c_int, timespec, timeval};
use rustix::io::Errno;

use crate::Result;
use crate::device::borrow;
use crate::interpose::to_c;
use crate::poll::{Interest, Mask, duration, involves_device, wait};

/// An `fd_set`, which programs may allocate at any size.
type Set = *mut u64;

/// For reading, writing and exceptions: what to ask for, and what counts as ready.
const MEANINGS: [(i16, i16); 3] =
    [(POLLIN, POLLIN | POLLHUP | POLLERR), (POLLOUT, POLLOUT | POLLERR), (POLLPRI, POLLPRI)];

interpose! {
    fn select [
        count: c_int, read: Set, write: Set, except: Set, timeout: *mut timeval
    ] -> c_int, via next {
        let sets = Sets { count, sets: [read, write, except] };
        if !sets.has_device() {
            return next(count, read, write, except, timeout);
        }
        let precise = timeout.as_ref().map(|time| timespec {
            tv_sec: time.tv_sec.saturating_add(time.tv_usec / 1_000_000),
            tv_nsec: time.tv_usec % 1_000_000 * 1000,
        });
        to_c(duration(precise.as_ref()).and_then(|limit| {
            let start = Instant::now();
            let result = sets.select(limit, None);
            if let Some(left) = limit.map(|limit| limit.saturating_sub(start.elapsed())) {
                (*timeout).tv_sec = left.as_secs() as i64;
                (*timeout).tv_usec = left.subsec_micros().into();
            }
            result
        }))
    }
    fn pselect [
        count: c_int, read: Set, write: Set, except: Set, timeout: *const timespec, mask: Mask
    ] -> c_int, via next {
        let sets = Sets { count, sets: [read, write, except] };
        if !sets.has_device() {
            return next(count, read, write, except, timeout, mask);
        }
        to_c(duration(timeout.as_ref()).and_then(|limit| sets.select(limit, mask.as_ref())))
    }
}

/// Each set is null or has room for `count` descriptors.
struct Sets {
    count: c_int,
    sets: [Set; 3],
}

fn locate(set: Set, fd: c_int) -> (Set, u64) {
    (set.wrapping_add(fd as usize / 64), 1 << (fd % 64))
}

impl Sets {
    fn interests(&self) -> impl Iterator<Item = Interest> {
        // Linux forgives a count far beyond the end of an `fd_set`, such as getdtablesize(3).
        let is_open = |fd| rustix::io::fcntl_getfd(borrow(fd)).is_ok();
        let usual = self.count.min(libc::FD_SETSIZE as c_int);
        let count = if self.count > usual && is_open(self.count - 1) { self.count } else { usual };
        (0..count).filter_map(|fd| {
            let asked = self.sets.iter().zip(MEANINGS).filter(|&(&set, _)| {
                let (word, bit) = locate(set, fd);
                // SAFETY: the set has room for this descriptor.
                !set.is_null() && unsafe { *word } & bit != 0
            });
            let events = asked.fold(0, |events, (_, (ask, _))| events | ask);
            (events != 0).then(|| Interest::new(fd, events))
        })
    }

    fn has_device(&self) -> bool {
        self.interests().any(|interest| involves_device(interest.entry.fd))
    }

    fn select(&self, limit: Option<Duration>, mask: Option<&libc::sigset_t>) -> Result<c_int> {
        let start = Instant::now();
        let mut interests: Vec<_> = self.interests().collect();
        let asked: Vec<_> = interests.iter().map(|interest| interest.entry).collect();
        loop {
            wait(&mut interests, limit.map(|limit| limit.saturating_sub(start.elapsed())), mask)?;
            let woken = || {
                interests.iter().map(|interest| interest.entry).filter(|entry| entry.revents != 0)
            };
            if woken().any(|entry| entry.revents & POLLNVAL != 0) {
                return Err(Errno::BADF);
            }
            let timed_out = limit.is_some_and(|limit| start.elapsed() >= limit);
            if timed_out
                || woken().any(|entry| MEANINGS.iter().any(|&meaning| holds(entry, meaning)))
            {
                break;
            }
            // Poll reports errors unasked, and select must sleep on: until a device's next change.
            for interest in &mut interests {
                if std::mem::take(&mut interest.entry.revents) != 0 && interest.edge == 0 {
                    interest.entry.fd = -1;
                }
            }
        }
        let mut ready = 0;
        for (entry, interest) in asked.iter().zip(&interests) {
            for (set, meaning) in self.sets.into_iter().zip(MEANINGS) {
                let (word, bit) = locate(set, entry.fd);
                if holds(interest.entry, meaning) {
                    ready += 1;
                } else if entry.events & meaning.0 != 0 {
                    // SAFETY: the descriptor was found in this set.
                    unsafe { *word &= !bit };
                }
            }
        }
        Ok(ready)
    }
}

fn holds(entry: libc::pollfd, (ask, ready): (i16, i16)) -> bool {
    entry.events & ask != 0 && entry.revents & ready != 0
}
