// SPDX-License-Identifier: BSD-2-Clause
//! Decides whether a captured frame shows the known picture.
//!
//! It reads each V4L2 pixel format by its definition, and uses none of the models' scaling or
//! packing.

use crate::Field;
use crate::scene::{self, COUNTER_BAND, COUNTER_BITS, EXTENT, Scene};

/// Where to look around a pixel, in quarters of the displacement that is allowed.
const QUARTERS: [i32; 9] = [0, -1, 1, -2, 2, -3, 3, -4, 4];

/// The fields in a frame; the values are those of V4L2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fields {
    Top = 2,
    Bottom = 3,
    Interlaced = 4,
}

/// What a frame should show.
#[derive(Clone, Copy, Debug)]
pub struct Expected {
    pub fourcc: [u8; 4],
    pub width: usize,
    pub height: usize,
    pub fields: Fields,
    pub source: u8,
    /// The part of the picture, as left, top, width and height out of [`EXTENT`].
    pub window: [i32; 4],
    /// How far sideways the picture may be displaced, beyond rounding, out of [`EXTENT`].
    pub slack: i32,
    /// Every row is checked, but only one column in this many.
    pub column_step: usize,
}

/// A pixel as stored, in RGB or YCbCr.
enum Stored {
    Rgb([i32; 3]),
    /// With the number of pixels that share the chroma, across and down.
    Ycbcr([i32; 3], (usize, usize)),
    Luma(i32),
}

impl Expected {
    /// The whole picture, with every pixel checked.
    pub fn new(fourcc: &[u8; 4], (width, height): (u32, u32), fields: Fields, source: u8) -> Self {
        let (width, height) = (width as usize, height as usize);
        let window = [0, 0, EXTENT, EXTENT];
        Self { fourcc: *fourcc, width, height, fields, source, window, slack: 0, column_step: 1 }
    }

    /// Only `[left, top, width, height]` of a picture of the given size.
    pub fn cropped(self, crop: [u32; 4], (width, height): (u32, u32)) -> Self {
        let whole = [width, height, width, height];
        Self { window: [0, 1, 2, 3].map(|n| (crop[n] * EXTENT as u32 / whole[n]) as i32), ..self }
    }

    /// The bytes in a frame, or `None` for an unknown format.
    pub fn size(&self) -> Option<usize> {
        let bits = match &self.fourcc {
            b"BGR4" | b"XR24" | b"RGB4" | b"BX24" => 32,
            b"BGR3" => 24,
            b"RGBO" | b"RGBP" | b"YUYV" | b"UYVY" | b"422P" => 16,
            b"YU12" | b"YV12" | b"411P" => 12,
            b"YUV9" | b"YVU9" => 9,
            b"GREY" => 8,
            _ => return None,
        };
        Some(self.width * self.height * bits / 8)
    }

    /// Returns the frame's number, for which the window must hold the whole counter.
    pub fn judge(&self, frame: &[u8]) -> Result<u16, String> {
        let number = self.frame_number(|at| frame.get(at).copied().unwrap_or(0));
        self.judge_as(frame, number).map(|()| number)
    }

    pub fn judge_as(&self, frame: &[u8], number: u16) -> Result<(), String> {
        if Some(frame.len()) != self.size() {
            return Err(format!("{} bytes are not a frame of {self}", frame.len()));
        }
        for y in 0..self.height {
            for x in (y % self.column_step..self.width).step_by(self.column_step) {
                self.judge_pixel(frame, number, x, y)
                    .map_err(|why| format!("{self}, frame {number}: pixel ({x}, {y}) {why}"))?;
            }
        }
        Ok(())
    }

    /// Reads only the counter, through a function that returns the frame's byte at an offset.
    pub fn frame_number(&self, byte: impl Fn(usize) -> u8) -> u16 {
        let [left, top, width, height] = self.window;
        let place = |at: i32, start: i32, extent: i32, pixels: usize| {
            ((at - start).max(0) as usize * pixels / extent as usize).min(pixels - 1)
        };
        let y = place(COUNTER_BAND.start.midpoint(COUNTER_BAND.end), top, height, self.height);
        (0..COUNTER_BITS).fold(0, |number, bit| {
            let x = place((2 * bit + 1) * EXTENT / COUNTER_BITS / 2, left, width, self.width);
            let (Stored::Rgb([level, ..]) | Stored::Ycbcr([level, ..], _) | Stored::Luma(level)) =
                self.stored(&byte, x, y);
            number << 1 | u16::from(level > 128)
        })
    }

    fn stored(&self, byte: impl Fn(usize) -> u8, x: usize, y: usize) -> Stored {
        let at = |offset| i32::from(byte(offset));
        let (index, area) = (y * self.width + x, self.width * self.height);
        let pair = index / 2 * 4;
        let word = || at(2 * index) | at(2 * index + 1) << 8;
        let bits = |shift: i32, most: i32| (word() >> shift & most) * 255 / most;
        let planar = |across: usize, down: usize, cb_plane: usize| {
            let first = area + y / down * (self.width / across) + x / across;
            let chroma = |plane: usize| at(first + plane * area / across / down);
            Stored::Ycbcr([at(index), chroma(cb_plane), chroma(1 - cb_plane)], (across, down))
        };
        match &self.fourcc {
            b"BGR4" | b"XR24" => Stored::Rgb([2, 1, 0].map(|n| at(4 * index + n))),
            b"RGB4" | b"BX24" => Stored::Rgb([1, 2, 3].map(|n| at(4 * index + n))),
            b"BGR3" => Stored::Rgb([2, 1, 0].map(|n| at(3 * index + n))),
            b"RGBO" => Stored::Rgb([bits(10, 31), bits(5, 31), bits(0, 31)]),
            b"RGBP" => Stored::Rgb([bits(11, 31), bits(5, 63), bits(0, 31)]),
            b"YUYV" => Stored::Ycbcr([2 * index, pair + 1, pair + 3].map(at), (2, 1)),
            b"UYVY" => Stored::Ycbcr([2 * index + 1, pair, pair + 2].map(at), (2, 1)),
            b"422P" => planar(2, 1, 0),
            b"411P" => planar(4, 1, 0),
            b"YU12" => planar(2, 2, 0),
            b"YV12" => planar(2, 2, 1),
            b"YUV9" => planar(4, 4, 0),
            b"YVU9" => planar(4, 4, 1),
            _ => Stored::Luma(at(index)),
        }
    }

    fn judge_pixel(&self, frame: &[u8], number: u16, x: usize, y: usize) -> Result<(), String> {
        let is_bottom =
            self.fields == Fields::Bottom || self.fields == Fields::Interlaced && y % 2 == 1;
        let field = if is_bottom { Field::Bottom } else { Field::Top };
        let scene = Scene { source: self.source, frame: number, field };
        let [left, top, width, height] = self.window;
        let centre_x = left + (2 * x as i32 + 1) * width / (2 * self.width as i32);
        let centre_y = top + (2 * y as i32 + 1) * height / (2 * self.height as i32);

        // A small picture may take only the first of the lines that a row stands for.
        let first_line = 2 - height / (2 * self.height as i32);

        // A scaler rounds its window to two pixels, and its ratio to about a 512th.
        let is_near = |(across, down): (usize, usize), fits: &dyn Fn(scene::Rgb) -> bool| {
            let dx = self.slack + (across as i32 + 1) * width / self.width as i32;
            let dy = (2 * down as i32) * height / self.height as i32 + EXTENT / 400;
            QUARTERS.into_iter().any(|quarters| {
                let dx = dx * quarters / 4;
                let color = |dy| scene.color(centre_x + dx, centre_y + dy);
                let around = QUARTERS.into_iter().map(|quarters| dy * quarters / 4);
                around.chain([first_line]).any(|dy| fits(color(dy)))
            })
        };
        let alike = |one: &[i32], other: &[i32], tolerance| {
            one.iter().zip(other).all(|(one, other)| (one - other).abs() <= tolerance)
        };
        let has_luma = |luma| is_near((1, 1), &|rgb| alike(&[luma], &scene::ycbcr(rgb), 4));
        let (is_right, found) = match self.stored(|at| frame.get(at).copied().unwrap_or(0), x, y) {
            Stored::Rgb(found) => (is_near((1, 1), &|rgb| alike(&found, &rgb, 11)), found),
            Stored::Luma(luma) => (has_luma(luma), [luma, 128, 128]),
            Stored::Ycbcr(found, shared) => {
                let has_chroma = |rgb| alike(&found[1..], &scene::ycbcr(rgb)[1..], 4);
                (has_luma(found[0]) && is_near(shared, &has_chroma), found)
            }
        };
        let wanted = || scene.color(centre_x, centre_y);
        is_right.then_some(()).ok_or_else(|| {
            format!("holds {found:?}, not RGB {:?} or YCbCr {:?}", wanted(), scene::ycbcr(wanted()))
        })
    }
}

impl std::fmt::Display for Expected {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { width, height, fields, source, .. } = self;
        let name = self.fourcc.escape_ascii();
        write!(out, "{width}x{height} {name} {fields:?} from source {source}")
    }
}
