// SPDX-License-Identifier: BSD-2-Clause
//! Decides which ports are active.
//!
//! Sources compete with sources, and sinks with sinks. A buffer port is active exactly while its
//! stream runs, so nothing displaces one.

use alloc::vec::Vec;

use super::{Port, PortFlags, PortId};
use crate::base::{Errno, Result, fallible};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// In place of the other ports of its direction.
    Select,
    /// Beside them.
    Add,
    Remove,
}

/// Asks a device to switch a port on or off.
pub(super) type Switch<'a> = &'a mut dyn FnMut(PortId, bool) -> Result;

#[derive(Clone, Copy)]
struct Entry {
    id: PortId,
    source: bool,
    buffer: bool,
    exclusive: bool,
}

impl Entry {
    fn new(id: PortId, port: &Port) -> Self {
        let exclusive = port.flags.contains(PortFlags::EXCLUSIVE);
        Self { id, source: port.is_source(), buffer: port.is_buffer(), exclusive }
    }

    fn competes_with(&self, other: &Self) -> bool {
        self.source == other.source && self.id != other.id
    }
}

pub(crate) struct Arbiter {
    /// In the order in which they came on.
    active: Vec<Entry>,
    max_sources: usize,
}

impl Arbiter {
    pub(super) fn new(picture_in_picture: bool) -> Self {
        Self { active: Vec::new(), max_sources: if picture_in_picture { 2 } else { 1 } }
    }

    pub fn is_active(&self, id: PortId) -> bool {
        self.active.iter().any(|entry| entry.id == id)
    }

    /// The signal port of one direction that has been on the longest.
    pub fn main(&self, source: bool) -> Option<PortId> {
        self.active.iter().find(|entry| entry.source == source && !entry.buffer).map(|e| e.id)
    }

    pub(super) fn route(&mut self, id: PortId, port: &Port, how: Route, ask: Switch<'_>) -> Result {
        let entry = Entry::new(id, port);
        match how {
            Route::Select => self.turn_on(entry, true, ask),
            Route::Add => self.turn_on(entry, false, ask),
            Route::Remove if self.is_active(id) => ask(id, false).map(|()| self.forget(id)),
            Route::Remove => Ok(()),
        }
    }

    /// A stream starts beside the others if it can. Otherwise it displaces them, if none is
    /// exclusive.
    pub(super) fn start_stream(&mut self, id: PortId, port: &Port, ask: Switch<'_>) -> Result {
        let entry = Entry::new(id, port);
        let excluded = self.rivals(entry).any(|rival| rival.exclusive);
        self.turn_on(entry, !excluded && !self.has_room(entry, false), ask)
    }

    /// Brings on as many default ports as fit, in each direction that has no signal port on.
    pub(super) fn apply_defaults<'a>(
        &mut self,
        ports: impl Iterator<Item = (PortId, &'a Port)>,
        ask: Switch<'_>,
    ) -> Result {
        let (has_source, has_sink) = (self.main(true).is_some(), self.main(false).is_some());
        let before = self.active.len();
        for (id, port) in ports.filter(|(_, port)| port.flags.contains(PortFlags::DEFAULT)) {
            let entry = Entry::new(id, port);
            let routed = if entry.source { has_source } else { has_sink };
            if routed || entry.buffer || !self.has_room(entry, false) {
                continue;
            }
            if let Err(error) = self.turn_on(entry, false, ask) {
                while self.active.len() > before {
                    let _ = self.active.pop().map(|added| ask(added.id, false));
                }
                return Err(error);
            }
        }
        Ok(())
    }

    /// For a port that is off whatever its device says.
    pub(super) fn forget(&mut self, id: PortId) {
        self.active.retain(|entry| entry.id != id);
    }

    pub(super) fn forget_device(&mut self, device: u32) {
        self.active.retain(|entry| entry.id.device != device);
    }

    fn rivals(&self, entry: Entry) -> impl Iterator<Item = &Entry> {
        self.active.iter().filter(move |other| other.competes_with(&entry))
    }

    fn has_room(&self, entry: Entry, displace: bool) -> bool {
        let staying = || self.rivals(entry).filter(|rival| rival.buffer || !displace);
        staying().all(|rival| !rival.exclusive && !entry.exclusive)
            && (!entry.source || staying().count() < self.max_sources)
    }

    /// Breaks before it makes, so that two sources never drive the bus by accident.
    fn turn_on(&mut self, entry: Entry, displace: bool, ask: Switch<'_>) -> Result {
        Errno::EBUSY.unless(self.has_room(entry, displace))?;
        fallible::reserve_one(&mut self.active)?;
        let leaves = |other: &Entry| displace && !other.buffer && other.competes_with(&entry);
        let is_new = !self.is_active(entry.id);

        let mut switched_off = 0;
        let result = (self.active.iter().filter(|other| leaves(other)))
            .try_for_each(|other| ask(other.id, false).map(|()| switched_off += 1))
            .and_then(|()| if is_new { ask(entry.id, true) } else { Ok(()) });

        if result.is_ok() {
            self.active.retain(|other| !leaves(other));
            if is_new {
                fallible::push_reserved(&mut self.active, entry);
            }
        } else {
            // A port that will not come back on is recorded as off.
            self.active.retain(|other| {
                if switched_off == 0 || !leaves(other) {
                    return true;
                }
                switched_off -= 1;
                ask(other.id, true).is_ok()
            });
        }
        result
    }
}
