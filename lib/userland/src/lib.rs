// SPDX-License-Identifier: BSD-2-Clause
//! The functions of `videobus/driver.h` and `videobus/module.h`, for drivers that are processes.
//!
//! Each bus is a descriptor of `/dev/vbctl`, with a thread that turns its requests into callbacks.
//! libvideobus exports these functions to C. A Rust program that uses `videobus-driver` links them
//! by calling [`serve`], or with `use videobus_userland as _;`.

mod bus;
mod control;
mod program;
mod service;
mod services;
mod stream;
mod thread;

pub use program::serve;

videobus_driver::export!(bus::Bus);
