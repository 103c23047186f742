// SPDX-License-Identifier: BSD-2-Clause
//! A stream's current format.

use core::fmt;

use super::pixel::Layout;
use super::{Interval, PixelFormat, Rect};
use crate::{self as abi, vid_format};

/// V4L2's four colour words. Zero means the default for the pixel format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Colorimetry {
    pub space: u8,
    pub encoding: u8,
    pub quantization: u8,
    pub transfer: u8,
}

/// How the lines of the vertical blanking interval are sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vbi {
    /// Samples a second.
    pub rate: u32,
    /// Samples from the sync to the first that is captured.
    pub offset: u32,
    /// Each field's first line, as the ITU-R counts.
    pub start: [u32; 2],
}

/// How many lines of the source each row of a frame needs.
pub(super) fn lines_per_row(field: u32) -> u32 {
    if matches!(field, abi::VID_FIELD_TOP | abi::VID_FIELD_BOTTOM) { 2 } else { 1 }
}

/// Only a [`super::Mode`] makes one, so its sizes are in range and aligned. Rows have no padding.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Format {
    pub pixels: &'static PixelFormat,
    pub width: u32,
    pub height: u32,
    pub field: u32,
    /// The bytes of a frame; for a compressed one, the most that it may have.
    pub size: usize,
    pub interval: Interval,
    pub colors: Colorimetry,
    /// The size of the whole picture, if it can be cropped.
    pub source: Option<(u32, u32)>,
    /// Empty without a `source`.
    pub crop: Rect,
    pub vbi: Option<Vbi>,
}

impl Format {
    pub fn stride(&self) -> usize {
        self.pixels.planes().first().map_or(0, |plane| plane.stride(self.width))
    }

    /// Whether a frame of one format is a frame of the other.
    pub fn same_layout(&self, other: &Self) -> bool {
        let layout = |f: &Self| (f.pixels.fourcc, f.width, f.height, f.field, f.size);
        layout(self) == layout(other)
    }

    /// This format, made as much smaller as scaling down from `crop` requires.
    pub fn cropped(&self, crop: Rect) -> super::FormatRequest {
        let rows = crop.height.checked_div(lines_per_row(self.field)).unwrap_or(0);
        let (width, height) = (self.width.min(crop.width), self.height.min(rows));
        super::FormatRequest { width, height, crop: Some(crop), ..self.into() }
    }

    pub fn is_whole_frame(&self, size: usize) -> bool {
        size == self.size || (self.pixels.is_compressed() && (1..self.size).contains(&size))
    }

    pub fn colorspace(&self) -> u32 {
        match (self.colors.space, &self.pixels.layout) {
            (0, Layout::Jpeg) => abi::V4L2_COLORSPACE_JPEG,
            (0, _) if self.field != abi::VID_FIELD_NONE => abi::V4L2_COLORSPACE_SMPTE170M,
            (0, _) => abi::V4L2_COLORSPACE_SRGB,
            (space, _) => space.into(),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}x{} {}", self.width, self.height, self.pixels.name())
    }
}

impl From<&Format> for vid_format {
    fn from(format: &Format) -> Self {
        Self {
            vf_fourcc: format.pixels.fourcc,
            vf_width: format.width,
            vf_height: format.height,
            vf_field: format.field,
            vf_stride: format.stride() as u32,
            vf_size: format.size as u32,
            vf_interval: format.interval.into(),
            vf_crop: format.crop.into(),
            ..abi::zeroed()
        }
    }
}
