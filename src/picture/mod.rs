// SPDX-License-Identifier: BSD-2-Clause
//! Pixel formats, the choice among them, and the few pictures that the core draws itself.

mod bits;
mod black;
mod crop;
mod format;
mod h264;
mod interval;
mod jpeg;
mod mode;
pub(crate) mod paint;
mod pixel;

pub use black::write_black;
pub use crop::Rect;
pub use format::{Colorimetry, Format, Vbi};
pub use interval::Interval;
pub use mode::{Intervals, Mode, Span, Wish, nearest};
pub use pixel::{PIXEL_FORMATS, PixelFormat};

use crate::Result;

/// Takes the bytes of a frame, in order.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result;
