// SPDX-License-Identifier: BSD-2-Clause
//! Lists, configures, captures from and plays to videobus devices.

pub mod config;
mod error;
pub mod format;
pub mod os;
mod system;
pub mod text;

pub use config::Config;
pub use error::{Error, Result};
pub use format::{Format, Wish};
pub use system::{
    Access, Bus, Counters, Device, Direction, Kind, Node, Param, Port, Route, System, Target,
    TestCard, User,
};
pub use text::Name;
pub use videobus::abi;
pub use videobus::picture::{Interval, PIXEL_FORMATS, PixelFormat};
