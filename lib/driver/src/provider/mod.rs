// SPDX-License-Identifier: BSD-2-Clause
//! The other side of the C driver interface, for those who provide it: videobus.ko and libvideobus.
//!
//! Each supplies a [`Backend`] and invokes [`crate::export!`]. All that reads a
//! driver's structs or calls its functions is here.

mod backend;
#[doc(hidden)]
pub mod bus;
mod device;
mod export;
#[doc(hidden)]
pub mod frames;
mod read;
mod stream;

pub use backend::{Backend, BusInfo, FramePath, Lent, Lock};
pub use device::{Description, DeviceDriver};
pub use stream::StreamDriver;
