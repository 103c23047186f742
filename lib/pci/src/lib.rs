// SPDX-License-Identifier: BSD-2-Clause
//! What the PCI capture drivers share.
//!
//! A driver is a [`Chip`]: safe code that reaches its card only through a [`Host`]. [`driver!`]
//! makes a kernel module of it, and the tests give it a model of the card instead.

#![no_std]
#![deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

extern crate alloc;

mod chip;
mod feed;
mod host;
pub mod kernel;
mod picture;
mod raster;
mod watchdog;

pub use chip::{Chip, Part, StreamPlan};
pub use feed::Feed;
pub use host::{Buffer, BufferOf, DmaNeeds, Host, PAGE_SIZE, Supply};
pub use picture::{Layout, Pixels};
pub use raster::Raster;
pub use watchdog::Watchdog;
