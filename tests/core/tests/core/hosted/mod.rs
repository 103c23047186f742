// SPDX-License-Identifier: BSD-2-Clause
//! The rig on the hosted platform.

mod server;

use std::time::{Duration, Instant};

pub use server::Served;
use videobus_core_tests::rig;
pub use videobus_core_tests::rig::{Frame, mode};
use videobus_hosted::{Caller, Hosted, Machine};

pub type Card = rig::Card<HostedRig>;
pub type Loaded = rig::Loaded<HostedRig>;
pub type User = rig::User<HostedRig>;
pub type UserlandDevice = rig::UserlandDevice<HostedRig>;

pub struct HostedRig;

impl rig::Rig for HostedRig {
    type Platform = Hosted;

    fn process(pid: u32) -> Caller {
        Caller::simulated(1001, pid, "user")
    }

    fn place(process: &Caller, bytes: &[u8]) -> u64 {
        process.place(bytes)
    }

    fn leaks() -> Option<String> {
        Machine::current().leaks()
    }
}

/// Waits for something that another thread does.
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}
