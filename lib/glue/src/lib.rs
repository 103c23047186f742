// SPDX-License-Identifier: BSD-2-Clause
//! The C driver interface in Rust: its types, and what its implementations share.
//!
//! The kernel and userland each supply a [`Backend`] and invoke [`export!`]. All that reads a
//! driver's structs or calls its functions is here.

#![cfg_attr(not(test), no_std)]
#![cfg_attr(
    not(test),
    deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)
)]

extern crate alloc;

mod backend;
#[doc(hidden)]
pub mod bus;
mod device;
mod export;
#[doc(hidden)]
pub mod frames;
mod read;
mod stream;

/// `videobus/driver.h` and `videobus/module.h`, as they stand.
#[allow(non_camel_case_types, clippy::undocumented_unsafe_blocks)]
pub mod sys {
    pub use ::videobus::abi::{vid_format, vid_interval, vid_mode, vid_param_val};

    include!(concat!(env!("OUT_DIR"), "/sys.rs"));
}

use core::ffi::c_int;

pub use backend::{Backend, BusInfo, FramePath, Lent, Lock};
pub use device::{Description, DeviceDriver};
pub use stream::StreamDriver;

/// A result as C has it.
pub fn status(result: videobus::Result) -> c_int {
    result.map_or_else(|error| error.0, |()| 0)
}
