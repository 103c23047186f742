// SPDX-License-Identifier: BSD-2-Clause
//! The lists of buses, nodes and open files, and each user's share of them.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;

use super::Videobus;
use super::nodes::{self, Published};
use crate::base::platform::{Notifier, Platform, SleepLock};
use crate::base::tally::Tally;
use crate::base::{Errno, Result, User, fallible};
use crate::driver::camera::Camera;
use crate::interface::classic::SharedChannel;
use crate::stream::{BusSpec, FileId, LiveBus, Registry, Stream};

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

pub(super) struct Lists<P: Platform> {
    pub buses: Vec<Arc<LiveBus<P>>>,
    cameras: Vec<Arc<Camera<P>>>,
    streams: Vec<Published<P>>,
    /// Owners of the streams that exist, including removed ones that open files keep alive.
    stream_owners: Vec<Arc<User>>,
    /// Open control files, which hear of every change.
    watchers: Vec<Arc<P::Notifier>>,
    next_bus_id: u32,
    next_file_id: u64,
    pub open_files: Tally,
    pub closed: bool,
}

impl<P: Platform> Lists<P> {
    pub fn new() -> Self {
        Self {
            buses: Vec::new(),
            cameras: Vec::new(),
            streams: Vec::new(),
            stream_owners: Vec::new(),
            watchers: Vec::new(),
            next_bus_id: 0,
            next_file_id: 0,
            open_files: Tally::default(),
            closed: false,
        }
    }
}

impl<P: Platform> Registry<P> for Videobus<P> {
    fn publish(&self, stream: Arc<Stream<P>>) -> Result<Arc<Stream<P>>> {
        // The caller has its bus locked, and job control can stop a wait that is interruptible.
        let mut registry = self.registry.lock_uninterruptibly();
        registry.stream_owners.retain(|owner| Arc::strong_count(owner) > 1);
        self.check_quota(registry.stream_owners.iter().map(|owner| **owner), *stream.owner)?;
        fallible::reserve_one(&mut registry.stream_owners)?;
        // Whatever can fail comes before the node: withdrawing one under this lock would deadlock.
        fallible::reserve_one(&mut registry.streams)?;
        let published = nodes::publish(stream, self.settings.first_unit.get(), &registry.streams)?;
        let stream = published.stream.clone();
        fallible::push_reserved(&mut registry.streams, published);
        fallible::push_reserved(&mut registry.stream_owners, stream.owner.clone());
        self.announce(&registry);
        Ok(stream)
    }

    fn withdraw(&self, stream: &Arc<Stream<P>>) {
        let mut registry = self.registry.lock_uninterruptibly();
        let nodes =
            fallible::remove_first(&mut registry.streams, |p| Arc::ptr_eq(&p.stream, stream));
        // The opens that the nodes wait for need this lock.
        drop(registry);
        drop(nodes);
    }

    fn forget_bus(&self, id: u32) {
        let mut registry = self.registry.lock_uninterruptibly();
        registry.buses.retain(|bus| bus.id != id);
        registry.cameras.retain(|camera| camera.bus_id != id);
        self.announce(&registry);
        drop(registry);
        self.pool.reap();
    }

    fn announce_change(&self) {
        self.announce(&self.registry.lock_uninterruptibly());
    }

    fn explain_blanking(&self) {
        if !self.blanking_explained.swap(true, Relaxed) {
            P::log(format_args!("cameras show black until you set sysctl kern.video.record=1"));
        }
    }
}

impl<P: Platform> Videobus<P> {
    pub fn create_bus(self: &Arc<Self>, spec: BusSpec) -> Result<Arc<LiveBus<P>>> {
        let mut registry = self.registry.lock()?;
        Errno::ENXIO.unless(!registry.closed)?;
        self.check_quota(registry.buses.iter().map(|bus| bus.spec.owner), spec.owner)?;
        let id = free_id(registry.next_bus_id, |id| registry.buses.iter().any(|bus| bus.id == id));
        let (settings, pool) = (self.settings.clone(), self.pool.clone());
        let bus = fallible::arc(LiveBus::new(self.clone(), settings, pool, id, spec)?)?;
        fallible::push(&mut registry.buses, bus.clone())?;
        registry.next_bus_id = id + 1;
        self.announce(&registry);
        Ok(bus)
    }

    fn check_quota(&self, owners: impl ExactSizeIterator<Item = User>, owner: User) -> Result {
        let total = owners.len();
        let own = owners.filter(|other| other.account() == owner.account()).count();
        let user_has_room =
            owner == User::ROOT || own < self.settings.max_user_nodes.get() as usize;
        Errno::ENOSPC.unless(total < self.settings.max_nodes.get() as usize && user_has_room)
    }

    /// The bus with the lowest id from `id` upwards.
    pub(super) fn first_bus_from(&self, id: u32) -> Result<Arc<LiveBus<P>>> {
        let registry = self.registry.lock_uninterruptibly();
        let later = registry.buses.iter().filter(|bus| bus.id >= id);
        later.min_by_key(|bus| bus.id).cloned().ok_or(Errno::ENOENT)
    }

    /// The stream with the lowest unit from `unit` upwards.
    pub(super) fn first_stream_from(&self, unit: u32) -> Result<Arc<Stream<P>>> {
        let registry = self.registry.lock_uninterruptibly();
        let later = registry.streams.iter().map(|published| &published.stream);
        let later = later.filter(|stream| stream.unit >= unit);
        later.min_by_key(|stream| stream.unit).cloned().ok_or(Errno::ENOENT)
    }

    pub fn stream(&self, unit: u32) -> Result<Arc<Stream<P>>> {
        self.first_stream_from(unit).ok().filter(|stream| stream.unit == unit).ok_or(Errno::ENOENT)
    }

    /// The stream behind a `/dev/bktrN` or `/dev/meteorN`, and the channel of its card.
    pub(super) fn classic_stream(&self, unit: u32) -> Result<(Arc<Stream<P>>, SharedChannel<P>)> {
        let registry = self.registry.lock()?;
        let found = registry.streams.iter().find_map(|published| {
            let (_, channel) = published.classic.as_ref().filter(|classic| classic.0 == unit)?;
            Some((published.stream.clone(), channel.clone()))
        });
        found.ok_or(Errno::ENODEV)
    }

    pub(super) fn list_camera(&self, camera: Arc<Camera<P>>) -> Result {
        let mut registry = self.registry.lock()?;
        Errno::ENODEV.unless(registry.buses.iter().any(|bus| bus.id == camera.bus_id))?;
        fallible::push(&mut registry.cameras, camera)
    }

    pub(super) fn camera(&self, bus: u32) -> Result<Arc<Camera<P>>> {
        let registry = self.registry.lock()?;
        registry.cameras.iter().find(|camera| camera.bus_id == bus).cloned().ok_or(Errno::EINVAL)
    }

    pub(super) fn watch(&self, watcher: Arc<P::Notifier>) -> Result {
        fallible::push(&mut self.registry.lock()?.watchers, watcher)
    }

    pub(super) fn unwatch(&self, watcher: &Arc<P::Notifier>) {
        self.registry.lock_uninterruptibly().watchers.retain(|other| !Arc::ptr_eq(other, watcher));
    }

    fn announce(&self, registry: &Lists<P>) {
        self.generation.fetch_add(1, Relaxed);
        registry.watchers.iter().for_each(|watcher| watcher.notify());
    }

    pub(super) fn count_open(self: &Arc<Self>, user: User) -> Result<OpenTicket<P>> {
        let mut registry = self.registry.lock()?;
        Errno::ENXIO.unless(!registry.closed)?;
        let most = self.settings.max_user_opens.get() as usize;
        Errno::EMFILE.unless(user == User::ROOT || registry.open_files.of(user) < most)?;
        registry.open_files.add(user, 1)?;
        registry.next_file_id += 1;
        Ok(OpenTicket { system: self.clone(), user, id: FileId(registry.next_file_id) })
    }
}

/// Holds off [`Videobus::shut_down`] while a file is open.
pub(super) struct OpenTicket<P: Platform> {
    system: Arc<Videobus<P>>,
    user: User,
    pub id: FileId,
}

impl<P: Platform> Drop for OpenTicket<P> {
    fn drop(&mut self) {
        self.system.registry.lock_uninterruptibly().open_files.subtract(self.user, 1);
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
