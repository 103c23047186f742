// SPDX-License-Identifier: BSD-2-Clause
//! poll(2), on which select(2) and epoll(7) are built.
//!
//! The runtime is asked about each device. Unless one is ready, those calls stay open and Linux
//! waits for their answers along with the program's other descriptors.

use std::os::fd::AsRawFd;
use std::time::Duration;
use std::{mem, ptr, slice};

use libc::{c_int, nfds_t, pollfd, sigset_t, timespec};
use rustix::io::Errno;
use videobus_abi::hosted::{kind, operation};

use crate::Result;
use crate::device::Device;
use crate::epoll;
use crate::interpose::{from_c, to_c};
use crate::runtime::{Answer, Call};

pub type Mask = *const sigset_t;

const READABLE: i16 = libc::POLLIN | libc::POLLRDNORM;
/// Linux's, which is smaller than glibc's.
const SIGNAL_SET_SIZE: usize = 8;

interpose! {
    fn poll [fds: *mut pollfd, count: nfds_t, timeout: c_int] -> c_int, via next {
        match with_devices(fds, count) {
            Some(fds) => to_c(poll_all(fds, milliseconds(timeout), ptr::null())),
            None => next(fds, count, timeout),
        }
    }
    fn ppoll [
        fds: *mut pollfd, count: nfds_t, timeout: *const timespec, mask: Mask
    ] -> c_int, via next {
        match with_devices(fds, count) {
            Some(fds) => {
                to_c(duration(timeout.as_ref()).and_then(|limit| poll_all(fds, limit, mask)))
            }
            None => next(fds, count, timeout, mask),
        }
    }
    fn __poll_chk [
        fds: *mut pollfd, count: nfds_t, timeout: c_int, room: usize
    ] -> c_int, via next {
        if fits(count, room) { poll(fds, count, timeout) } else { next(fds, count, timeout, room) }
    }
    fn __ppoll_chk [
        fds: *mut pollfd, count: nfds_t, timeout: *const timespec, mask: Mask, room: usize
    ] -> c_int, via next {
        if fits(count, room) {
            ppoll(fds, count, timeout, mask)
        } else {
            next(fds, count, timeout, mask, room)
        }
    }
}

fn fits(count: nfds_t, room: usize) -> bool {
    count as usize <= room / size_of::<pollfd>()
}

pub fn milliseconds(timeout: c_int) -> Option<Duration> {
    timeout.try_into().ok().map(Duration::from_millis)
}

pub fn duration(timeout: Option<&timespec>) -> Result<Option<Duration>> {
    let convert = |&timespec { tv_sec, tv_nsec }| match (tv_sec, tv_nsec) {
        (0.., 0..1_000_000_000) => Ok(Duration::new(tv_sec as u64, tv_nsec as u32)),
        _ => Err(Errno::INVAL),
    };
    timeout.map(convert).transpose()
}

pub fn involves_device(fd: c_int) -> bool {
    Device::of(fd).is_some() || epoll::has_devices(fd)
}

/// # Safety
/// `fds` is null or has `count` entries.
unsafe fn with_devices<'a>(fds: *mut pollfd, count: nfds_t) -> Option<&'a mut [pollfd]> {
    // SAFETY: as promised.
    let fds =
        (!fds.is_null()).then(|| unsafe { slice::from_raw_parts_mut(fds, count as usize) })?;
    fds.iter().any(|entry| involves_device(entry.fd)).then_some(fds)
}

/// One descriptor to wait for.
#[derive(Clone, Copy)]
pub struct Interest {
    pub entry: pollfd,
    /// Stands for a device's latest change. If it is not 0 beforehand, only a later one counts.
    pub edge: u64,
}

impl Interest {
    pub fn new(fd: c_int, events: i16) -> Self {
        Self { entry: pollfd { fd, events, revents: 0 }, edge: 0 }
    }

    fn record(&mut self, answer: Result<Answer>) {
        let gone = [(libc::POLLERR | libc::POLLHUP) as u64, 0];
        let [events, edge] = answer.map_or(gone, |answer| answer.reply.values);
        (self.entry.revents, self.edge) = (events as i16, edge);
    }
}

/// # Safety
/// `mask` is null or valid.
unsafe fn poll_all(fds: &mut [pollfd], timeout: Option<Duration>, mask: Mask) -> Result<c_int> {
    let mut interests: Vec<_> =
        fds.iter().map(|entry| Interest::new(entry.fd, entry.events)).collect();
    // SAFETY: as promised.
    wait(&mut interests, timeout, unsafe { mask.as_ref() })?;
    fds.iter_mut()
        .zip(interests)
        .for_each(|(entry, interest)| entry.revents = interest.entry.revents);
    Ok(fds.iter().filter(|entry| entry.revents != 0).count() as c_int)
}

/// Holds signals back until the wait begins, so that each of them interrupts it.
struct Blocked(sigset_t);

impl Blocked {
    fn all() -> Self {
        // SAFETY: zero is valid for a set, and the calls only use the two sets.
        unsafe {
            let (mut all, mut before) = (mem::zeroed(), mem::zeroed());
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
            Self(before)
        }
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        // SAFETY: the set is valid.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
    }
}

struct Pending(Call);

impl Drop for Pending {
    fn drop(&mut self) {
        self.0.abandon();
    }
}

/// An epoll set among the interests is also readable when one of its devices is ready.
pub fn wait(
    interests: &mut [Interest],
    timeout: Option<Duration>,
    mask: Option<&sigset_t>,
) -> Result {
    let (mut all, mut sets) = (interests.to_vec(), Vec::new());
    for (index, interest) in interests.iter().enumerate() {
        if interest.entry.events & READABLE != 0 {
            all.extend(epoll::interests_within(interest.entry.fd));
            sets.resize(all.len() - interests.len(), index);
        }
    }
    wait_directly(&mut all, timeout, mask)?;
    let (outer, members) = all.split_at(interests.len());
    interests.copy_from_slice(outer);
    for (_, index) in members.iter().zip(sets).filter(|(member, _)| member.entry.revents != 0) {
        interests[index].entry.revents |= interests[index].entry.events & READABLE;
    }
    Ok(())
}

pub fn wait_directly(
    interests: &mut [Interest],
    timeout: Option<Duration>,
    mask: Option<&sigset_t>,
) -> Result {
    let blocked = Blocked::all();
    let mut may_sleep = timeout != Some(Duration::ZERO);
    let mut watched: Vec<pollfd> = interests.iter().map(|interest| interest.entry).collect();
    let mut pending = Vec::new();
    for (index, interest) in interests.iter_mut().enumerate() {
        let Some(device) = Device::of(interest.entry.fd) else { continue };
        let arguments = [interest.entry.events as u64, may_sleep.into(), interest.edge, 0];
        watched[index].fd = -1;
        let call = match Call::start(device.request(operation::POLL, arguments)) {
            Err(error) if error != Errno::NODEV => return Err(error),
            started => started.map(Pending),
        };
        let answer = call.as_ref().map_err(|&error| error).and_then(|call| call.0.answer());
        match (call, answer) {
            (Ok(call), Ok(answer)) if answer.reply.kind == kind::WAITING => {
                watched[index] = Interest::new(call.0.0.as_raw_fd(), libc::POLLIN).entry;
                pending.push((index, call));
            }
            (_, answer) => interest.record(answer),
        }
        may_sleep &= interest.entry.revents == 0;
    }

    // With a result in hand, a signal must not turn it into EINTR.
    let has_result = interests.iter().any(|interest| interest.entry.revents != 0);
    let mask = if has_result { ptr::null() } else { ptr::from_ref(mask.unwrap_or(&blocked.0)) };
    let timeout = if may_sleep { timeout } else { Some(Duration::ZERO) };
    let mut timeout = timeout.map(|timeout| timespec {
        tv_sec: timeout.as_secs() as i64,
        tv_nsec: timeout.subsec_nanos().into(),
    });
    let timeout = timeout.as_mut().map_or(ptr::null_mut(), ptr::from_mut);
    let (fds, count) = (watched.as_mut_ptr(), watched.len());
    // SAFETY: all three pointers are null or valid.
    from_c(unsafe { libc::syscall(libc::SYS_ppoll, fds, count, timeout, mask, SIGNAL_SET_SIZE) })?;

    for (interest, watched) in interests.iter_mut().zip(&watched) {
        if watched.fd == interest.entry.fd {
            interest.entry.revents = watched.revents;
        }
    }
    for (index, call) in pending.iter().filter(|(index, _)| watched[*index].revents != 0) {
        interests[*index].record(call.0.answer());
    }
    Ok(())
}
