// SPDX-License-Identifier: BSD-2-Clause
//! The chip logic of bktr(4) and meteor(4) against the card models.

mod bktr;
mod faults;
mod meteor;
mod pictures;
mod rig;
mod watch;

use crate::rig::{Rig, TestHost};
use videobus_bktr::Bt848;
use videobus_meteor::Meteor;
use videobus_models::bt848::{self, Board};

fn bt878() -> Rig<Bt848<TestHost>> {
    Rig::attach(bt848::card(Board::BT878), &[]).unwrap()
}

fn meteor() -> Rig<Meteor<TestHost>> {
    Rig::attach(videobus_models::meteor::card(true), &[]).unwrap()
}

/// Makes a test for each driver out of each function, which takes a way to make a fresh rig.
macro_rules! for_both {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn bktr() {
                super::$test(crate::bt878);
            }

            #[test]
            fn meteor() {
                super::$test(crate::meteor);
            }
        }
    )*};
}
use for_both;

/// How far each frame's number is from the one before.
fn steps(numbers: &[u16]) -> Vec<u16> {
    numbers.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect()
}

fn seeded(cases: u32) -> proptest::test_runner::TestRunner {
    use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
    let config =
        Config { cases, failure_persistence: None, max_shrink_iters: 40, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}
