// SPDX-License-Identifier: BSD-2-Clause
//! Processes.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use videobus::platform::{self, Identity, Memory as _, Platform};
use videobus::{Errno, Name, Result};

use crate::sim::lock::forbid_under_mutex;
use crate::sim::memory::Memory;
use crate::sim::{Sim, make};

/// A clone shares the memory.
#[derive(Clone)]
pub struct Caller {
    pub uid: u32,
    pub pid: u32,
    pub is_32_bit: bool,
    memory: Rc<RefCell<Vec<u8>>>,
    signals: Arc<AtomicU64>,
}

impl Caller {
    /// Where the memory of every process begins.
    pub const FIRST_ADDRESS: u64 = 0x10000;

    pub fn new(uid: u32, pid: u32) -> Self {
        Self { uid, pid, is_32_bit: false, memory: Rc::default(), signals: Arc::default() }
    }

    /// Adds bytes to the end of the memory, and returns their address.
    pub fn place(&self, bytes: &[u8]) -> u64 {
        let mut memory = self.memory.borrow_mut();
        let address = Self::FIRST_ADDRESS + memory.len() as u64;
        memory.extend_from_slice(bytes);
        address
    }

    /// How many signals it has been sent.
    pub fn signals(&self) -> u64 {
        self.signals.load(Relaxed)
    }

    fn reach(&self, address: u64, size: usize, copy: impl FnOnce(&mut [u8]) -> Result) -> Result {
        forbid_under_mutex("a user copy");
        if size == 0 {
            return copy(&mut []);
        }
        let start = address.checked_sub(Self::FIRST_ADDRESS).ok_or(Errno::EFAULT)?;
        let mut memory = self.memory.borrow_mut();
        let bytes = memory.get_mut(start as usize..).and_then(|rest| rest.get_mut(..size));
        copy(bytes.ok_or(Errno::EFAULT)?)
    }
}

impl platform::Caller<Memory> for Caller {
    fn identity(&self) -> Identity {
        Identity { uid: self.uid, pid: self.pid, command: Name::new("user") }
    }

    fn is_privileged(&self) -> bool {
        self.uid == 0
    }

    fn is_32_bit(&self) -> bool {
        self.is_32_bit
    }

    fn may_see(&self, pid: u32) -> bool {
        self.uid == 0 || pid == self.pid
    }

    fn tell(&self, message: fmt::Arguments<'_>) {
        forbid_under_mutex("writing to a terminal");
        Sim::log(message);
    }

    fn copy_in(&self, address: u64, to: &mut [u8]) -> Result {
        self.reach(address, to.len(), |from| {
            to.copy_from_slice(from);
            Ok(())
        })
    }

    fn copy_out(&self, from: &[u8], address: u64) -> Result {
        self.reach(address, from.len(), |to| {
            to.copy_from_slice(from);
            Ok(())
        })
    }

    fn copy_in_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        self.reach(address, size, |from| to.write(at, from))
    }

    fn copy_out_frame(&self, from: &Memory, at: usize, size: usize, address: u64) -> Result {
        self.reach(address, size, |to| from.read(at, to))
    }
}

pub struct Recipient(Arc<AtomicU64>);

impl platform::Recipient<Caller> for Recipient {
    fn new(caller: &Caller, signal: u32) -> Result<Self> {
        Errno::EINVAL.unless((1..=128).contains(&signal))?;
        make(|| Self(caller.signals.clone()))
    }

    fn signal(&self) {
        self.0.fetch_add(1, Relaxed);
    }
}
