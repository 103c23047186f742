// SPDX-License-Identifier: BSD-2-Clause
//! Safe Rust for videobus drivers, in a kernel module of their own or in a process.
//!
//! Everything goes through the C interface of `videobus/driver.h`; the core lends only plain
//! types. A kernel module gets that interface from videobus.ko, and its allocator and panic
//! handler from this crate. A program gets it by linking `videobus-userland`.
//!
//! Create a [`Bus`], register each [`Device`] on it, and give each buffer port a [`Controller`].
//! Dropping a [`Registration`] takes its device away, even in mid-stream. Allocating may sleep, so
//! do none in an interrupt thread or under a [`Mutex`]; [`fallible`] allocates without panicking.

#![no_std]
#![deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

extern crate alloc;

mod bus;
mod controller;
mod device;
mod format;
#[doc(hidden)]
pub mod module;
mod mutex;
#[cfg(target_os = "none")]
mod runtime;
mod stream;

use core::fmt;

pub use bus::{Bus, BusFlags, BusSpec, Registration};
pub use controller::{Controller, StreamSpec};
pub use format::{Field, Format, Mode};
pub use mutex::{Mutex, MutexGuard};
pub use stream::{Loan, Stream};
pub use videobus::bus::{
    Device, DeviceSpec, Param, ParamFlags, ParamValue, Port, PortFlags, Signal,
};
pub use videobus::picture::{Rect, Span, Vbi};
pub use videobus::platform::Nanos;
pub use videobus::stream::{Completion, Fault, Payload, StreamFlags};
/// `abi` has the well-known names, such as `VID_PORT_CAMERA`, and the V4L2 control ids.
pub use videobus::{Errno, Name, Result, Text, abi, fallible};
pub use videobus_glue::{status, sys};

/// The monotonic clock that frames are stamped with. Never sleeps.
pub fn now() -> Nanos {
    // SAFETY: it only reads the clock.
    unsafe { sys::videobus_now() }
}

/// Writes one line to the console or to standard error. Neither sleeps nor allocates.
pub fn log(message: fmt::Arguments<'_>) {
    let line = videobus::Text::<200>::format(message).to_array();
    // SAFETY: a `Text` ends with a NUL.
    unsafe { sys::videobus_log(line.as_ptr().cast()) }
}

/// [`log()`] with the arguments of `format!`.
#[macro_export]
macro_rules! log {
    ($($argument:tt)*) => { $crate::log(::core::format_args!($($argument)*)) };
}

/// Stops the system, or the process, where going on would be unsound.
#[track_caller]
fn abort() -> ! {
    abort_at(core::panic::Location::caller())
}

fn abort_at(place: &core::panic::Location<'_>) -> ! {
    // SAFETY: the pointer and length describe the file's name.
    unsafe { sys::videobus_panic(place.file().as_ptr().cast(), place.file().len(), place.line()) }
}
