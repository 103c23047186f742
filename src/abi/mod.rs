// SPDX-License-Identifier: BSD-2-Clause
//! The structs and constants of V4L2 and of `include/videobus`, generated from the headers.

pub mod i386;
pub mod ioctl;
mod layout;

#[allow(non_camel_case_types, non_upper_case_globals, clippy::all)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

use bytemuck::Pod;
pub use generated::*;

use crate::{Errno, Result};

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
pub(crate) fn give<T: Pod>(argument: &mut [u8], value: Result<T>) -> Result {
    with(argument, |answer| value.map(|value| *answer = value))
}

/// Spare members must be zero today, so that they can mean something later.
pub fn require_zero<T: Pod>(spare: &T) -> Result {
    Errno::EINVAL.unless(bytemuck::bytes_of(spare).iter().all(|&byte| byte == 0))
}
