// SPDX-License-Identifier: BSD-2-Clause
//! Models of PCI capture cards and of a USB camera; see `docs/device-models.md`.
//!
//! A card has no clock, thread or transport of its own. Its owner passes on register accesses,
//! calls [`Card::scan_line`] to let time pass, and lends it the memory that DMA reaches.
//! The models share no definitions with the drivers, so that one slip does not hide in both.

#![forbid(unsafe_code)]

pub mod bench;
pub mod bt848;
mod card;
mod config;
pub mod judge;
pub mod meteor;
mod pixels;
pub mod scene;
mod signal;
pub mod uvc;

pub use card::{Card, Memory};
pub use signal::{Field, Standard};
