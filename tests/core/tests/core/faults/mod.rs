// SPDX-License-Identifier: BSD-2-Clause
//! Fails every allocation and every user copy in turn. Each must give a clean error, leak nothing,
//! and leave the devices working: for new files, and for the very file that got the error.

mod scenarios;
mod world;

use std::sync::Arc;

use videobus::{Errno, Result, Videobus};
use videobus_hosted::faults::{ALLOCATIONS, Steps, USER_COPIES};
use videobus_hosted::{Hosted, Machine};
use world::World;

/// Returns how many steps there were.
fn fail_each(steps: &Steps, error: Errno, scenario: fn(&World) -> Result) -> u64 {
    for nth in 0.. {
        // A call that fails is first given up on, and then in another world made again.
        for retried in [None, Some(error)] {
            let world = World::new(retried);
            let units = Machine::current().units();
            let (result, was_reached) = steps.fail_nth(nth, || scenario(&world));
            // Some failures only cost a buffer, a classic node or the placeholder.
            let may_fail = was_reached && retried.is_none();
            assert!(result.is_ok() || (may_fail && result == Err(error)), "step {nth}: {result:?}");
            assert_eq!(Machine::current().units(), units, "step {nth}");
            assert_eq!(scenario(&world), Ok(()), "after step {nth}");
            assert_eq!(world.count_buffers(), 0, "after step {nth}");
            if !was_reached {
                return nth;
            }
        }
    }
    unreachable!()
}

macro_rules! scenarios {
    ($($scenario:ident copies $copies:pat),*) => {
        mod every_allocation {
            use super::*;

            $(#[test]
            fn $scenario() {
                assert!(fail_each(&ALLOCATIONS, Errno::ENOMEM, scenarios::$scenario) > 5);
            })*
        }

        mod every_user_copy {
            use super::*;

            $(#[test]
            fn $scenario() {
                let copies = fail_each(&USER_COPIES, Errno::EFAULT, scenarios::$scenario);
                assert!(matches!(copies, $copies), "{copies} copies");
            })*
        }
    };
}

scenarios!(
    creating copies 0,
    sharing_a_card copies 0,
    sharing_a_ring copies 0,
    adding_buffers copies 0,
    routing copies 0,
    watching copies 0,
    turning_knobs copies 7,
    showing_a_placeholder copies 2,
    writing_and_reading copies 3,
    converting copies 2,
    user_pointers copies 7,
    attaching_a_userland_device copies 4,
    capturing_from_userland copies 1,
    writing_to_userland copies 2,
    ending_the_recording copies 0,
    classic_reading copies 1,
    classic_capturing copies 0
);

#[test]
fn every_allocation_of_loading() {
    let load = || {
        let system: Arc<_> = Videobus::<Hosted>::new()?;
        system.settings.testcards.set(1).and(system.settings.cameras.set(1)).unwrap();
        let populated = system.populate();
        system.shut_down().unwrap();
        populated
    };
    let mut nth = 0;
    while let (result, true) = ALLOCATIONS.fail_nth(nth, load) {
        assert_eq!((result, Machine::current().leaks()), (Err(Errno::ENOMEM), None), "step {nth}");
        nth += 1;
    }
    assert!(nth > 50);
}
