// SPDX-License-Identifier: BSD-2-Clause
//! How much of something each account holds.

use alloc::vec::Vec;

use crate::base::{Result, User, fallible};

/// It lists only the users who hold some, so its cost follows their number and not the amounts.
#[derive(Default)]
pub(crate) struct Tally(Vec<(User, usize)>);

impl Tally {
    pub fn of(&self, user: User) -> usize {
        self.0.iter().find(|entry| entry.0 == user.account()).map_or(0, |entry| entry.1)
    }

    pub fn total(&self) -> usize {
        self.0.iter().map(|entry| entry.1).sum()
    }

    /// May sleep.
    pub fn add(&mut self, user: User, amount: usize) -> Result {
        let Some((_, held)) = self.0.iter_mut().find(|entry| entry.0 == user.account()) else {
            return fallible::push(&mut self.0, (user.account(), amount));
        };
        *held += amount;
        Ok(())
    }

    pub fn subtract(&mut self, user: User, amount: usize) {
        self.0.retain_mut(|(account, held)| {
            *held -= if *account == user.account() { amount } else { 0 };
            *held > 0
        });
    }
}
