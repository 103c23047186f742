// SPDX-License-Identifier: BSD-2-Clause
//! What a kernel has once: `/dev`, the log, and the count of live objects.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::CStr;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use videobus::{Errno, Result, node_name};

use crate::allocator::unobserved;
use crate::{locked, witness};

#[derive(Default)]
struct State {
    live: BTreeMap<&'static str, usize>,
    published: Vec<u32>,
    occupied: Vec<u32>,
    /// The unit that each name in `/dev/v4l/by-id` leads to.
    links: BTreeMap<String, u32>,
    link_directory: Option<PathBuf>,
    log: Vec<String>,
}

/// Each thread starts on a machine of its own, so that tests can run side by side. A timer runs on
/// the machine that started it.
#[derive(Clone, Default)]
pub struct Machine(Arc<Mutex<State>>);

thread_local! {
    static CURRENT: RefCell<Machine> = RefCell::default();
}

impl Machine {
    pub fn current() -> Self {
        unobserved(|| CURRENT.with_borrow(Self::clone))
    }

    /// Moves the current thread to this machine.
    pub fn enter(&self) {
        CURRENT.set(self.clone());
    }

    /// The published units, in order. That of `/dev/videoN` is N.
    pub fn units(&self) -> Vec<u32> {
        locked(&self.0).published.clone()
    }

    /// Later links also appear in `directory`, as symbolic links.
    pub fn show_links_in(&self, directory: PathBuf) {
        locked(&self.0).link_directory = Some(directory);
    }

    /// Takes a name in `/dev`, as another driver would.
    pub fn occupy(&self, unit: u32) {
        locked(&self.0).occupied.push(unit);
    }

    /// The lines that the core has logged. They also go to standard error.
    pub fn log(&self) -> Vec<String> {
        locked(&self.0).log.clone()
    }

    /// Names the locks, buffers, notifiers, timers and nodes that still exist, if any do.
    pub fn leaks(&self) -> Option<String> {
        let state = locked(&self.0);
        let live = state.live.iter().filter(|&(_, &count)| count > 0);
        let names: Vec<_> = live.map(|(name, count)| format!("{count} x {name}")).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    pub(crate) fn record(&self, line: String) {
        eprintln!("videobus: {line}");
        locked(&self.0).log.push(line);
    }

    pub(crate) fn publish(&self, unit: u32) -> Result<Node> {
        let counted = Counted::new("node");
        let mut state = locked(&self.0);
        Errno::EEXIST.unless(!state.occupied.contains(&unit))?;
        let place = state.published.partition_point(|&other| other < unit);
        state.published.insert(place, unit);
        Ok(Node { unit, counted })
    }

    fn link(&self, name: String, unit: u32) -> Result {
        let mut state = locked(&self.0);
        Errno::EEXIST.unless(!state.links.contains_key(&name))?;
        if let Some(directory) = &state.link_directory {
            symlink(format!("../../{}", node_name(unit)), directory.join(&name))
                .map_err(|error| error.raw_os_error().map_or(Errno::EIO, Errno))?;
        }
        state.links.insert(name, unit);
        Ok(())
    }

    fn withdraw(&self, unit: u32) {
        let state = &mut *locked(&self.0);
        state.links.retain(|name, target| {
            if let Some(directory) = state.link_directory.as_ref().filter(|_| *target == unit) {
                // The command may have removed it.
                let _ = fs::remove_file(directory.join(name));
            }
            *target != unit
        });
        state.published.retain(|&other| other != unit);
    }
}

/// An object's entry in its machine's count.
pub(crate) struct Counted {
    machine: Machine,
    name: &'static str,
}

impl Counted {
    pub fn new(name: &'static str) -> Self {
        let machine = Machine::current();
        *locked(&machine.0).live.entry(name).or_default() += 1;
        Self { machine, name }
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        if let Some(count) = locked(&self.machine.0).live.get_mut(self.name) {
            *count -= 1;
        }
    }
}

pub struct Node {
    unit: u32,
    counted: Counted,
}

impl videobus::platform::Node for Node {
    /// The kernel waits for the memory, so this is no allocation that could fail.
    fn link(&mut self, name: &CStr) -> Result {
        witness::forbid_under_mutex("linking a node");
        unobserved(|| self.counted.machine.link(name.to_string_lossy().into(), self.unit))
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        witness::forbid_under_mutex("withdrawing a node");
        unobserved(|| self.counted.machine.withdraw(self.unit));
    }
}
