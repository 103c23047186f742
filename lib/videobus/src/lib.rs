// SPDX-License-Identifier: BSD-2-Clause
//! Lists, configures, captures from and plays to videobus devices.
//!
//! [`System`] describes and changes buses. A [`Source`] lends frames and a [`Sink`] takes them;
//! [`Catalog`] opens either by name. [`EventLoop`] links them, and reports hot-plugging, behind one
//! descriptor. libvideobus(3) describes the same calls for C, with every errno.
//!
//! ```no_run
//! use libvideobus::{Catalog, Config, EventLoop, Link};
//!
//! let catalog = Catalog::new(&Config::load(None)?);
//! let camera = catalog.open_source("/dev/video0".as_ref())?;
//! let file = catalog.open_sink("clip.avi".as_ref(), &camera.format())?;
//! let events = EventLoop::new()?;
//! events.link(Link::new(camera, file, Some(300)), |_, result| println!("{result:?}"))?;
//! while !events.is_empty() {
//!     events.turn(None)?;
//! }
//! # libvideobus::Result::Ok(())
//! ```

pub mod c;
mod catalog;
mod colors;
pub mod config;
mod convert;
mod error;
mod event;
pub mod file;
pub mod format;
mod module;
mod node;
pub mod os;
mod retry;
mod stream;
mod system;
pub mod text;

pub use catalog::{Catalog, Provider};
pub use colors::Colors;
pub use config::Config;
pub use convert::Converter;
pub use error::{Error, Result};
pub use event::{EventLoop, Hotplug, Link, Progress, Watch};
pub use format::{Format, Wish};
pub use module::Module;
pub use node::{Capture, Mode, Output};
pub use stream::{Advance, Frame, Sink, Source};
pub use system::{
    Access, Bus, CameraOptions, Counters, Device, Direction, Jail, Kind, Node, Param, Port, Route,
    System, Target, TestCard, User,
};
pub use text::Name;
pub use videobus_abi as abi;
pub use videobus_abi::node::node_name;
pub use videobus_abi::picture::{Colorimetry, Interval, PIXEL_FORMATS, PixelFormat};
