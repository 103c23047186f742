// SPDX-License-Identifier: BSD-2-Clause
//! Takes readers' buffers back from the drivers when `kern.video.record` is switched off.

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use super::Videobus;
use crate::base::Result;
use crate::base::platform::{Platform, SleepLock};
use crate::base::settings::Setting;
use crate::stream::{BusKind, LiveBus};

impl<P: Platform> Videobus<P> {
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
    fn next_to_recall(&self) -> Option<Arc<LiveBus<P>>> {
        let registry = self.registry.lock_uninterruptibly();
        let due = registry.buses.iter().filter(|bus| bus.recall_due.load(Relaxed));
        let next = due.min_by_key(|bus| bus.spec.kind == BusKind::Userland)?;
        // Under the lock, so that the recall sees the setting of whoever made the mark.
        next.recall_due.store(false, Relaxed);
        Some(next.clone())
    }
}
