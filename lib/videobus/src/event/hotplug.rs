// SPDX-License-Identifier: BSD-2-Clause
//! Notices of buses that come, go or change.

use std::collections::VecDeque;
use std::os::fd::AsFd;

use super::{EventLoop, Task, Wait, Watch};
use crate::error::unless_errno;
use crate::{Bus, Config, Result, System};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hotplug {
    Added,
    Removed,
    /// A device or node of it came or went. A driver adds these after the bus itself.
    Changed,
}

/// A bus, with the ids of its devices and the units of its nodes.
type Outline = (Bus, Vec<u32>, Vec<u32>);

struct Watcher<F> {
    /// Its own, for each descriptor remembers what it has been told.
    system: System,
    known: Vec<Outline>,
    /// One goes out at each step, so that a callback that cancels hears no more.
    pending: VecDeque<(Hotplug, Bus)>,
    callback: F,
}

fn survey(system: &System) -> Result<Vec<Outline>> {
    // First, so that a change during the survey makes the descriptor readable again.
    system.status()?;
    let (buses, nodes, mut outlines) = (system.buses()?, system.nodes()?, Vec::new());
    for bus in buses {
        if let Some(devices) = unless_errno(libc::ENODEV, system.devices(&bus))? {
            let units = nodes.iter().filter(|node| node.bus == bus.id).map(|n| n.unit).collect();
            outlines.push((bus, devices.iter().map(|device| device.id).collect(), units));
        }
    }
    Ok(outlines)
}

/// A bus whose index changes goes under the old one and comes under the new.
fn counterpart<'a>(outlines: &'a [Outline], bus: &Bus) -> Option<&'a Outline> {
    outlines.iter().find(|(other, ..)| (other.id, other.index) == (bus.id, bus.index))
}

impl<F> Watcher<F> {
    fn compare(&mut self) -> Result {
        let current = survey(&self.system)?;
        let gone = self.known.iter().filter(|(bus, ..)| counterpart(&current, bus).is_none());
        self.pending.extend(gone.map(|(bus, ..)| (Hotplug::Removed, bus.clone())));
        for (bus, devices, units) in &current {
            let notice = match counterpart(&self.known, bus) {
                None => Hotplug::Added,
                Some(old) if (&old.1, &old.2) != (devices, units) => Hotplug::Changed,
                Some(_) => continue,
            };
            self.pending.push_back((notice, bus.clone()));
        }
        self.known = current;
        Ok(())
    }
}

impl<F: FnMut(Hotplug, &Bus)> Task for Watcher<F> {
    fn step(&mut self) -> Result<Option<Wait>> {
        // Nobody could be told of a failure, such as a passing lack of memory, so try again.
        if self.pending.is_empty() && self.compare().is_err() {
            return Ok(Some(Wait::Until(crate::os::now() + crate::os::SECOND)));
        }
        if let Some((notice, bus)) = self.pending.pop_front() {
            (self.callback)(notice, &bus);
        }
        let idle = Wait::on(self.system.as_fd(), false);
        Ok(Some(if self.pending.is_empty() { idle } else { Wait::NONE }))
    }
}

impl EventLoop {
    /// Reports what differs from now. A bus that comes and goes between two dispatches is missed.
    pub fn on_hotplug(
        &self,
        config: &Config,
        callback: impl FnMut(Hotplug, &Bus) + 'static,
    ) -> Result<Watch> {
        let system = System::open(config.clone())?;
        let known = survey(&system)?;
        self.start(Box::new(Watcher { system, known, pending: VecDeque::new(), callback }))
    }
}
