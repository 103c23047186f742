// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory that a test can seal against writes, and the memory of processes.

use std::cell::RefCell;
use std::fmt;
use std::ops::Range;
use std::sync::Mutex;

use videobus::platform::{self, Identity, Memory as _, Placement};
use videobus::{Errno, Name, Result};

use crate::interleave::require;
use crate::interleave::sync::{Object, forbid_under_mutex};
use crate::interleave::world::{Action, wait_to};

struct Pages {
    bytes: Vec<u8>,
    seal: Option<&'static str>,
}

pub struct Memory {
    object: Object,
    pages: Mutex<Pages>,
}

fn range(at: usize, size: usize) -> Range<usize> {
    at..at.saturating_add(size)
}

impl Memory {
    fn access<T>(&self, action: fn(usize) -> Action, work: impl FnOnce(&mut Pages) -> T) -> T {
        forbid_under_mutex("copying a frame");
        wait_to(action(self.object.0));
        work(&mut self.pages.lock().unwrap())
    }

    /// From now on a write fails the search, with this reason.
    pub fn seal(&self, reason: &'static str) {
        self.access(Action::Write, |pages| pages.seal = Some(reason));
    }

    pub fn unseal(&self) {
        self.access(Action::Write, |pages| pages.seal = None);
    }

    fn change(&self, place: Range<usize>, change: impl FnOnce(&mut [u8])) -> Result {
        let (changed, seal) = self
            .access(Action::Write, |pages| (pages.bytes.get_mut(place).map(change), pages.seal));
        require!(seal.is_none(), "a write to a buffer {}", seal.unwrap_or_default());
        changed.ok_or(Errno::EINVAL)
    }
}

impl platform::Memory for Memory {
    const PAGE_SIZE: usize = 8;

    fn allocate(size: usize, _: Placement) -> Result<Self> {
        let pages = Pages { bytes: vec![0; size], seal: None };
        Ok(Self { object: Object::new("buffer"), pages: pages.into() })
    }

    fn write(&self, at: usize, bytes: &[u8]) -> Result {
        self.change(range(at, bytes.len()), |to| to.copy_from_slice(bytes))
    }

    fn read(&self, at: usize, bytes: &mut [u8]) -> Result {
        let place = range(at, bytes.len());
        let copy = |pages: &mut Pages| pages.bytes.get(place).map(|it| bytes.copy_from_slice(it));
        self.access(Action::Read, copy).ok_or(Errno::EINVAL)
    }

    fn copy_from(&self, source: &Self, size: usize) -> Result {
        let mut bytes = vec![0; size];
        source.read(0, &mut bytes)?;
        self.write(0, &bytes)
    }

    fn add(&self, at: usize, amount: u32) -> Result {
        self.change(range(at, 4), |word| {
            let sum = u32::from_ne_bytes(word.try_into().unwrap()).wrapping_add(amount);
            word.copy_from_slice(&sum.to_ne_bytes());
        })
    }

    /// A test's reference to the buffer stands for its mapping.
    fn is_mapped(&self) -> bool {
        false
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        forbid_under_mutex("freeing frame memory");
    }
}

/// An address is an index into its bytes. Its threads do not share any of them.
pub struct Process {
    pid: u32,
    bytes: RefCell<Vec<u8>>,
}

impl Process {
    pub fn new(pid: u32) -> Self {
        Self { pid, bytes: RefCell::default() }
    }

    pub fn place(&self, bytes: &[u8]) -> u64 {
        let mut all = self.bytes.borrow_mut();
        all.extend(bytes);
        (all.len() - bytes.len()) as u64
    }

    fn access(&self, address: u64, size: usize, copy: impl FnOnce(&mut [u8])) -> Result {
        forbid_under_mutex("copying user memory");
        self.bytes
            .borrow_mut()
            .get_mut(range(address as usize, size))
            .map(copy)
            .ok_or(Errno::EFAULT)
    }
}

impl platform::Caller<Memory> for Process {
    fn identity(&self) -> Identity {
        Identity { uid: 1001, pid: self.pid, command: Name::EMPTY }
    }

    fn is_privileged(&self) -> bool {
        false
    }

    fn may_see(&self, _: u32) -> bool {
        true
    }

    fn tell(&self, _: fmt::Arguments<'_>) {
        forbid_under_mutex("writing to a terminal");
    }

    fn copy_in(&self, address: u64, to: &mut [u8]) -> Result {
        self.access(address, to.len(), |from| to.copy_from_slice(from))
    }

    fn copy_out(&self, from: &[u8], address: u64) -> Result {
        self.access(address, from.len(), |to| to.copy_from_slice(from))
    }

    fn copy_in_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        let mut bytes = vec![0; size];
        self.copy_in(address, &mut bytes)?;
        to.write(at, &bytes)
    }

    fn copy_out_frame(&self, from: &Memory, at: usize, size: usize, address: u64) -> Result {
        let mut bytes = vec![0; size];
        from.read(at, &mut bytes)?;
        self.copy_out(&bytes, address)
    }
}
