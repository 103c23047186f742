// SPDX-License-Identifier: BSD-2-Clause
//! A jail's cameras and test cards go with it. Its userland devices go with their processes.

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use super::Videobus;
use crate::base::platform::{Platform, SleepLock};
use crate::stream::{BusKind, LiveBus};

impl<P: Platform> Videobus<P> {
    /// Waits for no bus, so the caller may hold what others need. Follow it with
    /// [`Self::remove_orphans`].
    pub fn disown(&self, jail: u32) {
        let registry = self.registry.lock_uninterruptibly();
        let made = registry.buses.iter().filter(|bus| bus.spec.owner.jail == jail);
        let lasting = made.filter(|bus| bus.spec.kind != BusKind::Userland);
        lasting.for_each(|bus| bus.is_orphan.store(true, Relaxed));
    }

    pub fn remove_orphans(&self) {
        while let Some(bus) = self.next_orphan() {
            bus.remove();
        }
    }

    fn next_orphan(&self) -> Option<Arc<LiveBus<P>>> {
        let registry = self.registry.lock_uninterruptibly();
        registry.buses.iter().find(|bus| bus.is_orphan.load(Relaxed)).cloned()
    }
}
