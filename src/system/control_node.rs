// SPDX-License-Identifier: BSD-2-Clause
//! An open `/dev/vbctl`: the control interface, and the userland device that may attach to it.

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use super::Videobus;
use crate::base::abi::ioctl::VBIOC_ATTACH;
use crate::base::abi::{vb_attach, vb_placeholder};
use crate::base::atomic::AtomicBool;
use crate::base::picture::FormatRequest;
use crate::base::platform::{Mutex, Notifier, Platform};
use crate::base::settings::{Setting, Settings};
use crate::base::{Buffer, Call, Errno, Readiness, Result, fallible};
use crate::driver::camera::Plan;
use crate::driver::userland::{self, UserlandBus};
use crate::interface::control::{ControlFile, Created, Subject};
use crate::stream::{BusSpec, LiveBus, Stream};

impl<P: Platform> Subject<P> for Arc<Videobus<P>> {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn set_setting(&self, setting: &Setting, value: u32) -> Result {
        self.change_setting(setting, value)
    }

    fn generation(&self) -> u64 {
        self.generation.load(Relaxed)
    }

    fn memory_in_use(&self) -> Result<(usize, usize)> {
        self.pool.usage()
    }

    fn bus_from(&self, id: u32) -> Result<Arc<LiveBus<P>>> {
        self.first_bus_from(id)
    }

    fn stream_from(&self, unit: u32) -> Result<Arc<Stream<P>>> {
        self.first_stream_from(unit)
    }

    fn create_test_card(
        &self,
        spec: BusSpec,
        all_nodes: bool,
        unit: Option<u32>,
    ) -> Result<Created> {
        self.add_test_card(spec, all_nodes, unit)
    }

    fn create_camera(
        &self,
        spec: BusSpec,
        format: &FormatRequest,
        unit: Option<u32>,
        is_like_v4l2loopback: bool,
    ) -> Result<Created> {
        self.add_camera(spec, &Plan { format: *format, unit, is_like_v4l2loopback })
    }

    fn set_colors(&self, caller: &P::Caller, bus: u32, preset: u32) -> Result {
        let live = self.bus(bus)?;
        self.camera(bus)?.set_colors(&live, caller, preset)
    }

    fn set_placeholder(&self, caller: &P::Caller, request: &vb_placeholder) -> Result {
        let bus = self.bus(request.bus)?;
        self.camera(request.bus)?.set_placeholder(&bus, caller, request)
    }
}

pub(super) struct ControlNode<P: Platform> {
    system: Arc<Videobus<P>>,
    control: ControlFile,
    /// Relaxed: `userland` orders it against an attach, and the notifier against a poll.
    pub revoked: AtomicBool,
    notifier: Arc<P::Notifier>,
    /// Set once, by VBIOC_ATTACH.
    userland: P::Mutex<Option<Arc<UserlandBus<P>>>>,
}

impl<P: Platform> ControlNode<P> {
    pub fn open(system: &Arc<Videobus<P>>, writable: bool) -> Result<Self> {
        let node = Self {
            system: system.clone(),
            control: ControlFile::new(system, writable),
            revoked: false.into(),
            notifier: fallible::arc(P::Notifier::new()?)?,
            userland: P::Mutex::new(c"videobus control", None)?,
        };
        system.watch(node.notifier.clone())?;
        Ok(node)
    }

    pub fn ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        if command == VBIOC_ATTACH {
            return self.control.change(arg, |request| self.attach(call, request));
        }
        let answer = self.control.ioctl(&self.system, call, command, arg);
        answer.unwrap_or_else(|| self.userland().ok_or(Errno::ENOTTY)?.ioctl(call, command, arg))
    }

    fn userland(&self) -> Option<Arc<UserlandBus<P>>> {
        self.userland.lock().clone()
    }

    fn attach(&self, call: &Call<'_, P>, request: &mut vb_attach) -> Result {
        Errno::EBUSY.unless(self.userland().is_none())?;
        let spec = userland::bus_spec(call, request)?;
        let bus;
        (request.bus, bus) =
            self.system.build_bus(spec, |bus| UserlandBus::new(bus, self.notifier.clone()))?;
        // Another thread may have been quicker, to attach or to revoke.
        let won = Arc::ptr_eq(self.userland.lock().get_or_insert_with(|| bus.clone()), &bus);
        Errno::EBUSY.unless(won && !self.revoked.load(Relaxed)).inspect_err(|_| bus.detach())?;
        self.system.unwatch(&self.notifier);
        Ok(())
    }

    pub fn revoke(&self) {
        self.revoked.store(true, Relaxed);
        self.userland().inspect(|bus| bus.detach());
        self.notifier.notify();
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
            None if self.control.has_news(&self.system) => Readiness::READABLE,
            None => Readiness::empty(),
        }
    }
}

impl<P: Platform> Drop for ControlNode<P> {
    fn drop(&mut self) {
        self.system.unwatch(&self.notifier);
        if let Some(bus) = self.userland() {
            bus.detach();
        }
    }
}
