// SPDX-License-Identifier: BSD-2-Clause
//! A bus is one card or camera. Drivers register devices on it and give buffer ports their streams.

mod arbiter;
mod config;
mod device;
mod param;
mod standard;
mod tuning;

use alloc::sync::Arc;
use core::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

pub use arbiter::Route;
pub(crate) use config::Config;
pub(crate) use device::LiveDevice;
pub(crate) use param::{Control, LiveParam, class_name};
pub(crate) use standard::standards_in;
pub(crate) use tuning::NamedParam;
pub use videobus_driver::{
    Device, DeviceSpec, Param, ParamFlags, ParamValue, Port, PortFlags, PortId, Signal,
};

use crate::platform::{Caller, Nanos, Platform, SleepGuard, SleepLock};
use crate::stream::{Attachment, Controller, Stream, StreamSpec};
use crate::watched::Watched;
use crate::{Errno, Name, Result, Videobus, abi, fallible};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct BusFlags: u32 {
        const PICTURE_IN_PICTURE = abi::VID_BUS_PIP;
        /// Its pictures come from the real world, so `kern.video.record` applies.
        const PHYSICAL = abi::VID_BUS_PHYSICAL;
        const SHARE_ALL = abi::VID_BUS_SHARE_ALL;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum BusKind {
    Driver = abi::VB_KIND_DRIVER,
    TestCard = abi::VB_KIND_TESTCARD,
    Camera = abi::VB_KIND_CAMERA,
    Userland = abi::VB_KIND_USERLAND,
}

#[derive(Clone, Copy, Debug)]
pub struct BusSpec {
    /// If empty, one is made from the kind and the bus's id.
    pub name: Name,
    /// Where it is plugged in, such as `PCI:0000:00:05.0`; empty if nowhere.
    pub location: Name,
    pub flags: BusFlags,
    pub kind: BusKind,
    pub owner: u32,
}

/// All calls may sleep. It stays listed until [`Bus::remove`].
pub struct Bus<P: Platform> {
    pub(crate) system: Arc<Videobus<P>>,
    pub(crate) id: u32,
    pub(crate) spec: BusSpec,
    /// How many readers are streaming.
    pub(crate) readers: Arc<Watched>,
    /// Recording has been switched off, and its drivers may still have readers' buffers.
    pub(crate) recall_due: AtomicBool,
    share_all: AtomicBool,
    /// When the configuration lock was last taken.
    locked_at: AtomicU64,
    config: P::SleepLock<Config<P>>,
}

pub(crate) type ConfigGuard<'a, P> = SleepGuard<'a, P, Config<P>>;

impl<P: Platform> Bus<P> {
    pub(crate) fn new(system: Arc<Videobus<P>>, id: u32, mut spec: BusSpec) -> Result<Self> {
        let kind = match spec.kind {
            BusKind::TestCard => "Test card",
            BusKind::Camera => "Virtual camera",
            BusKind::Driver | BusKind::Userland => "Video device",
        };
        spec.name = spec.name.or(Name::format(format_args!("{kind} {id}")));
        let has = |flag| spec.flags.contains(flag);
        let config = Config::new(has(BusFlags::PICTURE_IN_PICTURE));
        let share_all = has(BusFlags::SHARE_ALL).into();
        let config = P::SleepLock::new(c"videobus config", config)?;
        Ok(Self {
            system,
            id,
            spec,
            readers: fallible::arc(Watched::new(0))?,
            recall_due: false.into(),
            share_all,
            locked_at: 0.into(),
            config,
        })
    }

    pub fn id(&self) -> u32 {
        self.id
    }

    /// Returns the device's id. If the bus is open, the device is called back before this returns.
    pub fn register(&self, spec: DeviceSpec, driver: Arc<dyn Device>) -> Result<u32> {
        self.register_with(spec, |_, _| Ok(driver))
    }

    /// For a driver that must know its device's id before it is called back.
    pub fn register_with(
        &self,
        spec: DeviceSpec,
        driver: impl FnOnce(u32, &DeviceSpec) -> Result<Arc<dyn Device>>,
    ) -> Result<u32> {
        let mut config = self.configure()?;
        let id = config.next_device_id()?;
        let driver = driver(id, &spec)?;
        config.register(id, spec, driver)?;
        self.system.announce_change();
        Ok(id)
    }

    /// Gives a buffer port its node.
    pub fn add_stream(
        self: &Arc<Self>,
        port: PortId,
        spec: StreamSpec,
        controller: Arc<dyn Controller<P>>,
    ) -> Result<Arc<Stream<P>>> {
        let mut config = self.configure()?;
        Errno::EEXIST.unless(config.streams.iter().all(|entry| entry.stream.port != port))?;
        fallible::reserve_one(&mut config.streams)?;
        let stream = Stream::new(self.clone(), &config, port, spec)?;
        let (stream, nodes) = self.system.publish(stream)?;
        controller.published(stream.unit);
        let attachment = Attachment::new(stream.clone(), controller, nodes);
        fallible::push_reserved(&mut config.streams, attachment);
        Ok(stream)
    }

    /// Stops the device's streams and wakes their users with ENODEV.
    pub fn unregister(&self, device: u32) -> Result {
        self.configure_uninterruptibly().device(device)?;
        loop {
            let mut config = self.configure_uninterruptibly();
            let Some(detached) = Attachment::detach(&mut config, device) else {
                config.unregister(device);
                break;
            };
            // Withdrawing a node waits for opens, and they wait for this lock.
            drop(config);
            self.system.withdraw(&detached.stream);
        }
        self.system.pool.reap();
        self.system.announce_change();
        Ok(())
    }

    /// Unregisters every device and takes the bus off the list.
    pub fn remove(&self) {
        loop {
            let mut config = self.configure_uninterruptibly();
            config.gone = true;
            // Controllers come last and depend on the rest, so they go first.
            let Some(last) = config.devices.last().map(|device| device.id) else { break };
            drop(config);
            // It fails only if another thread was quicker.
            let _ = self.unregister(last);
        }
        self.system.forget_bus(self.id);
    }

    pub(crate) fn configure(&self) -> Result<ConfigGuard<'_, P>> {
        let config = self.config.lock()?;
        self.locked_at.store(P::now(), Relaxed);
        Errno::ENODEV.unless(!config.gone)?;
        Ok(config)
    }

    pub(crate) fn configure_uninterruptibly(&self) -> ConfigGuard<'_, P> {
        let config = self.config.lock_uninterruptibly();
        self.locked_at.store(P::now(), Relaxed);
        config
    }

    /// For the holder of the configuration lock: since when it has kept others waiting.
    pub(crate) fn locked_at(&self) -> Nanos {
        self.locked_at.load(Relaxed)
    }

    pub(crate) fn recall_buffers(&self) {
        let mut config = self.configure_uninterruptibly();
        self.recall_due.store(false, Relaxed);
        for index in 0..config.streams.len() {
            let stream = config.streams.get(index).map(|entry| entry.stream.clone());
            stream.inspect(|stream| stream.recall_buffers(&mut config));
        }
    }

    pub(crate) fn is_physical(&self) -> bool {
        self.spec.flags.contains(BusFlags::PHYSICAL)
    }

    pub(crate) fn is_blanked(&self) -> bool {
        self.is_physical() && self.system.settings.record.get() == 0
    }

    pub(crate) fn shares_with_all(&self) -> bool {
        self.share_all.load(Relaxed)
    }

    /// Those who are watching already may go on.
    pub(crate) fn share_with_all(&self, all: bool) {
        self.share_all.store(all, Relaxed);
    }

    pub(crate) fn require_owner(&self, caller: &P::Caller) -> Result {
        Errno::EPERM.unless(caller.identity().uid == self.spec.owner || caller.is_privileged())
    }
}
