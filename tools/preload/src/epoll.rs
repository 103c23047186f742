// SPDX-License-Identifier: BSD-2-Clause
//! epoll(7).
//!
//! Linux's set holds a device's socket only as a token. That gives epoll_ctl(2) its usual errors,
//! and wakes a thread that is already waiting. What the program asked for is kept here.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{ptr, slice};

use libc::{EPOLLET, EPOLLONESHOT, EPOLLOUT, c_int, epoll_event, sigset_t, timespec};
use rustix::event::epoll::{self, Event, EventData, EventFlags};
use rustix::io::Errno;

use crate::Result;
use crate::device::{Device, borrow};
use crate::interpose::{from_c, to_c};
use crate::poll::{Interest, Mask, duration, milliseconds, wait_directly};

/// The data of a token's events. It is neither an address nor a likely number.
const TOKEN: u64 = u64::from_be_bytes(*b"videobus");

#[derive(Clone, Copy)]
struct Member {
    set: c_int,
    fd: c_int,
    file: u64,
    /// None once a one-shot event has fired.
    event: Option<epoll_event>,
    reported_edge: u64,
}

impl Member {
    fn interest(&self) -> Interest {
        let events = self.event.map_or(0, |event| event.events as i16);
        Interest { edge: self.reported_edge, ..Interest::new(self.fd, events) }
    }
}

static MEMBERS: Mutex<Vec<Member>> = Mutex::new(Vec::new());
/// Spares other programs the lock. Relaxed: it is set before the system call that adds a member.
static IN_USE: AtomicBool = AtomicBool::new(false);

type Events = *mut epoll_event;

interpose! {
    fn epoll_create | epoll_create1 [argument: c_int] -> c_int, via next {
        let set = next(argument);
        if IN_USE.load(Relaxed) {
            MEMBERS.lock().unwrap().retain(|member| member.set != set);
        }
        set
    }
    fn epoll_ctl [set: c_int, action: c_int, fd: c_int, event: Events] -> c_int, via next {
        let Some(device) = Device::of(fd) else { return next(set, action, fd, event) };
        let mut token = epoll_event { events: (EPOLLOUT | EPOLLET) as u32, u64: TOKEN };
        to_c(change(set, action, device, event.as_ref(), || next(set, action, fd, &mut token)))
    }
    fn epoll_wait [set: c_int, events: Events, room: c_int, timeout: c_int] -> c_int, via next {
        let plain = || next(set, events, room, timeout);
        to_c(wait_for_set(set, events, room, milliseconds(timeout), ptr::null(), plain))
    }
    fn epoll_pwait [
        set: c_int, events: Events, room: c_int, timeout: c_int, mask: Mask
    ] -> c_int, via next {
        let plain = || next(set, events, room, timeout, mask);
        to_c(wait_for_set(set, events, room, milliseconds(timeout), mask, plain))
    }
    fn epoll_pwait2 [
        set: c_int, events: Events, room: c_int, timeout: *const timespec, mask: Mask
    ] -> c_int, via next {
        let plain = || next(set, events, room, timeout, mask);
        let limit = duration(timeout.as_ref());
        to_c(limit.and_then(|limit| wait_for_set(set, events, room, limit, mask, plain)))
    }
}

fn change(
    set: c_int,
    action: c_int,
    device: Device,
    event: Option<&epoll_event>,
    change_token: impl FnOnce() -> c_int,
) -> Result<c_int> {
    let Device { fd, file, .. } = device;
    let event = match action {
        libc::EPOLL_CTL_DEL => None,
        _ => Some(*event.ok_or(Errno::FAULT)?),
    };
    let mut members = MEMBERS.lock().unwrap();
    IN_USE.store(true, Relaxed);
    from_c(change_token())?;
    members.retain(|member| (member.set, member.fd) != (set, fd));
    members.extend(event.map(|_| Member { set, fd, file, event, reported_edge: 0 }));
    drop(members);
    if let Some(event) = event {
        // Being polled starts an idle reader, and that should not wait for epoll_wait(2).
        let _ = wait_directly(
            &mut [Interest::new(fd, event.events as i16)],
            Some(Duration::ZERO),
            None,
        );
    }
    Ok(0)
}

fn armed_members(set: c_int) -> Vec<Member> {
    if !IN_USE.load(Relaxed) {
        return Vec::new();
    }
    let mut members = MEMBERS.lock().unwrap();
    let is_open =
        |member: &Member| Device::of(member.fd).is_some_and(|now| now.file == member.file);
    members.retain(|member| member.set != set || is_open(member));
    members.iter().filter(|member| member.set == set && member.event.is_some()).copied().collect()
}

pub fn has_devices(set: c_int) -> bool {
    IN_USE.load(Relaxed) && MEMBERS.lock().unwrap().iter().any(|member| member.set == set)
}

/// What polling the set has to wait for, besides the set itself.
pub fn interests_within(set: c_int) -> Vec<Interest> {
    // A token that nobody has collected would make the set readable. Silencing it also fails if the
    // number is no longer this set's.
    let silence =
        |fd| epoll::modify(borrow(set), borrow(fd), EventData::new_u64(TOKEN), EventFlags::ET);
    let members = armed_members(set);
    members.iter().filter(|member| silence(member.fd).is_ok()).map(Member::interest).collect()
}

/// Moves the events that are not tokens' to the front, and counts them.
fn drop_tokens(events: &mut [epoll_event]) -> usize {
    let mut kept = 0;
    for index in 0..events.len() {
        if { events[index].u64 } != TOKEN {
            events[kept] = events[index];
            kept += 1;
        }
    }
    kept
}

/// `plain` is the wait as the program asked for it.
///
/// # Safety
/// `events` has room for `room` entries, and `mask` is null or valid.
unsafe fn wait_for_set(
    set: c_int,
    events: Events,
    room: c_int,
    limit: Option<Duration>,
    mask: Mask,
    plain: impl FnOnce() -> c_int,
) -> Result<c_int> {
    let start = Instant::now();
    let is_valid = room > 0 && !events.is_null();
    if !is_valid || armed_members(set).is_empty() {
        let count = from_c(plain())?;
        if count == 0 {
            return Ok(0);
        }
        // SAFETY: Linux has filled that many.
        let kept = drop_tokens(unsafe { slice::from_raw_parts_mut(events, count as usize) });
        if kept > 0 {
            return Ok(kept as c_int);
        }
    }
    loop {
        let left = limit.map(|limit| limit.saturating_sub(start.elapsed()));
        // SAFETY: as promised.
        let found = wait_once(set, room as usize, left, unsafe { mask.as_ref() })?;
        if !found.is_empty() || left == Some(Duration::ZERO) {
            // SAFETY: there are no more than `room`.
            unsafe { ptr::copy_nonoverlapping(found.as_ptr(), events, found.len()) };
            return Ok(found.len() as c_int);
        }
    }
}

fn wait_once(
    set: c_int,
    room: usize,
    limit: Option<Duration>,
    mask: Option<&sigset_t>,
) -> Result<Vec<epoll_event>> {
    let members = armed_members(set);
    let mut interests: Vec<_> = members.iter().map(Member::interest).collect();
    interests.push(Interest::new(set, libc::POLLIN));
    wait_directly(&mut interests, limit, mask)?;

    // A device that is always ready must not starve the rest when there is room for one event.
    // Relaxed: it is only for fairness.
    static OTHERS_FIRST: AtomicBool = AtomicBool::new(false);
    let others_first = OTHERS_FIRST.fetch_not(Relaxed);
    let mut found = if others_first { other_events(set, room)? } else { Vec::new() };
    let ready = members.iter().zip(&interests).filter(|(_, interest)| interest.entry.revents != 0);
    let claimed = ready.filter_map(|(member, interest)| claim(member, interest));
    found.extend(claimed.take(room - found.len()));
    if !others_first && found.len() < room {
        found.extend(other_events(set, room - found.len())?);
    }
    Ok(found)
}

fn other_events(set: c_int, room: usize) -> Result<Vec<epoll_event>> {
    let mut space = vec![std::mem::MaybeUninit::<Event>::uninit(); room];
    let (events, _) = epoll::wait(borrow(set), &mut space[..], Some(&Default::default()))?;
    let events = events
        .iter()
        .map(|&Event { flags, data, .. }| epoll_event { events: flags.bits(), u64: data.u64() });
    Ok(events.filter(|event| { event.u64 } != TOKEN).collect())
}

/// Turns readiness into an event, unless another thread has taken it or changed the set.
fn claim(seen: &Member, interest: &Interest) -> Option<epoll_event> {
    let mut members = MEMBERS.lock().unwrap();
    let place = members.iter().position(|member| (member.set, member.fd) == (seen.set, seen.fd))?;
    // The others get their turn first next time.
    members[place..].rotate_left(1);
    let member = members.last_mut()?;
    let asked = member.event.filter(|_| member.reported_edge == seen.reported_edge)?;
    let always = (libc::EPOLLERR | libc::EPOLLHUP) as u32;
    let events = interest.entry.revents as u32 & (asked.events | always);
    if events == 0 {
        return None;
    }
    if asked.events & EPOLLET as u32 != 0 {
        member.reported_edge = interest.edge;
    }
    if asked.events & EPOLLONESHOT as u32 != 0 {
        member.event = None;
    }
    Some(epoll_event { events, ..asked })
}
