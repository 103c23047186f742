// SPDX-License-Identifier: BSD-2-Clause
//! The core of videobus: buses, streams, V4L2, virtual cameras and the test card.
//!
//! It is in layers, and each imports only from those below it:
//!
//! | Layer | Holds |
//! |---|---|
//! | `system` | loading, the registry, open files |
//! | `interface`, `driver` | V4L2, classic, control; camera, test card, userland devices |
//! | [`stream`] | queues, the assembler, loans, sharing, blanking |
//! | [`bus`] | devices, ports, params, the arbiter |
//! | `base` | the platform, the pool, pictures, errors |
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

mod base;
pub mod bus;
mod driver;
mod interface;
pub mod stream;
mod system;

pub use base::abi::node::{is_stream_unit, node_name, node_unit};
pub use base::{Buffer, Call, Errno, Name, Readiness, Result, Span, Text};
pub use base::{abi, fallible, picture, platform, settings};
pub use interface::classic;
pub use system::{File, Videobus};
