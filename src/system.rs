// SPDX-License-Identifier: BSD-2-Clause
//! The one object that a platform makes: the settings, the memory pool and the list of buses.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU64};

use crate::bus::{Bus, BusFlags, BusKind, BusSpec};
use crate::camera::{self, Camera};
use crate::node::{self, Nodes};
use crate::picture::Wish;
use crate::platform::{Notifier, Platform, SleepLock};
use crate::pool::Pool;
use crate::settings::{Setting, Settings};
use crate::stream::{FileId, Stream};
use crate::tally::Tally;
use crate::{Errno, Name, Result, fallible, testcard};

/// Ids come round again after this many, so that nobody can use them up.
const BUS_IDS: u32 = 1 << 31;

/// There are far fewer buses than ids, so the search ends.
fn free_id(first: u32, is_taken: impl Fn(u32) -> bool) -> u32 {
    let mut id = first % BUS_IDS;
    while is_taken(id) {
        id = (id + 1) % BUS_IDS;
    }
    id
}

struct Registry<P: Platform> {
    buses: Vec<Arc<Bus<P>>>,
    cameras: Vec<Arc<Camera<P>>>,
    streams: Vec<Arc<Stream<P>>>,
    /// Owners of the streams that exist, including removed ones that open files keep alive.
    stream_owners: Vec<Arc<u32>>,
    /// Open control files, which hear of every change.
    watchers: Vec<Arc<P::Notifier>>,
    next_bus_id: u32,
    next_file_id: u64,
    open_files: Tally,
    closed: bool,
}

/// Unless noted, calls may sleep.
pub struct Videobus<P: Platform> {
    pub settings: Settings,
    pub(crate) pool: Pool<P>,
    registry: P::SleepLock<Registry<P>>,
    /// Held while buffers are recalled, so that a second caller waits for the first.
    recalling: P::SleepLock<()>,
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
            open_files: Tally::default(),
            closed: false,
        };
        fallible::arc(Self {
            settings: Settings::new(P::physical_memory()),
            pool: Pool::new()?,
            registry: P::SleepLock::new(c"videobus registry", registry)?,
            recalling: P::SleepLock::new(c"videobus recall", ())?,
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
        Errno::EBUSY.unless(registry.open_files.total() == 0 && !has_driver)?;
        registry.closed = true;
        drop(registry);
        while let Ok(bus) = self.bus_from(0) {
            bus.remove();
        }
        Ok(())
    }

    /// Once recording has been switched off and this returns, no driver has a reader's buffer.
    pub fn change_setting(&self, setting: &Setting, value: u32) -> Result {
        if !core::ptr::eq(setting, &self.settings.record) || value != 0 {
            return setting.set(value);
        }
        // Under this lock, so that a bus is either marked or blanked from its start.
        let registry = self.registry.lock_uninterruptibly();
        let was_recording = setting.get() != 0;
        setting.set(0)?;
        let physical = registry.buses.iter().filter(|bus| was_recording && bus.is_physical());
        physical.for_each(|bus| bus.recall_due.store(true, Relaxed));
        drop(registry);
        let _alone = self.recalling.lock()?;
        while let Some(bus) = self.next_to_recall() {
            bus.recall_buffers();
        }
        Ok(())
    }

    /// A process can be slow to answer, and must not hold up the recall from real cameras.
    fn next_to_recall(&self) -> Option<Arc<Bus<P>>> {
        let registry = self.registry.lock_uninterruptibly();
        let due = registry.buses.iter().filter(|bus| bus.recall_due.load(Relaxed));
        due.min_by_key(|bus| bus.spec.kind == BusKind::Userland).cloned()
    }

    pub fn create_bus(self: &Arc<Self>, spec: BusSpec) -> Result<Arc<Bus<P>>> {
        let mut registry = self.registry.lock()?;
        Errno::ENXIO.unless(!registry.closed)?;
        self.check_quota(registry.buses.iter().map(|bus| bus.spec.owner), spec.owner)?;
        let id = free_id(registry.next_bus_id, |id| registry.buses.iter().any(|bus| bus.id == id));
        let bus = fallible::arc(Bus::new(self.clone(), id, spec)?)?;
        fallible::push(&mut registry.buses, bus.clone())?;
        registry.next_bus_id = id + 1;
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
    pub(crate) fn publish(&self, stream: Stream<P>) -> Result<(Arc<Stream<P>>, Nodes<P>)> {
        // The caller has its bus locked, and job control can stop a wait that is interruptible.
        let mut registry = self.registry.lock_uninterruptibly();
        registry.stream_owners.retain(|owner| Arc::strong_count(owner) > 1);
        self.check_quota(registry.stream_owners.iter().map(|owner| **owner), *stream.owner)?;
        fallible::reserve_one(&mut registry.stream_owners)?;
        // Whatever can fail comes before the node: withdrawing one under this lock would deadlock.
        fallible::reserve_one(&mut registry.streams)?;
        let mut stream = fallible::arc(stream)?;
        let is_taken =
            |unit| registry.streams.iter().any(|s| s.unit == unit || s.classic_unit == Some(unit));
        let unshared = Arc::get_mut(&mut stream).ok_or(Errno::EBUSY)?;
        let nodes = node::publish(unshared, self.settings.first_unit.get(), is_taken)?;
        fallible::push_reserved(&mut registry.streams, stream.clone());
        fallible::push_reserved(&mut registry.stream_owners, stream.owner.clone());
        self.announce(&registry);
        Ok((stream, nodes))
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
        let later = registry.buses.iter().filter(|bus| bus.id >= id);
        later.min_by_key(|bus| bus.id).cloned().ok_or(Errno::ENOENT)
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

    pub fn stream(&self, unit: u32) -> Result<Arc<Stream<P>>> {
        self.stream_from(unit).ok().filter(|stream| stream.unit == unit).ok_or(Errno::ENOENT)
    }

    /// The stream behind a `/dev/bktrN` or `/dev/meteorN`.
    pub(crate) fn classic_stream(&self, unit: u32) -> Result<Arc<Stream<P>>> {
        let registry = self.registry.lock()?;
        let found = registry.streams.iter().find(|stream| stream.classic_unit == Some(unit));
        found.cloned().ok_or(Errno::ENODEV)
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

    pub(crate) fn count_open(self: &Arc<Self>, uid: u32) -> Result<OpenTicket<P>> {
        let mut registry = self.registry.lock()?;
        Errno::ENXIO.unless(!registry.closed)?;
        let most = self.settings.max_user_opens.get() as usize;
        Errno::EMFILE.unless(uid == 0 || registry.open_files.of(uid) < most)?;
        registry.open_files.add(uid, 1)?;
        registry.next_file_id += 1;
        Ok(OpenTicket { system: self.clone(), uid, id: FileId(registry.next_file_id) })
    }
}

/// Holds off [`Videobus::shut_down`] while a file is open.
pub(crate) struct OpenTicket<P: Platform> {
    system: Arc<Videobus<P>>,
    uid: u32,
    pub id: FileId,
}

impl<P: Platform> Drop for OpenTicket<P> {
    fn drop(&mut self) {
        self.system.registry.lock_uninterruptibly().open_files.subtract(self.uid, 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bus_ids_come_round_and_skip_those_in_use() {
        let is_taken = |id| [0, 1, BUS_IDS - 1].contains(&id);
        assert_eq!(free_id(7, is_taken), 7);
        assert_eq!(free_id(BUS_IDS - 1, is_taken), 2);
        assert_eq!(free_id(BUS_IDS, is_taken), 2);
    }
}
