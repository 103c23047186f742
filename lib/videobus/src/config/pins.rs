// SPDX-License-Identifier: BSD-2-Clause
//! From the pins of a configuration to the index of each bus.

use std::collections::HashMap;

use super::Pin;
use crate::Name;

/// What a section asks of a bus: a name and a location, each as [`Name::folded`] has it.
pub type Pattern = (Option<String>, Option<String>);

pub fn pattern(name: &Option<Name>, location: &Option<Name>) -> Pattern {
    (name.as_ref().map(Name::folded), location.as_ref().map(Name::folded))
}

/// Those that say most come first.
pub fn patterns_fitting(name: &Name, location: &Name) -> [Pattern; 3] {
    let (name, location) = (Some(name.folded()), Some(location.folded()));
    [(name.clone(), location.clone()), (None, location), (name, None)]
}

/// The pins, arranged so that numbering the buses does not take a look at each pin.
pub struct Pins {
    /// The place of each pin in the file, and its index.
    by_pattern: HashMap<Pattern, (usize, u32)>,
    /// For each reserved index in ascending order, how many free ones lie below it.
    free_below: Vec<u32>,
}

impl Pins {
    pub fn new(pins: &[Pin]) -> Self {
        let mut reserved: Vec<_> = pins.iter().map(|pin| pin.index).collect();
        reserved.sort_unstable();
        reserved.dedup();
        let entries = pins
            .iter()
            .enumerate()
            .map(|(place, pin)| (pattern(&pin.name, &pin.location), (place, pin.index)));
        Self {
            by_pattern: entries.collect(),
            free_below: reserved.iter().zip(0..).map(|(index, below)| index - below).collect(),
        }
    }

    /// See [`super::Config::indices`].
    pub fn indices(&self, buses: &[(u32, &Name, &Name)]) -> Vec<(u32, bool)> {
        let mut matches = Vec::new();
        for (bus, (_, name, location)) in buses.iter().enumerate() {
            for (rank, pattern) in patterns_fitting(name, location).iter().enumerate() {
                matches.extend(self.by_pattern.get(pattern).map(|&pin| (rank, pin, bus)));
            }
        }
        matches.sort_unstable();

        let mut indices: Vec<_> =
            buses.iter().map(|&(id, ..)| (self.nth_free(id), false)).collect();
        for of_one_pin in matches.chunk_by(|one, other| one.1 == other.1) {
            if let Some(&(_, (_, index), bus)) =
                of_one_pin.iter().find(|(.., bus)| !indices[*bus].1)
            {
                indices[bus] = (index, true);
            }
        }
        indices
    }

    fn nth_free(&self, nth: u32) -> u32 {
        nth.saturating_add(self.free_below.partition_point(|&free| free <= nth) as u32)
    }
}
