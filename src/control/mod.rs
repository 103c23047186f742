// SPDX-License-Identifier: BSD-2-Clause
//! `/dev/vbctl`: lists, creates and configures buses, and hosts userland devices.

mod change;
mod query;

use alloc::sync::Arc;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use crate::abi::ioctl::*;
use crate::abi::{self, vb_attach, vb_status, with};
use crate::platform::{Mutex, Notifier, Platform};
use crate::userland::UserlandBus;
use crate::{Buffer, Call, Errno, Readiness, Result, Videobus, fallible};

pub(crate) struct ControlFile<P: Platform> {
    system: Arc<Videobus<P>>,
    writable: bool,
    notifier: Arc<P::Notifier>,
    seen_generation: AtomicU64,
    /// Set once, by VBIOC_ATTACH.
    userland: P::Mutex<Option<Arc<UserlandBus<P>>>>,
}

impl<P: Platform> ControlFile<P> {
    pub fn open(system: &Arc<Videobus<P>>, writable: bool) -> Result<Self> {
        let file = Self {
            system: system.clone(),
            writable,
            notifier: fallible::arc(P::Notifier::new()?)?,
            seen_generation: system.generation().into(),
            userland: P::Mutex::new(c"videobus control", None)?,
        };
        system.watch(file.notifier.clone())?;
        Ok(file)
    }

    pub fn ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        let system = &self.system;
        match command {
            VBIOC_STATUS => with(arg, |a| self.status(a)),
            VBIOC_BUS => with(arg, |a| query::bus(system, a)),
            VBIOC_DEVICE => with(arg, |a| query::device(system, a)),
            VBIOC_PORT => with(arg, |a| query::port(system, a)),
            VBIOC_PARAM => with(arg, |a| query::param(system, call, a)),
            VBIOC_NODE => with(arg, |a| query::node(system, a)),
            VBIOC_USER => with(arg, |a| query::user(system, call, a)),
            VBIOC_SETTING => with(arg, |a| query::setting(system, a)),

            VBIOC_SET_PARAM => self.change(arg, |a| change::param(system, call, a)),
            VBIOC_ROUTE => self.change(arg, |a| change::route(system, call, a)),
            VBIOC_CREATE => self.change(arg, |a| change::create(system, call, a)),
            VBIOC_DESTROY => self.change(arg, |a| change::destroy(system, call, *a)),
            VBIOC_SHARE => self.change(arg, |a| change::share(system, call, a)),
            VBIOC_PLACEHOLDER => self.change(arg, |a| change::placeholder(system, call, a)),
            VBIOC_SET_SETTING => self.change(arg, |a| change::setting(system, call, a)),
            VBIOC_ATTACH => self.change(arg, |a| self.attach(call, a)),

            _ => self.userland().ok_or(Errno::ENOTTY)?.ioctl(call, command, arg),
        }
    }

    fn change<T: bytemuck::Pod>(
        &self,
        arg: &mut [u8],
        act: impl FnOnce(&mut T) -> Result,
    ) -> Result {
        Errno::EBADF.unless(self.writable)?;
        with(arg, act)
    }

    fn status(&self, answer: &mut vb_status) -> Result {
        let (buffers, wired) = self.system.pool.usage()?;
        let generation = self.system.generation();
        self.seen_generation.store(generation, Relaxed);
        let (version, buffers, wired_bytes) = (abi::VB_VERSION, buffers as u32, wired as u64);
        *answer = vb_status { version, buffers, generation, wired_bytes, ..abi::zeroed() };
        Ok(())
    }

    fn userland(&self) -> Option<Arc<UserlandBus<P>>> {
        self.userland.lock().clone()
    }

    fn attach(&self, call: &Call<'_, P>, request: &mut vb_attach) -> Result {
        Errno::EBUSY.unless(self.userland().is_none())?;
        let bus = UserlandBus::attach(&self.system, call, request, self.notifier.clone())?;
        // Another thread may have been quicker.
        let won = Arc::ptr_eq(self.userland.lock().get_or_insert_with(|| bus.clone()), &bus);
        Errno::EBUSY.unless(won).inspect_err(|_| bus.detach())?;
        self.system.unwatch(&self.notifier);
        Ok(())
    }

    pub fn notifier(&self) -> &P::Notifier {
        &self.notifier
    }

    pub fn buffer_to_map(&self, offset: u64) -> Result<Arc<Buffer<P>>> {
        self.userland().ok_or(Errno::EINVAL)?.buffer_to_map(offset)
    }

    pub fn readiness(&self, wanted: Readiness) -> Readiness {
        match self.userland() {
            Some(bus) => bus.readiness(wanted),
            None if self.seen_generation.load(Relaxed) == self.system.generation() => {
                Readiness::empty()
            }
            None => Readiness::READABLE,
        }
    }
}

impl<P: Platform> Drop for ControlFile<P> {
    fn drop(&mut self) {
        self.system.unwatch(&self.notifier);
        if let Some(bus) = self.userland() {
            bus.detach();
        }
    }
}
