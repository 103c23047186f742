// SPDX-License-Identifier: BSD-2-Clause
//! The one object that a platform makes: the settings, the memory pool and the list of buses.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU64};

use crate::bus::{Bus, BusFlags, BusKind, BusSpec};
use crate::camera::{self, Camera};
use crate::picture::Wish;
use crate::platform::{Notifier, Platform, SleepLock};
use crate::pool::Pool;
use crate::settings::{Setting, Settings};
use crate::stream::{FileId, Stream};
use crate::{Errno, Name, Result, fallible, testcard};

/// Units have three digits at most, which keeps every `bus_info` the same length.
const UNITS: u32 = 1000;

struct Registry<P: Platform> {
    /// In the order of their ids.
    buses: Vec<Arc<Bus<P>>>,
    cameras: Vec<Arc<Camera<P>>>,
    streams: Vec<Arc<Stream<P>>>,
    /// Owners of the streams that exist, including removed ones that open files keep alive.
    stream_owners: Vec<Arc<u32>>,
    /// Open control files, which hear of every change.
    watchers: Vec<Arc<P::Notifier>>,
    next_bus_id: u32,
    next_file_id: u64,
    open_files: usize,
    closed: bool,
}

/// Unless noted, calls may sleep.
pub struct Videobus<P: Platform> {
    pub settings: Settings,
    pub(crate) pool: Pool<P>,
    registry: P::SleepLock<Registry<P>>,
    generation: AtomicU64,
    blanking_explained: AtomicBool,
}

impl<P: Platform> Videobus<P> {
    /// Apply the tunables to `settings`, and then call [`Self::populate`].
    pub fn new() -> Result<Arc<Self>> {
        let registry = Registry {
            buses: Vec::new(),
            cameras: Vec::new(),
            streams: Vec::new(),
            stream_owners: Vec::new(),
            watchers: Vec::new(),
            next_bus_id: 0,
            next_file_id: 0,
            open_files: 0,
            closed: false,
        };
        fallible::arc(Self {
            settings: Settings::new(P::physical_memory()),
            pool: Pool::new()?,
            registry: P::SleepLock::new(c"videobus registry", registry)?,
            generation: 0.into(),
            blanking_explained: false.into(),
        })
    }

    /// Creates the test cards and cameras that the tunables ask for.
    pub fn populate(self: &Arc<Self>) -> Result {
        let (name, location, flags) = (Name::EMPTY, Name::EMPTY, BusFlags::empty());
        let spec = |kind| BusSpec { name, location, flags, kind, owner: 0 };
        for _ in 0..self.settings.testcards.get() {
            testcard::create(self, spec(BusKind::TestCard), false)?;
        }
        for _ in 0..self.settings.cameras.get() {
            camera::create(self, spec(BusKind::Camera), &Wish::default())?;
        }
        Ok(())
    }

    /// Removes every bus and refuses all that follows. EBUSY while a file is open or a driver is
    /// attached. Dropping the last reference afterwards frees the rest.
    pub fn shut_down(&self) -> Result {
        let mut registry = self.registry.lock_uninterruptibly();
        let has_driver = registry.buses.iter().any(|bus| bus.spec.kind == BusKind::Driver);
        Errno::EBUSY.unless(registry.open_files == 0 && !has_driver)?;
        registry.closed = true;
        drop(registry);
        while let Ok(bus) = self.bus_from(0) {
            bus.remove();
        }
        Ok(())
    }

    /// Once recording has been switched off and this returns, no driver has a reader's buffer.
    pub fn change_setting(&self, setting: &Setting, value: u32) -> Result {
        let was_recording = self.settings.record.get() != 0;
        setting.set(value)?;
        let mut next = Some(0).filter(|_| was_recording && self.settings.record.get() == 0);
        while let Some(bus) = next.and_then(|id| self.bus_from(id).ok()) {
            bus.recall_buffers();
            next = bus.id.checked_add(1);
        }
        Ok(())
    }

    pub fn create_bus(self: &Arc<Self>, spec: BusSpec) -> Result<Arc<Bus<P>>> {
        let mut registry = self.registry.lock()?;
        Errno::ENXIO.unless(!registry.closed)?;
        self.check_quota(registry.buses.iter().map(|bus| bus.spec.owner), spec.owner)?;
        let id = registry.next_bus_id;
        let next_id = id.checked_add(1).ok_or(Errno::ENOSPC)?;
        let bus = fallible::arc(Bus::new(self.clone(), id, spec)?)?;
        fallible::push(&mut registry.buses, bus.clone())?;
        registry.next_bus_id = next_id;
        self.announce(&registry);
        Ok(bus)
    }

    /// Creates a bus and lets `build` fill it. If that fails, nothing is left behind.
    pub(crate) fn build_bus<T>(
        self: &Arc<Self>,
        spec: BusSpec,
        build: impl FnOnce(&Arc<Bus<P>>) -> Result<T>,
    ) -> Result<(u32, T)> {
        let bus = self.create_bus(spec)?;
        Ok((bus.id, build(&bus).inspect_err(|_| bus.remove())?))
    }

    fn check_quota(&self, owners: impl ExactSizeIterator<Item = u32>, owner: u32) -> Result {
        let (total, own) = (owners.len(), owners.filter(|&other| other == owner).count());
        let user_has_room = owner == 0 || own < self.settings.max_user_nodes.get() as usize;
        Errno::ENOSPC.unless(total < self.settings.max_nodes.get() as usize && user_has_room)
    }

    /// Gives the stream the lowest unit that is free, here and in `/dev`.
    pub(crate) fn publish(&self, stream: Stream<P>) -> Result<(Arc<Stream<P>>, P::Node)> {
        let mut registry = self.registry.lock()?;
        registry.stream_owners.retain(|owner| Arc::strong_count(owner) > 1);
        self.check_quota(registry.stream_owners.iter().map(|owner| **owner), *stream.owner)?;
        fallible::reserve_one(&mut registry.stream_owners)?;
        // Whatever can fail comes before the node: withdrawing one under this lock would deadlock.
        fallible::reserve_one(&mut registry.streams)?;
        let mut stream = fallible::arc(stream)?;
        let unit_of_stream = &mut Arc::get_mut(&mut stream).ok_or(Errno::EBUSY)?.unit;

        let is_free = |unit: &u32| registry.streams.iter().all(|other| other.unit != *unit);
        let mut units = (self.settings.first_unit.get()..UNITS).filter(is_free);
        let node = loop {
            *unit_of_stream = units.next().ok_or(Errno::ENOSPC)?;
            match P::publish(*unit_of_stream) {
                Err(Errno::EEXIST) => continue,
                published => break published?,
            }
        };
        fallible::push_reserved(&mut registry.streams, stream.clone());
        fallible::push_reserved(&mut registry.stream_owners, stream.owner.clone());
        self.announce(&registry);
        Ok((stream, node))
    }

    pub(crate) fn withdraw(&self, stream: &Arc<Stream<P>>) {
        self.registry.lock_uninterruptibly().streams.retain(|other| !Arc::ptr_eq(other, stream));
    }

    pub(crate) fn forget_bus(&self, id: u32) {
        let mut registry = self.registry.lock_uninterruptibly();
        registry.buses.retain(|bus| bus.id != id);
        registry.cameras.retain(|camera| camera.bus_id != id);
        self.announce(&registry);
        drop(registry);
        self.pool.reap();
    }

    /// The bus with the lowest id from `id` upwards.
    pub(crate) fn bus_from(&self, id: u32) -> Result<Arc<Bus<P>>> {
        let registry = self.registry.lock_uninterruptibly();
        registry.buses.iter().find(|bus| bus.id >= id).cloned().ok_or(Errno::ENOENT)
    }

    pub(crate) fn bus(&self, id: u32) -> Result<Arc<Bus<P>>> {
        self.bus_from(id).ok().filter(|bus| bus.id == id).ok_or(Errno::ENOENT)
    }

    /// The stream with the lowest unit from `unit` upwards.
    pub(crate) fn stream_from(&self, unit: u32) -> Result<Arc<Stream<P>>> {
        let registry = self.registry.lock_uninterruptibly();
        let later = registry.streams.iter().filter(|stream| stream.unit >= unit);
        later.min_by_key(|stream| stream.unit).cloned().ok_or(Errno::ENOENT)
    }

    pub(crate) fn stream(&self, unit: u32) -> Result<Arc<Stream<P>>> {
        self.stream_from(unit).ok().filter(|stream| stream.unit == unit).ok_or(Errno::ENOENT)
    }

    pub(crate) fn add_camera(&self, camera: Arc<Camera<P>>) -> Result {
        let mut registry = self.registry.lock()?;
        Errno::ENODEV.unless(registry.buses.iter().any(|bus| bus.id == camera.bus_id))?;
        fallible::push(&mut registry.cameras, camera)
    }

    pub(crate) fn camera(&self, bus: u32) -> Result<Arc<Camera<P>>> {
        let registry = self.registry.lock()?;
        registry.cameras.iter().find(|camera| camera.bus_id == bus).cloned().ok_or(Errno::EINVAL)
    }

    pub(crate) fn watch(&self, watcher: Arc<P::Notifier>) -> Result {
        fallible::push(&mut self.registry.lock()?.watchers, watcher)
    }

    pub(crate) fn unwatch(&self, watcher: &Arc<P::Notifier>) {
        self.registry.lock_uninterruptibly().watchers.retain(|other| !Arc::ptr_eq(other, watcher));
    }

    /// Never sleeps.
    pub(crate) fn generation(&self) -> u64 {
        self.generation.load(Relaxed)
    }

    pub(crate) fn announce_change(&self) {
        self.announce(&self.registry.lock_uninterruptibly());
    }

    fn announce(&self, registry: &Registry<P>) {
        self.generation.fetch_add(1, Relaxed);
        registry.watchers.iter().for_each(|watcher| watcher.notify());
    }

    pub(crate) fn explain_blanking(&self) {
        if !self.blanking_explained.swap(true, Relaxed) {
            P::log(format_args!("cameras show black until you set sysctl kern.video.record=1"));
        }
    }

    pub(crate) fn count_open(self: &Arc<Self>) -> Result<OpenTicket<P>> {
        let mut registry = self.registry.lock()?;
        Errno::ENXIO.unless(!registry.closed)?;
        registry.open_files += 1;
        registry.next_file_id += 1;
        Ok(OpenTicket { system: self.clone(), id: FileId(registry.next_file_id) })
    }
}

/// Holds off [`Videobus::shut_down`] while a file is open.
pub(crate) struct OpenTicket<P: Platform> {
    system: Arc<Videobus<P>>,
    pub id: FileId,
}

impl<P: Platform> Drop for OpenTicket<P> {
    fn drop(&mut self) {
        self.system.registry.lock_uninterruptibly().open_files -= 1;
    }
}
