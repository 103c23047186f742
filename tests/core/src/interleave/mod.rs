// SPDX-License-Identifier: BSD-2-Clause
//! A model checker for the real core: a scheduler whose threads are coroutines, and a search that
//! runs a scenario again for each way to schedule them. `docs/testing.md` says what it covers.
//!
//! A scenario sets the stage, calls [`race`] once, and checks what is left. Only the race is
//! explored. Its threads may share nothing but through the platform, or the search would not know
//! that their order matters.

mod coroutine;
mod explore;
mod history;
mod scheduler;
mod search;
mod world;

pub use explore::{Report, explore};
pub use scheduler::Interleaved;
pub use search::Reach;
pub use world::{Background, Racer, fail, let_time_pass, note, race, race_after, racer};

pub type Model = crate::sim::Simulated<Interleaved>;

/// Like `assert!`, but it ends the search with the schedule that led here.
#[macro_export]
macro_rules! require {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            $crate::interleave::fail(format_args!($($message)+))
        }
    };
}
pub use require;
