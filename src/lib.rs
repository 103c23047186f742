// SPDX-License-Identifier: BSD-2-Clause
//! The core of videobus: buses, streams, V4L2, virtual cameras and the test card.
//!
//! It reaches its surroundings only through [`platform::Platform`], so the same code runs in the
//! kernel and in a process. `docs/architecture.md` has the calling contexts and the lock order.

#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)
)]

extern crate alloc;

pub mod bus;
mod camera;
pub mod classic;
mod control;
mod file;
mod node;
pub mod picture;
pub mod platform;
mod pool;
pub mod stream;
mod system;
mod tally;
mod testcard;
mod userland;
mod v4l2;
mod watched;

pub use abi::errno::{Errno, Result};
pub use abi::node::{is_stream_unit, node_name, node_unit};
pub use abi::{Name, Text, settings};
pub use file::{Call, File, Readiness, Span};
pub use pool::Buffer;
pub use system::Videobus;
pub use videobus_abi as abi;
pub use videobus_driver::fallible;
