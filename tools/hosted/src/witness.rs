// SPDX-License-Identifier: BSD-2-Clause
//! What witness(4) checks: lock order by class, and no sleep under a mutex.

use std::backtrace::Backtrace;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt;
use std::io::Write;
use std::sync::RwLock;

use crate::allocator::unobserved;

const DEEPEST_NESTING: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Class {
    pub name: &'static str,
    pub sleepable: bool,
}

thread_local! {
    // An array, because the allocator looks at it.
    static HELD: RefCell<[Option<Class>; DEEPEST_NESTING]> =
        const { RefCell::new([None; DEEPEST_NESTING]) };
}

/// Each pair of classes of which the second has been taken while the first was held.
type Order = BTreeSet<(&'static str, &'static str)>;
static ORDER: RwLock<Order> = RwLock::new(BTreeSet::new());

fn held() -> impl Iterator<Item = Class> {
    HELD.with_borrow(|held| *held).into_iter().flatten()
}

/// Aborts, because a panic could be caught, and an allocator must not unwind.
pub fn violation(what: fmt::Arguments<'_>) -> ! {
    unobserved(|| {
        // Not `eprintln`, whose text the test harness would keep until too late.
        let _ = writeln!(std::io::stderr(), "videobus: {what}\n{}", Backtrace::force_capture());
    });
    std::process::abort()
}

pub fn forbid_under_mutex(action: &str) {
    let mutex = HELD.with_borrow(|held| held.iter().flatten().find(|c| !c.sleepable).copied());
    // A failed assertion formats its message with the locks still held.
    if let Some(mutex) = mutex.filter(|_| !std::thread::panicking()) {
        violation(format_args!("{action} while holding mutex \"{}\"", mutex.name));
    }
}

/// A page fault may never end, so it may hold up only the same file's calls of the same kind.
pub fn forbid_under_shared_lock(action: &str) {
    if let Some(lock) = held().find(|lock| !["videobus io", "videobus chunk"].contains(&lock.name))
    {
        violation(format_args!("{action} while holding \"{}\"", lock.name));
    }
}

pub fn holds_sleep_lock() -> bool {
    held().any(|class| class.sleepable)
}

/// Comes before waiting for a lock, so that a deadlock is reported instead of suffered.
pub fn check_order(next: Class) {
    if next.sleepable {
        forbid_under_mutex("taking a sleep lock");
    }
    for Class { name: first, .. } in held() {
        if first == next.name {
            violation(format_args!("taking a second lock of class \"{first}\""));
        }
        if ORDER.read().unwrap().contains(&(first, next.name)) {
            continue;
        }
        let mut order = ORDER.write().unwrap();
        if leads_to(&order, next.name, first) {
            violation(format_args!("lock order reversal: \"{}\" after \"{first}\"", next.name));
        }
        unobserved(|| order.insert((first, next.name)));
    }
}

fn leads_to(order: &Order, from: &str, to: &str) -> bool {
    from == to || order.iter().any(|&(first, second)| first == from && leads_to(order, second, to))
}

/// Notes that this thread holds a lock, until dropped.
pub struct Held(usize, std::marker::PhantomData<*mut ()>);

impl Held {
    pub fn new(class: Class) -> Self {
        let Some(place) = HELD.with_borrow(|held| held.iter().position(Option::is_none)) else {
            violation(format_args!("holding more than {DEEPEST_NESTING} locks"));
        };
        HELD.with_borrow_mut(|held| held[place] = Some(class));
        Self(place, std::marker::PhantomData)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        HELD.with_borrow_mut(|held| held[self.0] = None);
    }
}
