// SPDX-License-Identifier: BSD-2-Clause
//! Who is calling.

use super::{Name, abi};

/// A uid in a jail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct User {
    pub uid: u32,
    /// Its id, or 0 for the host.
    pub jail: u32,
}

impl User {
    pub const ROOT: Self = Self::on_host(0);

    pub const fn on_host(uid: u32) -> Self {
        Self { uid, jail: 0 }
    }

    /// Whose quota it draws on. A jail has one for all, since its root can become any of its users.
    pub(crate) fn account(self) -> Self {
        if self.jail == 0 { self } else { Self { uid: 0, ..self } }
    }

    /// Whether it may act as `owner`. The host's root is left to `Caller::is_privileged`.
    pub(crate) fn speaks_for(self, owner: Self) -> bool {
        self == owner || self == owner.account()
    }

    /// Whether `other` is within its reach: the host's is everywhere, and a jail's is itself.
    pub(crate) fn reaches(self, other: Self) -> bool {
        self.jail == 0 || self.jail == other.jail
    }

    /// What it is told of the jail of `other`. A jail learns no ids.
    pub(crate) fn view_of_jail(self, other: Self) -> u32 {
        match self.jail {
            own if own == other.jail => 0,
            0 => other.jail,
            _ => abi::VB_OUTSIDE,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    pub user: User,
    pub pid: u32,
    /// Tells the process from a later one with its pid.
    pub started: u64,
    pub command: Name,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jails_root_speaks_for_its_jail_and_nobody_else() {
        let users = [(0, 0), (7, 0), (0, 1), (7, 1), (8, 1), (0, 2), (7, 2)];
        let spoken_for = |(uid, jail)| -> Vec<_> {
            let is_spoken_for = |owner: &(u32, u32)| {
                User { uid, jail }.speaks_for(User { uid: owner.0, jail: owner.1 })
            };
            users.into_iter().filter(is_spoken_for).collect()
        };
        assert_eq!(spoken_for((0, 1)), [(0, 1), (7, 1), (8, 1)]);
        assert_eq!(spoken_for((7, 1)), [(7, 1)]);
        assert_eq!(spoken_for((7, 0)), [(7, 0)]);
    }
}
