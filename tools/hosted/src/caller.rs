// SPDX-License-Identifier: BSD-2-Clause
//! The process that makes a call: a real one, or one that a test makes up.

use std::sync::{Arc, Mutex};
use std::{fmt, ptr};

use videobus::platform::{self, Identity};
use videobus::{Errno, Name, Result};

use crate::allocator::unobserved;
use crate::{Memory, faults, locked, witness};

/// The address space and terminal behind a [`Caller`].
pub trait Process: Send + Sync {
    /// # Safety
    /// `to` is valid for writing `size` bytes.
    unsafe fn read(&self, address: u64, to: *mut u8, size: usize) -> Result;
    /// # Safety
    /// `from` is valid for reading `size` bytes.
    unsafe fn write(&self, from: *const u8, address: u64, size: usize) -> Result;
    /// Whether a copy would have to wait for none of these pages.
    fn is_resident(&self, address: u64, size: usize) -> bool;
    fn tell(&self, line: String);
}

/// Regions lie this far apart, so that running off one is EFAULT.
const REGION_SHIFT: u32 = 32;

#[derive(Default)]
struct Simulated {
    regions: Mutex<Vec<Vec<u8>>>,
    told: Mutex<Vec<String>>,
    /// How many more copies find its pages resident, and then how many do not.
    paging: Mutex<(u32, u32)>,
}

impl Simulated {
    fn access(&self, address: u64, size: usize, copy: impl FnOnce(&mut [u8])) -> Result {
        if size == 0 {
            return Ok(());
        }
        let index = ((address >> REGION_SHIFT) as usize).wrapping_sub(1);
        let at = (address % (1 << REGION_SHIFT)) as usize;
        let mut regions = locked(&self.regions);
        let bytes = regions.get_mut(index).and_then(|region| region.get_mut(at..)?.get_mut(..size));
        bytes.map(copy).ok_or(Errno::EFAULT)
    }
}

impl Process for Simulated {
    unsafe fn read(&self, address: u64, to: *mut u8, size: usize) -> Result {
        // SAFETY: the caller vouches for `to`, and the slice has `size` bytes.
        self.access(address, size, |from| unsafe { ptr::copy(from.as_ptr(), to, size) })
    }

    unsafe fn write(&self, from: *const u8, address: u64, size: usize) -> Result {
        // SAFETY: the caller vouches for `from`, and the slice has `size` bytes.
        self.access(address, size, |to| unsafe { ptr::copy(from, to.as_mut_ptr(), size) })
    }

    fn is_resident(&self, _: u64, _: usize) -> bool {
        let (present, absent) = &mut *locked(&self.paging);
        let is_resident = *present > 0 || *absent == 0;
        let left = if is_resident { present } else { absent };
        *left = left.saturating_sub(1);
        is_resident
    }

    fn tell(&self, line: String) {
        locked(&self.told).push(line);
    }
}

#[derive(Clone)]
enum Backing {
    Real(Arc<dyn Process>),
    Simulated(Arc<Simulated>),
}

/// Clones are threads of one process.
#[derive(Clone)]
pub struct Caller {
    pub identity: Identity,
    pub privileged: bool,
    /// Turn it off for the effect of `security.bsd.see_other_uids=0`.
    pub sees_others: bool,
    backing: Backing,
}

impl Caller {
    pub fn new(identity: Identity, privileged: bool, process: Arc<dyn Process>) -> Self {
        Self { identity, privileged, sees_others: true, backing: Backing::Real(process) }
    }

    /// A process with no memory but what [`Self::place`] gives it, so any address is safe to pass.
    /// User 0 is privileged.
    pub fn simulated(uid: u32, pid: u32, command: &str) -> Self {
        let identity = Identity {
            user: platform::User::on_host(uid),
            pid,
            started: 0,
            command: Name::format(format_args!("{command}")),
        };
        let backing = Backing::Simulated(Arc::default());
        Self { identity, privileged: uid == 0, sees_others: true, backing }
    }

    /// Puts bytes into a simulated process's memory, and returns their page-aligned address.
    pub fn place(&self, bytes: &[u8]) -> u64 {
        let mut regions = locked(&self.simulation().regions);
        unobserved(|| regions.push(bytes.to_vec()));
        (regions.len() as u64) << REGION_SHIFT
    }

    /// What a simulated process's memory holds now.
    pub fn peek(&self, address: u64, size: usize) -> Vec<u8> {
        let mut bytes = unobserved(|| vec![0; size]);
        let copied = self.simulation().access(address, size, |from| bytes.copy_from_slice(from));
        copied.expect("the range was placed");
        bytes
    }

    /// Changes a simulated process's memory.
    pub fn poke(&self, address: u64, bytes: &[u8]) {
        let copied = self.simulation().access(address, bytes.len(), |to| to.copy_from_slice(bytes));
        copied.expect("the range was placed");
    }

    /// After `present` copies that wait for no page, the next `absent` find their pages gone.
    pub fn page_out(&self, present: u32, absent: u32) {
        *locked(&self.simulation().paging) = (present, absent);
    }

    /// The lines that a simulated process has been told.
    pub fn told(&self) -> Vec<String> {
        locked(&self.simulation().told).clone()
    }

    pub(crate) fn is_simulated(&self) -> bool {
        matches!(self.backing, Backing::Simulated(_))
    }

    fn simulation(&self) -> &Simulated {
        match &self.backing {
            Backing::Simulated(process) => process,
            Backing::Real(_) => panic!("this caller is a real process"),
        }
    }

    fn process(&self) -> &dyn Process {
        match &self.backing {
            Backing::Real(process) => &**process,
            Backing::Simulated(process) => &**process,
        }
    }

    fn begin_copy(&self) -> Result<&dyn Process> {
        witness::forbid_under_mutex("copying user memory");
        witness::forbid_under_shared_lock("waiting for user memory");
        Errno::EFAULT.unless(faults::USER_COPIES.admit())?;
        Ok(self.process())
    }
}

impl platform::Caller<Memory> for Caller {
    fn identity(&self) -> Identity {
        self.identity
    }

    fn is_privileged(&self) -> bool {
        self.privileged
    }

    fn may_see(&self, process: &Identity) -> bool {
        self.sees_others || process.user == self.identity.user
    }

    fn tell(&self, message: fmt::Arguments<'_>) {
        witness::forbid_under_mutex("writing to a terminal");
        unobserved(|| self.process().tell(message.to_string()));
    }

    fn copy_in(&self, address: u64, to: &mut [u8]) -> Result {
        // SAFETY: the slice is ours.
        unsafe { self.begin_copy()?.read(address, to.as_mut_ptr(), to.len()) }
    }

    fn copy_out(&self, from: &[u8], address: u64) -> Result {
        // SAFETY: the slice is ours.
        unsafe { self.begin_copy()?.write(from.as_ptr(), address, from.len()) }
    }

    fn copy_in_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        let process = self.begin_copy()?;
        // SAFETY: `fill` checks that the bytes are mapped.
        to.fill(at, size, |to| unsafe { process.read(address, to, size) })
    }

    fn copy_in_resident_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        witness::forbid_under_mutex("copying user memory");
        Errno::EAGAIN.unless(self.process().is_resident(address, size))?;
        Errno::EFAULT.unless(faults::USER_COPIES.admit())?;
        // SAFETY: `fill` checks that the bytes are mapped.
        to.fill(at, size, |to| unsafe { self.process().read(address, to, size) })
    }

    fn copy_out_frame(&self, from: &Memory, at: usize, size: usize, address: u64) -> Result {
        // SAFETY: `range` checks that the bytes are mapped.
        unsafe { self.begin_copy()?.write(from.pages().range(at, size)?, address, size) }
    }
}
