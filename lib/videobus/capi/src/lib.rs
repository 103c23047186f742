// SPDX-License-Identifier: BSD-2-Clause
//! `<videobus/videobus.h>` over the Rust API.
//!
//! C's pointers arrive as optional references wherever they can, so a null one is EINVAL. Handles
//! are numbers that are never reused, so a stale one is EBADF. libvideobus(3) is the safety
//! contract of every function.

#![allow(clippy::missing_safety_doc)]

mod buses;
mod events;
mod handles;
mod library;
mod list;
mod parts;
mod streams;

// Its videobus_* functions are exported too.
use videobus_userland as _;
