// SPDX-License-Identifier: BSD-2-Clause
//! What videobus shares with programs and drivers: the structs and constants of V4L2 and of
//! `include/`, generated from the headers, and the rules for reading them.

#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)
)]

extern crate alloc;

pub mod errno;
#[cfg(target_os = "linux")]
pub mod hosted;
pub mod i386;
pub mod ioctl;
mod layout;
pub mod node;
pub mod picture;
pub mod settings;
mod text;
pub mod time;

/// What the headers declare, and nothing else.
#[allow(non_camel_case_types, non_upper_case_globals, clippy::all)]
pub mod headers {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

use bytemuck::Pod;
pub use errno::Errno;
use errno::Result;
pub use headers::*;
pub use text::{Name, Text};

pub fn zeroed<T: Pod>() -> T {
    T::zeroed()
}

/// Reads the member of type `T` from a union.
pub fn view<T: Pod, Union: Pod>(union: &Union) -> T {
    overlay(union)
}

/// Makes a union that holds `member` and is zero beyond it.
pub fn store<T: Pod, Union: Pod>(member: T) -> Union {
    overlay(&member)
}

fn overlay<From: Pod, To: Pod>(from: &From) -> To {
    let mut to = To::zeroed();
    for (place, byte) in bytemuck::bytes_of_mut(&mut to).iter_mut().zip(bytemuck::bytes_of(from)) {
        *place = *byte;
    }
    to
}

/// Runs `handler` on an ioctl's argument, which the platform has copied in and will copy out.
///
/// Not inlined, so that a dispatcher's stack frame does not add up all its arguments.
#[inline(never)]
pub fn with<T: Pod>(bytes: &mut [u8], handler: impl FnOnce(&mut T) -> Result) -> Result {
    let mut argument: T = bytemuck::try_pod_read_unaligned(bytes).map_err(|_| Errno::EINVAL)?;
    let result = handler(&mut argument);
    for (place, byte) in bytes.iter_mut().zip(bytemuck::bytes_of(&argument)) {
        *place = *byte;
    }
    result
}

/// Answers an ioctl that only reports something.
pub fn give<T: Pod>(argument: &mut [u8], value: Result<T>) -> Result {
    with(argument, |answer| value.map(|value| *answer = value))
}

/// Spare members must be zero today, so that they can mean something later.
pub fn require_zero<T: Pod>(spare: &T) -> Result {
    Errno::EINVAL.unless(bytemuck::bytes_of(spare).iter().all(|&byte| byte == 0))
}
