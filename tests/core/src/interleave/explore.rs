// SPDX-License-Identifier: BSD-2-Clause
//! Runs a scenario once for each schedule.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::interleave::search::{Reach, Search};
use crate::interleave::world::{self, World, world};
use crate::sim::forget_nodes;

/// The result of a search that has reached its end.
#[derive(Debug, Default)]
pub struct Report {
    pub schedules: u64,
    /// Everything that was noted in any of them.
    pub outcomes: BTreeSet<&'static str>,
}

/// Fails with the first schedule that breaks a rule, or if `most_runs` do not suffice.
pub fn explore(
    reach: Reach,
    most_runs: u64,
    scenario: impl Fn() + 'static,
) -> Result<Report, String> {
    let (scenario, mut search, mut report) =
        (Rc::new(scenario), Search::new(reach), Report::default());
    for _ in 0..most_runs {
        // A search that has failed leaves its own behind.
        forget_nodes();
        let scenario = scenario.clone();
        world(|world| {
            *world = World::new(search);
            world.spawn("the scenario", move || scenario());
        });
        world::run();
        let mut ended = world(std::mem::take);
        ended.failure.map_or(Ok(()), Err)?;
        report.schedules += u64::from(!ended.is_repeat);
        report.outcomes.append(&mut ended.notes);
        search = ended.search.expect("it was put there");
        if !search.advance() {
            return Ok(report);
        }
    }
    Err(format!("unfinished after {most_runs} runs"))
}
