// SPDX-License-Identifier: BSD-2-Clause
//! Counts what the current thread does, and makes one such step fail.

use std::cell::Cell;
use std::thread::LocalKey;

#[derive(Clone, Copy)]
struct Tally {
    made: u64,
    doomed: Option<u64>,
}

thread_local! {
    static ALLOCATED: Cell<Tally> = const { Cell::new(Tally { made: 0, doomed: None }) };
    static COPIED: Cell<Tally> = const { Cell::new(Tally { made: 0, doomed: None }) };
}

/// A kind of step that can fail.
pub struct Steps(&'static LocalKey<Cell<Tally>>);

/// Heap blocks, frame memory, locks, notifiers, timers and nodes. They fail with ENOMEM.
pub static ALLOCATIONS: Steps = Steps(&ALLOCATED);
/// Copies to and from a caller's memory. They fail with EFAULT.
pub static USER_COPIES: Steps = Steps(&COPIED);

impl Steps {
    /// Runs `work`, and also returns how many steps it tried.
    pub fn count<T>(&self, work: impl FnOnce() -> T) -> (T, u64) {
        let before = self.0.get().made;
        (work(), self.0.get().made - before)
    }

    /// Fails the step of `work` that has this index, from 0, and also says whether it was reached.
    ///
    /// An allocation that cannot report failure aborts the process, be it the core's or the test's.
    pub fn fail_nth<T>(&self, index: u64, work: impl FnOnce() -> T) -> (T, bool) {
        let made = self.0.get().made;
        self.0.set(Tally { made, doomed: made.checked_add(index) });
        let _disarm = Disarm(self);
        let (result, tried) = self.count(work);
        (result, tried > index)
    }

    pub(crate) fn admit(&self) -> bool {
        let Tally { made, doomed } = self.0.get();
        self.0.set(Tally { made: made + 1, doomed });
        doomed != Some(made)
    }
}

struct Disarm<'a>(&'a Steps);

impl Drop for Disarm<'_> {
    fn drop(&mut self) {
        self.0.0.set(Tally { doomed: None, ..self.0.0.get() });
    }
}
