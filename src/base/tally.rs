// SPDX-License-Identifier: BSD-2-Clause
//! How much of something each user holds.

use alloc::vec::Vec;

use crate::base::{Result, fallible};

/// It lists only the users who hold some, so its cost follows their number and not the amounts.
#[derive(Default)]
pub(crate) struct Tally(Vec<(u32, usize)>);

impl Tally {
    pub fn of(&self, uid: u32) -> usize {
        self.0.iter().find(|entry| entry.0 == uid).map_or(0, |entry| entry.1)
    }

    pub fn total(&self) -> usize {
        self.0.iter().map(|entry| entry.1).sum()
    }

    /// May sleep.
    pub fn add(&mut self, uid: u32, amount: usize) -> Result {
        let Some((_, held)) = self.0.iter_mut().find(|entry| entry.0 == uid) else {
            return fallible::push(&mut self.0, (uid, amount));
        };
        *held += amount;
        Ok(())
    }

    pub fn subtract(&mut self, uid: u32, amount: usize) {
        self.0.retain_mut(|(user, held)| {
            *held -= if *user == uid { amount } else { 0 };
            *held > 0
        });
    }
}
