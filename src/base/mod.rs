// SPDX-License-Identifier: BSD-2-Clause
//! What every layer builds on: the platform, frame memory, pictures and errors.

// tests/ordering builds the core a second time, with atomics that loom can reorder.
#[cfg(loom)]
#[path = "../../tests/ordering/atomic.rs"]
pub(crate) mod atomic;
#[cfg(not(loom))]
pub(crate) use core::sync::atomic;

mod call;
pub(crate) mod coded;
pub mod picture;
pub mod platform;
pub(crate) mod pool;
pub(crate) mod tally;
mod user;
pub(crate) mod watched;

pub use abi::errno::{Errno, Result};
pub use abi::{Name, Text, settings};
pub use call::{Call, Readiness, Span};
pub(crate) use call::{Written, scatter, total};
pub use pool::Buffer;
pub use user::User;
pub use videobus_abi as abi;
pub use videobus_driver::fallible;
