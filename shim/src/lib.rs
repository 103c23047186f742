// SPDX-License-Identifier: BSD-2-Clause
//! The Rust half of videobus.ko: the kernel as the core's platform, and the calls that C makes.

#![no_std]
#![deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

extern crate alloc;

mod driver;
mod file;
mod kernel;
mod memory;
mod module;
mod node;
mod recipient;
mod sync;
mod timer;
mod vector;

#[allow(dead_code, non_camel_case_types)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/sys.rs"));
}

use core::ffi::c_int;

use videobus::{Errno, Result};
use videobus_driver::matches_header;

/// Unlike `Errno::check`, this trusts the kernel, and so lets ERESTART through.
fn check(status: c_int) -> Result {
    Errno(status).unless(status == 0)
}

fn status(result: Result) -> c_int {
    result.map_or_else(|error| error.0, |()| 0)
}
