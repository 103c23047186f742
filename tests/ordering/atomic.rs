// SPDX-License-Identifier: BSD-2-Clause
//! loom's atomics, which the core has here in place of `core::sync::atomic`.
//!
//! `VIDEOBUS_WEAKEN=src/base/pool.rs:72` makes that line's ordering relaxed, to show what needs it.

// Not every type uses every method.
#![allow(dead_code)]

extern crate std;

use core::panic::Location;
use core::sync::atomic::Ordering;
use std::string::String;
use std::sync::LazyLock;

pub const WEAKEN: &str = "VIDEOBUS_WEAKEN";

static WEAKENED: LazyLock<Option<(String, u32)>> = LazyLock::new(|| {
    let place = std::env::var(WEAKEN).ok()?;
    let (file, line) = place.split_once(':')?;
    Some((file.into(), line.parse().ok()?))
});

/// What becomes of an ordering that is written on this line.
pub fn as_of(file: &str, line: u32, order: Ordering) -> Ordering {
    let is_weakened = WEAKENED.as_ref().is_some_and(|it| file.ends_with(&it.0) && line == it.1);
    if is_weakened { Ordering::Relaxed } else { order }
}

#[track_caller]
fn here(order: Ordering) -> Ordering {
    let place = Location::caller();
    as_of(place.file(), place.line(), order)
}

#[track_caller]
pub fn fence(order: Ordering) {
    match here(order) {
        Ordering::Relaxed => {}
        order => loom::sync::atomic::fence(order),
    }
}

macro_rules! atomics {
    ($($name:ident($type:ty): $($change:ident)*;)*) => {$(
        pub struct $name(loom::sync::atomic::$name);

        impl $name {
            pub fn new(value: $type) -> Self {
                Self(value.into())
            }

            #[track_caller]
            pub fn load(&self, order: Ordering) -> $type {
                self.0.load(here(order))
            }

            #[track_caller]
            pub fn store(&self, value: $type, order: Ordering) {
                self.0.store(value, here(order))
            }

            #[track_caller]
            pub fn compare_exchange(
                &self,
                from: $type,
                to: $type,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$type, $type> {
                self.0.compare_exchange(from, to, here(success), here(failure))
            }

            $(
                #[track_caller]
                pub fn $change(&self, value: $type, order: Ordering) -> $type {
                    self.0.$change(value, here(order))
                }
            )*
        }

        impl From<$type> for $name {
            fn from(value: $type) -> Self {
                Self::new(value)
            }
        }
    )*};
}

atomics! {
    AtomicBool(bool): swap;
    AtomicI32(i32): swap;
    AtomicU32(u32): swap fetch_add fetch_sub fetch_and fetch_or;
    AtomicU64(u64): swap fetch_add;
}
