// SPDX-License-Identifier: BSD-2-Clause
//! Processes.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use videobus::platform::{self, Identity, Memory as _, Platform};
use videobus::{Errno, Name, Result};

use super::{Memory, Scheduler, Sim, Solo, forbid_under_mutex, heap, make};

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

    /// Changes the memory, as the process itself would.
    pub fn poke(&self, address: u64, bytes: &[u8]) -> Result {
        self.reach::<Solo, _>(address, bytes.len(), |to| to.copy_from_slice(bytes))
    }

    /// How many signals it has been sent.
    pub fn signals(&self) -> u64 {
        self.signals.load(Relaxed)
    }

    fn reach<S: Scheduler, T>(
        &self,
        address: u64,
        size: usize,
        copy: impl FnOnce(&mut [u8]) -> T,
    ) -> Result<T> {
        forbid_under_mutex::<S>("a user copy");
        if size == 0 {
            return Ok(copy(&mut []));
        }
        let start = address.checked_sub(Self::FIRST_ADDRESS).ok_or(Errno::EFAULT)?;
        let mut memory = self.memory.borrow_mut();
        let bytes = memory.get_mut(start as usize..).and_then(|rest| rest.get_mut(..size));
        bytes.map(copy).ok_or(Errno::EFAULT)
    }

    /// Frames go by way of a copy, since another thread may use the memory while one is touched.
    fn fetch<S: Scheduler>(&self, address: u64, size: usize) -> Result<Vec<u8>> {
        self.reach::<S, _>(address, size, |bytes| heap::aside(|| bytes.to_vec()))
    }
}

impl<S: Scheduler> platform::Caller<Memory<S>> for Caller {
    fn identity(&self) -> Identity {
        Identity {
            user: videobus::platform::User::on_host(self.uid),
            pid: self.pid,
            started: 0,
            command: Name::new("user"),
        }
    }

    fn is_privileged(&self) -> bool {
        self.uid == 0
    }

    fn is_32_bit(&self) -> bool {
        self.is_32_bit
    }

    fn may_see(&self, &Identity { pid, .. }: &Identity) -> bool {
        self.uid == 0 || pid == self.pid
    }

    fn tell(&self, message: fmt::Arguments<'_>) {
        forbid_under_mutex::<S>("writing to a terminal");
        Sim::log(message);
    }

    fn copy_in(&self, address: u64, to: &mut [u8]) -> Result {
        self.reach::<S, _>(address, to.len(), |from| to.copy_from_slice(from))
    }

    fn copy_out(&self, from: &[u8], address: u64) -> Result {
        self.reach::<S, _>(address, from.len(), |to| to.copy_from_slice(from))
    }

    fn copy_in_resident_frame(
        &self,
        address: u64,
        to: &Memory<S>,
        at: usize,
        size: usize,
    ) -> Result {
        self.copy_in_frame(address, to, at, size)
    }

    fn copy_in_frame(&self, address: u64, to: &Memory<S>, at: usize, size: usize) -> Result {
        to.write(at, &self.fetch::<S>(address, size)?)
    }

    fn copy_out_frame(&self, from: &Memory<S>, at: usize, size: usize, address: u64) -> Result {
        let mut bytes = self.fetch::<S>(address, size)?;
        from.read(at, &mut bytes)?;
        self.reach::<S, _>(address, size, |to| to.copy_from_slice(&bytes))
    }
}

pub struct Recipient<S: Scheduler> {
    signals: Arc<AtomicU64>,
    _object: S::Object,
}

impl<S: Scheduler> platform::Recipient<Caller> for Recipient<S> {
    fn new(caller: &Caller, signal: u32) -> Result<Self> {
        Errno::EINVAL.unless((1..=128).contains(&signal))?;
        make::<S, _>(|| Self { signals: caller.signals.clone(), _object: S::object("recipient") })
    }

    fn signal(&self) {
        self.signals.fetch_add(1, Relaxed);
    }
}
