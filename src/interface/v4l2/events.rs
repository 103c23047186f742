// SPDX-License-Identifier: BSD-2-Clause
//! Control events, and the event for the number of readers.
//!
//! Nothing is queued. A subscription remembers how many changes of its value it has reported, so
//! later changes merge as they do in Linux, and no subscriber can pile up memory.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;

use super::{VideoFile, controls};
use crate::base::abi::{self, v4l2_event, v4l2_event_ctrl, v4l2_event_subscription};
use crate::base::platform::{Caller, Mutex, Nanos, Platform, SECOND};
use crate::base::watched::Watched;
use crate::base::{Call, Errno, Result, fallible};
use crate::bus::{Conditions, Limits};

/// Bounds the kernel memory that one open file can hold.
const MAX_SUBSCRIPTIONS: usize = 256;

struct Subscription {
    kind: u32,
    id: u32,
    source: Arc<Watched>,
    /// For a control: what its events say besides the value.
    control: Option<v4l2_event_ctrl>,
    reported: u32,
    /// For a control that can change in more than its value.
    conditions: Option<Arc<Conditions>>,
    /// How many changes of its flags, and of its range.
    reported_conditions: [u32; 2],
    /// When an initial event was asked for, until it has been reported.
    initial: Option<Nanos>,
    wants_feedback: bool,
    /// The file itself is changing the value, and had nothing pending.
    muted: bool,
}

fn watches(conditions: &Conditions) -> [&Watched; 2] {
    [&conditions.inactive, &conditions.revision]
}

impl Subscription {
    fn unreported(&self) -> u32 {
        if self.muted { 0 } else { self.source.changes().wrapping_sub(self.reported) }
    }

    fn pending_since(&self) -> Option<Nanos> {
        let value = (self.unreported() > 0).then(|| self.source.changed_at());
        let conditions = self.conditions.iter().flat_map(|conditions| watches(conditions));
        let changed = conditions.zip(self.reported_conditions).filter(|(w, n)| w.changes() != *n);
        changed.map(|(watch, _)| watch.changed_at()).chain(value).max().or(self.initial)
    }

    /// Adds what has become of the flags and the range. Returns how often they have changed.
    fn report_conditions(&mut self, event: &mut v4l2_event_ctrl) -> u32 {
        let Some(conditions) = &self.conditions else { return 0 };
        let (kinds, mut count) =
            ([abi::V4L2_EVENT_CTRL_CH_FLAGS, abi::V4L2_EVENT_CTRL_CH_RANGE], 0);
        let watched = watches(conditions).into_iter().zip(&mut self.reported_conditions);
        for ((watch, reported), kind) in watched.zip(kinds) {
            let unreported = watch.changes().wrapping_sub(*reported);
            (*reported, count) = (reported.wrapping_add(unreported), unreported.max(count));
            event.changes |= if unreported > 0 { kind } else { 0 };
        }
        let Limits { min, max, step, default } = conditions.limits();
        (event.minimum, event.maximum, event.step, event.default_value) =
            (min, max, step as i32, default);
        event.flags &= !abi::V4L2_CTRL_FLAG_INACTIVE;
        event.flags |= if conditions.is_inactive() { abi::V4L2_CTRL_FLAG_INACTIVE } else { 0 };
        count
    }
}

#[derive(Default)]
pub(super) struct Subscriptions {
    list: Vec<Subscription>,
    sequence: u32,
}

impl Subscriptions {
    pub fn pending(&self) -> usize {
        self.list.iter().filter_map(Subscription::pending_since).count()
    }

    fn find(&mut self, kind: u32, id: u32) -> Option<&mut Subscription> {
        self.list.iter_mut().find(|entry| (entry.kind, entry.id) == (kind, id))
    }

    /// A file does not hear of its own changes unless it has asked to.
    pub fn mute(&mut self, control: u32) {
        if let Some(entry) = self.find(abi::V4L2_EVENT_CTRL, control) {
            entry.muted = !entry.wants_feedback && entry.unreported() == 0;
        }
    }

    /// Returns whether an event is due after all, for the device has moved on from what was `told`.
    pub fn unmute(&mut self, control: u32, told: Option<i32>) -> bool {
        let entry = self.find(abi::V4L2_EVENT_CTRL, control).filter(|entry| entry.muted);
        entry.is_some_and(|entry| {
            let changes = entry.source.changes();
            if told == Some(entry.source.get()) {
                entry.reported = changes;
            }
            entry.muted = false;
            entry.unreported() > 0
        })
    }

    fn take_oldest(&mut self) -> Option<v4l2_event> {
        let pending =
            self.list.iter_mut().filter_map(|entry| Some((entry.pending_since()?, entry)));
        let (since, entry) = pending.min_by_key(|(since, _)| *since)?;
        let (unreported, initial) = (entry.unreported(), entry.initial.take().is_some());
        entry.reported = entry.reported.wrapping_add(unreported);
        let value = entry.source.get();

        let mut event: v4l2_event = abi::zeroed();
        (event.type_, event.id) = (entry.kind, entry.id);
        let mut merged = unreported;
        event.u = match entry.control {
            None => abi::store(value),
            Some(mut control) => {
                let has_value = control.flags & abi::V4L2_CTRL_FLAG_WRITE_ONLY == 0;
                if has_value && (initial || unreported > 0) {
                    control.changes |= abi::V4L2_EVENT_CTRL_CH_VALUE;
                }
                control.changes |= if initial { abi::V4L2_EVENT_CTRL_CH_FLAGS } else { 0 };
                control.__bindgen_anon_1 = abi::store(value);
                merged = merged.max(entry.report_conditions(&mut control));
                abi::store(control)
            }
        };
        // Merged events leave a gap.
        self.sequence = self.sequence.wrapping_add(merged).wrapping_add(initial.into());
        event.sequence = self.sequence.wrapping_sub(1);
        event.pending = self.pending() as u32;
        event.timestamp =
            abi::timespec { tv_sec: (since / SECOND) as _, tv_nsec: (since % SECOND) as _ };
        Some(event)
    }
}

impl<P: Platform> VideoFile<P> {
    pub(super) fn subscribe(
        &self,
        call: &Call<'_, P>,
        request: &v4l2_event_subscription,
    ) -> Result {
        // An event that cannot be taken would leave POLLPRI set for ever.
        if !call.caller.can_dequeue_events() {
            let why =
                format_args!("a Linux program needs 64 bits and videobus_linux.ko for events");
            return Err(self.stream.refuse(call.caller, Errno::ENOTTY, why));
        }
        // This also keeps other subscribers on this file away while the list is replaced.
        let config = self.stream.configure()?;
        let (source, control, conditions) = match request.type_ {
            abi::VB_EVENT_READERS => {
                Errno::EINVAL.unless(request.id == 0)?;
                (self.stream.bus.readers.clone(), None, None)
            }
            abi::V4L2_EVENT_CTRL => {
                let entry = controls::find(&config, request.id).map_err(|_| Errno::EINVAL)?;
                // A heading never changes.
                let Ok(knob) = entry.knob() else { return Ok(()) };
                Errno::EINVAL.unless(knob.control.id == request.id)?;
                let abi::v4l2_queryctrl {
                    type_, flags, minimum, maximum, step, default_value, ..
                } = entry.describe();
                let fixed = v4l2_event_ctrl {
                    type_,
                    flags,
                    minimum,
                    maximum,
                    step,
                    default_value,
                    ..abi::zeroed()
                };
                (knob.control.state.clone(), Some(fixed), knob.conditions())
            }
            _ => return Err(Errno::EINVAL),
        };
        let subscription = Subscription {
            kind: request.type_,
            id: request.id,
            reported: source.changes(),
            source,
            control,
            reported_conditions: conditions
                .as_ref()
                .map_or([0; 2], |c| watches(c).map(Watched::changes)),
            conditions,
            initial: (request.flags & abi::V4L2_EVENT_SUB_FL_SEND_INITIAL != 0).then(P::now),
            wants_feedback: request.flags & abi::V4L2_EVENT_SUB_FL_ALLOW_FEEDBACK != 0,
            muted: false,
        };

        let count = self.events.lock().list.len();
        Errno::ENOSPC.unless(count < MAX_SUBSCRIPTIONS)?;
        let mut longer = fallible::with_capacity(count + 1)?;
        let mut events = self.events.lock();
        if events.find(request.type_, request.id).is_none() {
            core::mem::swap(&mut events.list, &mut longer);
            for entry in core::iter::from_fn(|| longer.pop()).chain([subscription]) {
                fallible::push_reserved(&mut events.list, entry);
            }
        }
        drop(events);
        self.stream.wake();
        Ok(())
    }

    pub(super) fn unsubscribe(&self, request: &v4l2_event_subscription) -> Result {
        let all = request.type_ == abi::V4L2_EVENT_ALL;
        let stays =
            |entry: &Subscription| !all && (entry.kind, entry.id) != (request.type_, request.id);
        self.events.lock().list.retain(stays);
        Ok(())
    }

    pub(super) fn dequeue_event(&self, call: &Call<'_, P>, answer: &mut v4l2_event) -> Result {
        let take = || self.events.lock().take_oldest();
        *answer = if call.nonblocking {
            take().ok_or(Errno::ENOENT)
        } else {
            let refusal = || self.revoked.load(Relaxed).then_some(Err(Errno::ENODEV));
            self.stream.wait_for(|| refusal().or_else(|| take().map(Ok)))?
        }?;
        Ok(())
    }
}
