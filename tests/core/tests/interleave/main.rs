// SPDX-License-Identifier: BSD-2-Clause

/// Each line is a test: its name, its size, its scenario and the outcomes that it must show.
macro_rules! tests {
    ($($name:ident: $size:expr, $scenario:expr, $outcomes:expr;)*) => {
        $(#[test]
        fn $name() {
            check($size, $scenario, $outcomes);
        })*
    };
}

mod camera;
mod checker;
mod conversion;
mod reader;
mod ring;
mod sources;
mod streams;
mod supply;

use std::collections::BTreeSet;
use std::rc::Rc;

use videobus::{Errno, Readiness};
use videobus_core_tests::interleave::{Model, Racer, Reach, explore, fail, racer};
use videobus_core_tests::rig;
use videobus_core_tests::sim::heap;

#[global_allocator]
static ALLOCATOR: heap::Metered = heap::Metered;

type Card = rig::Card<Model>;
type Loaded = rig::Loaded<Model>;
type User = rig::User<Model>;

/// The bound of the search that every scenario gets, unless `VIDEOBUS_PREEMPTIONS` names another.
const PREEMPTIONS: u32 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Size {
    /// It also gets an unbounded search.
    Small,
    /// That would take more than a second or two.
    Large,
}

/// Explores the scenario to the end, and wants to see exactly these outcomes.
fn check(size: Size, scenario: fn(), outcomes: &[&str]) {
    let bounded = Reach::Preemptions(PREEMPTIONS);
    let (reaches, most_runs) = match std::env::var("VIDEOBUS_PREEMPTIONS").as_deref() {
        Ok("any") => (vec![Reach::Unbounded], u64::MAX),
        Ok(most) => (vec![Reach::Preemptions(most.parse().expect("a number, or any"))], u64::MAX),
        Err(_) if size == Size::Small => (vec![bounded, Reach::Unbounded], 500_000),
        Err(_) => (vec![bounded], 500_000),
    };
    for reach in reaches {
        let report = explore(reach, most_runs, scenario).unwrap_or_else(|why| panic!("{why}"));
        let test = std::thread::current();
        println!("{}: {} schedules, {reach:?}", test.name().unwrap_or(""), report.schedules);
        assert_eq!(report.outcomes, outcomes.iter().copied().collect::<BTreeSet<_>>(), "{reach:?}");
    }
}

/// Makes a racer that has its own reference to `shared`.
pub fn with<T: 'static>(name: &'static str, shared: &Rc<T>, body: fn(&T)) -> Racer {
    let shared = shared.clone();
    racer(name, move || body(&shared))
}

fn name_of(error: Errno) -> &'static str {
    match error {
        Errno::EAGAIN => "EAGAIN",
        Errno::EBUSY => "EBUSY",
        Errno::EINVAL => "EINVAL",
        Errno::EIO => "EIO",
        Errno::ENODEV => "ENODEV",
        Errno::ENXIO => "ENXIO",
        _ => fail(format_args!("unexpected {error:?}")),
    }
}

/// Polls for a frame, and names the answer.
fn poll_for_frame(user: &User) -> &'static str {
    match Model::poll(user, Readiness::READABLE) {
        ready if ready.contains(Readiness::GONE) => "POLLHUP",
        Readiness::ERROR => "POLLERR",
        _ => "frame",
    }
}
