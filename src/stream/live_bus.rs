// SPDX-License-Identifier: BSD-2-Clause
//! A bus that is in service: its identity, its lock, and the coming and going of its parts.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;

use super::bulletin::Bulletin;
use super::{Config, ConfigGuard, Driver, Stream, StreamEntry, StreamSpec};
use crate::base::atomic::{AtomicBool, AtomicU32, AtomicU64};
use crate::base::platform::{Caller, Nanos, Platform, SleepLock};
use crate::base::pool::Pool;
use crate::base::settings::Settings;
use crate::base::watched::Watched;
use crate::base::{Errno, Name, Result, User, abi, fallible};
use crate::bus::{Bus, Device, DeviceSpec, PortId};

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
    pub owner: User,
}

/// Where buses and streams are listed. All calls may sleep.
pub(crate) trait Registry<P: Platform>: Send + Sync {
    /// Gives the stream, to which there is no other reference yet, its unit and its nodes.
    fn publish(&self, stream: Arc<Stream<P>>) -> Result<Arc<Stream<P>>>;
    /// Takes its nodes away, which waits for opens in progress.
    fn withdraw(&self, stream: &Arc<Stream<P>>);
    fn forget_bus(&self, id: u32);
    fn announce_change(&self);
    /// A reader is getting black frames.
    fn explain_blanking(&self);
}

/// All calls may sleep. It stays listed until [`LiveBus::remove`].
pub struct LiveBus<P: Platform> {
    registry: Arc<dyn Registry<P>>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) pool: Arc<Pool<P>>,
    pub(crate) id: u32,
    pub(crate) spec: BusSpec,
    /// Its name without the id that a default one has, which is new each time that it is made.
    pub(crate) lasting_name: Name,
    /// How many readers are streaming.
    pub(crate) readers: Arc<Watched>,
    /// Recording has been switched off, and its drivers may still have readers' buffers.
    /// The registry's lock orders this, and the setting with it.
    pub(crate) recall_due: AtomicBool,
    /// Its owner's jail has gone, and a new one may have that id by now. The system's lock on
    /// its jails puts this before any call from the new one.
    pub(crate) is_orphan: AtomicBool,
    /// This and the next two are relaxed: each stands alone, and publishes nothing.
    share_all: AtomicBool,
    /// `VB_OPTION_*`.
    pub(crate) options: AtomicU32,
    /// `VB_COLORS_*`.
    pub(crate) colors: AtomicU32,
    /// When the configuration lock was last taken. That lock orders it.
    locked_at: AtomicU64,
    config: P::SleepLock<Config<P>>,
    /// Its lists change only under the configuration lock.
    pub(super) bulletin: P::SleepLock<Bulletin<P>>,
}

impl<P: Platform> LiveBus<P> {
    pub(crate) fn new(
        registry: Arc<dyn Registry<P>>,
        settings: Arc<Settings>,
        pool: Arc<Pool<P>>,
        id: u32,
        mut spec: BusSpec,
    ) -> Result<Self> {
        let kind = match spec.kind {
            BusKind::TestCard => "Test card",
            BusKind::Camera => "Virtual camera",
            BusKind::Driver | BusKind::Userland => "Video device",
        };
        let lasting_name = spec.name.or(Name::new(kind));
        spec.name = spec.name.or(Name::format(format_args!("{kind} {id}")));
        let has = |flag| spec.flags.contains(flag);
        let config = Config::new(Bus::new(has(BusFlags::PICTURE_IN_PICTURE)));
        let share_all = has(BusFlags::SHARE_ALL).into();
        let config = P::SleepLock::new(c"videobus config", config)?;
        let bulletin = Bulletin { params: Vec::new(), streams: Vec::new() };
        Ok(Self {
            registry,
            settings,
            pool,
            id,
            spec,
            lasting_name,
            readers: fallible::arc(Watched::new(0))?,
            recall_due: false.into(),
            is_orphan: false.into(),
            share_all,
            options: 0.into(),
            colors: abi::VB_COLORS_DEFAULT.into(),
            locked_at: 0.into(),
            config,
            bulletin: P::SleepLock::new(c"videobus bulletin", bulletin)?,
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
        let id = config.bus.next_device_id()?;
        let driver = driver(id, &spec)?;
        fallible::reserve_one(&mut self.bulletin.lock_uninterruptibly().params)?;
        config.bus.register(id, spec, driver)?;
        let params = (id, config.bus.device(id)?.params.clone());
        fallible::push_reserved(&mut self.bulletin.lock_uninterruptibly().params, params);
        self.registry.announce_change();
        Ok(id)
    }

    /// Gives a buffer port its node.
    pub fn add_stream(
        self: &Arc<Self>,
        port: PortId,
        spec: StreamSpec,
        driver: Driver<P>,
    ) -> Result<Arc<Stream<P>>> {
        let mut config = self.configure()?;
        Errno::EEXIST.unless(config.streams.iter().all(|entry| entry.stream.port != port))?;
        fallible::reserve_one(&mut config.streams)?;
        fallible::reserve_one(&mut self.bulletin.lock_uninterruptibly().streams)?;
        let driver = fallible::arc(driver)?;
        let stream = self.registry.publish(Stream::new(self.clone(), &config, port, spec)?)?;
        driver.stream.bind(&stream);
        fallible::push_reserved(&mut self.bulletin.lock_uninterruptibly().streams, stream.clone());
        fallible::push_reserved(&mut config.streams, StreamEntry::new(stream.clone(), driver));
        Ok(stream)
    }

    /// Stops the device's streams and wakes their users with ENODEV.
    pub fn unregister(&self, device: u32) -> Result {
        self.configure_uninterruptibly().bus.device(device)?;
        loop {
            let mut config = self.configure_uninterruptibly();
            let Some(detached) = StreamEntry::detach(&mut config, device) else {
                config.bus.unregister(device);
                let params = &mut self.bulletin.lock_uninterruptibly().params;
                fallible::remove_first(params, |entry| entry.0 == device);
                break;
            };
            let is_detached = |stream: &Arc<Stream<P>>| Arc::ptr_eq(stream, &detached.stream);
            fallible::remove_first(&mut self.bulletin.lock_uninterruptibly().streams, is_detached);
            // Withdrawing a node waits for opens, and they wait for this lock.
            drop(config);
            self.registry.withdraw(&detached.stream);
        }
        self.pool.reap();
        self.registry.announce_change();
        Ok(())
    }

    /// Unregisters every device and takes the bus off the list.
    pub fn remove(&self) {
        loop {
            let mut config = self.configure_uninterruptibly();
            config.bus.gone = true;
            // Controllers come last and depend on the rest, so they go first.
            let Some(last) = config.bus.devices.last().map(|device| device.id) else { break };
            drop(config);
            // It fails only if another thread was quicker.
            let _ = self.unregister(last);
        }
        self.registry.forget_bus(self.id);
    }

    pub(crate) fn configure(&self) -> Result<ConfigGuard<'_, P>> {
        let config = self.config.lock()?;
        self.locked_at.store(P::now(), Relaxed);
        Errno::ENODEV.unless(!config.bus.gone)?;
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
        for index in 0..config.streams.len() {
            let stream = config.streams.get(index).map(|entry| entry.stream.clone());
            stream.inspect(|stream| stream.recall_buffers(&mut config));
        }
    }

    pub(crate) fn is_physical(&self) -> bool {
        self.spec.flags.contains(BusFlags::PHYSICAL)
    }

    pub(crate) fn is_blanked(&self) -> bool {
        self.is_physical() && self.settings.record.get() == 0
    }

    pub(super) fn explain_blanking(&self) {
        self.registry.explain_blanking();
    }

    pub(crate) fn shares_with_all(&self) -> bool {
        self.share_all.load(Relaxed)
    }

    /// Those who are watching already may go on.
    pub(crate) fn share_with_all(&self, all: bool) {
        self.share_all.store(all, Relaxed);
    }

    pub(crate) fn has_option(&self, option: u32) -> bool {
        self.options.load(Relaxed) & option != 0
    }

    pub(crate) fn set_option(&self, option: u32, on: bool) {
        if on {
            self.options.fetch_or(option, Relaxed)
        } else {
            self.options.fetch_and(!option, Relaxed)
        };
    }

    pub(crate) fn require_owner(&self, caller: &P::Caller) -> Result {
        let is_owner = caller.identity().user.speaks_for(self.spec.owner);
        Errno::EPERM.unless((is_owner && !self.is_orphan.load(Relaxed)) || caller.is_privileged())
    }
}
