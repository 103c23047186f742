// SPDX-License-Identifier: BSD-2-Clause
//! Draws a picture in any uncompressed format.

use alloc::vec::Vec;

pub use super::color::Color;
use super::color::encode;
use super::{Format, Sink};
use crate::base::{Errno, Result, fallible};

pub trait Picture {
    /// Rows of one band look the same, so they are drawn once.
    fn band(&self, y: u32) -> u32;
    fn draw_row(&mut self, y: u32, row: &mut [Color]) -> Result;
}

/// Holds the scratch rows, so that painting allocates nothing.
pub struct Painter {
    format: Format,
    colors: Vec<Color>,
    bytes: Vec<u8>,
}

impl Painter {
    pub fn new(format: &Format) -> Result<Self> {
        let widest = format.pixels.planes().iter().map(|plane| plane.stride(format.width)).max();
        Ok(Self {
            format: *format,
            colors: fallible::filled(format.width as usize, || Color::BLACK)?,
            bytes: fallible::filled(widest.ok_or(Errno::EINVAL)?, || 0)?,
        })
    }

    /// Hands the frame to `sink` a row at a time.
    pub fn paint(&mut self, picture: &mut impl Picture, sink: Sink<'_>) -> Result {
        let Format { pixels, width, height, .. } = self.format;
        for plane in pixels.planes() {
            let bytes = self.bytes.get_mut(..plane.stride(width)).ok_or(Errno::EINVAL)?;
            let mut drawn = None;
            for y in (0..plane.height(height)).map(|row| row * plane.rows.get()) {
                let band = Some(picture.band(y));
                if drawn != band {
                    drawn = band;
                    picture.draw_row(y, &mut self.colors)?;
                    encode(&self.colors, plane, bytes);
                }
                sink(bytes)?;
            }
        }
        Ok(())
    }
}
