// SPDX-License-Identifier: BSD-2-Clause
//! The one object that a platform makes, its loading and its unloading.

mod control_node;
mod file;
mod jails;
mod nodes;
mod recall;
mod registry;

use alloc::sync::Arc;

pub use file::File;
use registry::Lists;

use crate::base::atomic::{AtomicBool, AtomicU64};
use crate::base::platform::{Platform, SleepLock};
use crate::base::pool::Pool;
use crate::base::settings::Settings;
use crate::base::{Errno, Name, Result, User, fallible};
use crate::driver::{camera, testcard};
use crate::stream::{BusFlags, BusKind, BusSpec, LiveBus};

/// Unless noted, calls may sleep.
pub struct Videobus<P: Platform> {
    pub settings: Arc<Settings>,
    pool: Arc<Pool<P>>,
    registry: P::SleepLock<Lists<P>>,
    /// Held while buffers are recalled, so that a second caller waits for the first.
    recalling: P::SleepLock<()>,
    /// Relaxed: the lists are read under their locks, and a notifier orders it for pollers.
    generation: AtomicU64,
    /// Relaxed: it only picks one thread.
    blanking_explained: AtomicBool,
}

impl<P: Platform> Videobus<P> {
    /// Apply the tunables to `settings`, and then call [`Self::populate`].
    pub fn new() -> Result<Arc<Self>> {
        let settings = fallible::arc(Settings::new(P::physical_memory()))?;
        fallible::arc(Self {
            pool: fallible::arc(Pool::new(settings.clone())?)?,
            settings,
            registry: P::SleepLock::new(c"videobus registry", Lists::new())?,
            recalling: P::SleepLock::new(c"videobus recall", ())?,
            generation: 0.into(),
            blanking_explained: false.into(),
        })
    }

    /// Creates the test cards and cameras that the tunables ask for.
    pub fn populate(self: &Arc<Self>) -> Result {
        let (name, location, flags) = (Name::EMPTY, Name::EMPTY, BusFlags::empty());
        let spec = |kind| BusSpec { name, location, flags, kind, owner: User::ROOT };
        for _ in 0..self.settings.testcards.get() {
            self.add_test_card(spec(BusKind::TestCard), false, None)?;
        }
        for _ in 0..self.settings.cameras.get() {
            self.add_camera(spec(BusKind::Camera), &camera::Plan::default())?;
        }
        Ok(())
    }

    /// Removes every bus and refuses all that follows. EBUSY while a file is open or a driver is
    /// attached. Dropping the last reference afterwards frees the rest.
    pub fn shut_down(&self) -> Result {
        let mut registry = self.registry.lock_uninterruptibly();
        let has_driver = registry.buses.iter().any(|bus| bus.spec.kind == BusKind::Driver);
        Errno::EBUSY.unless(registry.open_files.total() == 0 && !has_driver)?;
        registry.closed = true;
        drop(registry);
        while let Ok(bus) = self.first_bus_from(0) {
            bus.remove();
        }
        Ok(())
    }

    fn add_test_card(
        self: &Arc<Self>,
        spec: BusSpec,
        all_nodes: bool,
        unit: Option<u32>,
    ) -> Result<(u32, [u32; 2])> {
        let spec = BusSpec { flags: spec.flags | testcard::BUS_FLAGS, ..spec };
        self.build_bus(spec, |bus| testcard::build(bus, all_nodes, unit))
    }

    fn add_camera(self: &Arc<Self>, spec: BusSpec, plan: &camera::Plan) -> Result<(u32, [u32; 2])> {
        let format = camera::initial_format(&self.settings, &plan.format)?;
        self.build_bus(spec, |bus| {
            let (camera, units) = camera::build(bus, &format, plan)?;
            self.list_camera(camera).map(|()| units)
        })
    }

    /// Creates a bus and lets `build` fill it. If that fails, nothing is left behind.
    fn build_bus<T>(
        self: &Arc<Self>,
        spec: BusSpec,
        build: impl FnOnce(&Arc<LiveBus<P>>) -> Result<T>,
    ) -> Result<(u32, T)> {
        let bus = self.create_bus(spec)?;
        Ok((bus.id, build(&bus).inspect_err(|_| bus.remove())?))
    }
}
