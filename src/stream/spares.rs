// SPDX-License-Identifier: BSD-2-Clause
//! Spares: buffers that no reader maps, for the frames that cannot go straight to their readers.
//!
//! A spare is free while nothing pins it. Whoever needs more of them brings their own: a second
//! reader of a borrowing driver, a reader in another format, and a virtual camera's producer.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::Stream;
use super::state::State;
use crate::base::platform::{Mutex, Platform};
use crate::base::pool::Pinned;
use crate::base::{Buffer, Result, User, fallible};

/// How many buffers a driver can borrow at once from a shared stream.
pub(super) const SPARES: usize = 3;

pub(super) type Spares<P> = Vec<Arc<Buffer<P>>>;

impl<P: Platform> State<P> {
    pub fn free_spare(&self, size: usize) -> Option<&Arc<Buffer<P>>> {
        let brought = self.queues().flat_map(|queue| &queue.conversion.spares);
        self.spares.iter().chain(brought).find(|spare| spare.size() >= size && !spare.is_pinned())
    }

    pub fn take_spare(&self, size: usize) -> Option<Pinned<P>> {
        self.free_spare(size).cloned().map(Pinned::new)
    }
}

impl<P: Platform> Stream<P> {
    /// Sets the number of the stream's own spares, up to [`SPARES`].
    pub(crate) fn stock_spares(&self, payer: User, count: usize) -> Result {
        self.restock(payer, count, |state| Some(&mut state.spares))
    }

    /// Makes a list hold `count` spares for the source's frames, or as many as it has room for.
    /// The caller holds the configuration lock.
    pub(super) fn restock(
        &self,
        payer: User,
        count: usize,
        list: impl Fn(&mut State<P>) -> Option<&mut Spares<P>>,
    ) -> Result {
        let mut fresh = None;
        loop {
            let mut state = self.state.lock();
            let size = state.source().size;
            let Some(spares) = list(&mut state) else { return Ok(()) };
            spares.retain(|spare| spare.size() == size);
            spares.truncate(count);
            if let Some(fresh) = fresh.take() {
                fallible::push_reserved(spares, fresh);
            }
            if spares.len() >= count.min(spares.capacity()) {
                return Ok(());
            }
            drop(state);
            fresh = Some(self.allocate(payer, size)?);
        }
    }
}
