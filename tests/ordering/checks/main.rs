// SPDX-License-Identifier: BSD-2-Clause
//! Runs the real core under loom, which lets each load see every value that a weakly ordered
//! machine could give it. `docs/memory-order.md` has the protocols.

#![forbid(unsafe_code)]

extern crate videobus_ordering as videobus;

#[path = "../atomic.rs"]
mod atomic;
mod classic;
mod frames;
mod memory;
mod news;
mod platform;
#[allow(dead_code, unused_imports)]
#[path = "../../core/src/rig/mod.rs"]
mod rig;
mod weakening;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use loom::thread::{Builder, JoinHandle};

type Card = rig::Card<platform::Loom>;
type User = rig::User<platform::Loom>;

/// In words. loom's own default is too small for the core.
const STACK_SIZE: usize = 1 << 17;

/// Runs a scenario in every way that it can go. It must end in each of `outcomes`, and in no other.
fn check(outcomes: &[&str], scenario: fn() -> &'static str) {
    weakening::stop_at_the_first_failure();
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let noted = seen.clone();
    let mut search = loom::model::Builder::new();
    search.max_branches = 10_000;
    search.check(move || {
        platform::boot();
        let outcome = spawn(scenario).join().unwrap();
        noted.lock().unwrap().insert(outcome);
    });
    assert_eq!(*seen.lock().unwrap(), outcomes.iter().copied().collect());
}

fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    Builder::new().stack_size(STACK_SIZE).spawn(work).unwrap()
}

/// Runs two things at once, and returns what the second does.
fn race<T>(first: impl FnOnce() + Send + 'static, second: impl FnOnce() -> T) -> T {
    let first = spawn(first);
    let result = second();
    first.join().unwrap();
    result
}
