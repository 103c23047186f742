// SPDX-License-Identifier: BSD-2-Clause
//! A rig for calling the core directly: drivers that do only what they are told, and their users.

#![forbid(unsafe_code)]

mod card;
mod user;
mod userland;

use std::ops::Deref;
use std::sync::Arc;

pub use card::{Card, mode};
pub use user::{Frame, User};
pub use userland::UserlandDevice;
use videobus::platform::Platform;
use videobus::stream::{BusFlags, BusKind, BusSpec, LiveBus};
use videobus::{Name, Videobus};

/// A platform, and what the rig needs of it besides.
pub trait Rig: 'static {
    type Platform: Platform;

    /// A new process of an unprivileged user.
    fn process(pid: u32) -> Caller<Self>;
    /// Puts bytes into a process's memory, and returns their address.
    fn place(process: &Caller<Self>, bytes: &[u8]) -> u64;
    /// Names the platform's objects that still exist, if any do.
    fn leaks() -> Option<String>;
}

pub type Caller<R> = <<R as Rig>::Platform as Platform>::Caller;

/// A loaded core. Dropping it unloads it, and fails the test if anything is left.
pub struct Loaded<R: Rig>(Option<Arc<Videobus<R::Platform>>>);

impl<R: Rig> Loaded<R> {
    pub fn empty() -> Self {
        Self(Some(Videobus::new().unwrap()))
    }

    pub fn bus(&self, flags: BusFlags) -> Arc<LiveBus<R::Platform>> {
        let (name, location) = (Name::new("rig"), Name::EMPTY);
        // Unlike a driver's, this kind of bus goes away at unload.
        self.create_bus(BusSpec {
            name,
            location,
            flags,
            kind: BusKind::TestCard,
            owner: videobus::platform::User::ROOT,
        })
        .unwrap()
    }
}

impl<R: Rig> Deref for Loaded<R> {
    type Target = Arc<Videobus<R::Platform>>;

    fn deref(&self) -> &Self::Target {
        self.0.as_ref().unwrap()
    }
}

impl<R: Rig> Drop for Loaded<R> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.take().unwrap().shut_down().unwrap();
            assert_eq!(R::leaks(), None);
        }
    }
}
