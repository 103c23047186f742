// SPDX-License-Identifier: BSD-2-Clause
//! Threads of the model, which run one at a time on stacks of their own.

use std::cell::{Cell, RefCell};
use std::ptr;

use corosensei::Yielder;
use corosensei::stack::DefaultStack;

use crate::sim::switched_out;

thread_local! {
    /// That of the coroutine that is running, or null.
    static YIELDER: Cell<*const Yielder<(), ()>> = const { Cell::new(ptr::null()) };
    /// Mapping a stack would cost more than a whole schedule.
    static STACKS: RefCell<Vec<DefaultStack>> = RefCell::default();
}

pub struct Coroutine(corosensei::Coroutine<(), (), ()>);

impl Coroutine {
    pub fn new(body: impl FnOnce() + 'static) -> Self {
        let stack = STACKS.with_borrow_mut(Vec::pop).unwrap_or_default();
        Self(corosensei::Coroutine::with_stack(stack, |yielder, ()| {
            YIELDER.set(yielder);
            body();
        }))
    }

    /// Runs it until it suspends, or else to its end, which gives `None`.
    pub fn resume(mut self) -> Option<Self> {
        let _outside = Outside;
        if self.0.resume(()).as_yield().is_some() {
            return Some(self);
        }
        STACKS.with_borrow_mut(|stacks| stacks.push(self.0.into_stack()));
        None
    }
}

/// Forgets the yielder however a coroutine is left.
struct Outside;

impl Drop for Outside {
    fn drop(&mut self) {
        YIELDER.set(ptr::null());
    }
}

pub fn suspend() {
    let yielder = YIELDER.get();
    // SAFETY: if it is not null, it lies on the stack of the coroutine that is running this.
    let own = unsafe { yielder.as_ref() }.expect("the model runs only within `explore`");
    switched_out(|| own.suspend(()));
    YIELDER.set(yielder);
}
