// SPDX-License-Identifier: BSD-2-Clause
//! The core of videobus: buses, streams, V4L2, virtual cameras and the test card.
//!
//! It reaches its surroundings only through [`platform::Platform`], so the same code runs in the
//! kernel and in a process. `docs/architecture.md` has the calling contexts and the lock order.

#![cfg_attr(not(test), no_std)]
#![cfg_attr(target_os = "none", feature(allocator_api))]
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)
)]

extern crate alloc;

pub mod abi;
pub mod bus;
mod camera;
pub mod classic;
mod compat32;
mod control;
mod errno;
pub mod fallible;
mod file;
mod node;
pub mod picture;
pub mod platform;
mod pool;
pub mod settings;
pub mod stream;
mod system;
mod tally;
mod testcard;
mod text;
mod userland;
mod v4l2;
mod watched;

pub use errno::{Errno, Result};
pub use file::{Call, File, Readiness, Span};
pub use node::{is_stream_unit, node_name, node_unit};
pub use pool::Buffer;
pub use system::Videobus;
pub use text::{Name, Text};
