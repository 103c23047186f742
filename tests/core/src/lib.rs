// SPDX-License-Identifier: BSD-2-Clause
//! A rig for calling the core directly: a driver that does only what it is told, and its users.

#![forbid(unsafe_code)]

mod card;
mod user;

use std::ops::Deref;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use card::{Card, mode};
pub use user::{Frame, User};
use videobus::Name;
use videobus::Videobus;
use videobus::bus::{Bus, BusFlags, BusKind, BusSpec};
use videobus_hosted::{Hosted, Machine};

/// Waits for something that another thread does.
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A loaded core. Dropping it unloads it, and fails the test if anything is left.
pub struct Loaded(Option<Arc<Videobus<Hosted>>>);

impl Loaded {
    pub fn empty() -> Self {
        Self(Some(Videobus::new().unwrap()))
    }

    pub fn bus(&self, flags: BusFlags) -> Arc<Bus<Hosted>> {
        let (name, location) = (Name::new("rig"), Name::EMPTY);
        // Unlike a driver's, this kind of bus goes away at unload.
        self.create_bus(BusSpec { name, location, flags, kind: BusKind::TestCard, owner: 0 })
            .unwrap()
    }
}

impl Deref for Loaded {
    type Target = Arc<Videobus<Hosted>>;

    fn deref(&self) -> &Self::Target {
        self.0.as_ref().unwrap()
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.take().unwrap().shut_down().unwrap();
            assert_eq!(Machine::current().leaks(), None);
        }
    }
}
