// SPDX-License-Identifier: BSD-2-Clause
//! The readers of a stream that the desktop has been told of, so that it can show a light.

use alloc::vec::Vec;

use super::{Client, FileId, Stream};
use crate::base::platform::{Caller, Identity, Mutex, Platform};
use crate::base::{Result, fallible};

#[derive(Default)]
pub(super) struct Audience(Vec<(FileId, Identity)>);

impl Audience {
    /// Comes before a start, so that a lack of memory lets nobody watch unannounced.
    pub fn make_room(&mut self) -> Result {
        fallible::reserve_one(&mut self.0)
    }

    pub fn join<P: Platform>(&mut self, stream: &Stream<P>, client: &Client<'_, P>) {
        if !stream.is_output && self.0.iter().all(|(file, _)| *file != client.file) {
            let process = client.caller.identity();
            fallible::push_reserved(&mut self.0, (client.file, process));
            P::announce_reader(stream.unit, &process, true, self.0.len());
        }
    }

    /// Sees off those who no longer stream.
    pub fn prune<P: Platform>(&mut self, stream: &Stream<P>) {
        let has_left = |(file, _): &(FileId, Identity)| {
            !stream.state.lock().streaming().any(|(_, owned)| owned.serves(*file))
        };
        while let Some((_, process)) = fallible::remove_first(&mut self.0, has_left) {
            P::announce_reader(stream.unit, &process, false, self.0.len());
        }
    }
}
