// SPDX-License-Identifier: BSD-2-Clause
//! Pixel formats, and the choice among them.

pub mod color;
mod crop;
mod format;
mod interval;
mod mode;
pub mod pixel;

pub use crop::Rect;
pub use format::{Colorimetry, Format, Vbi};
pub use interval::Interval;
pub use mode::{FormatRequest, Intervals, Mode, Span, nearest};
pub use pixel::{PIXEL_FORMATS, PixelFormat};
