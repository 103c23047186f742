// SPDX-License-Identifier: BSD-2-Clause
//! The pixel formats that a card offers, and where each line of a field lies in a buffer.

use alloc::vec::Vec;

use videobus_driver::{Field, Format, Mode, Result, Span, fallible};

use crate::Raster;

/// Neither scaler shrinks by more than 16.
const LEAST_WIDTH: u32 = 64;
const LEAST_FIELD_HEIGHT: u32 = 24;
const LONGEST_INTERVAL: (u32, u32) = (1, 1);

#[derive(Clone, Copy, Debug)]
pub struct Pixels {
    pub fourcc: [u8; 4],
    /// Widths are multiples of this.
    pub width_step: u32,
}

impl Pixels {
    /// For a planar format, log2 of the pixels across and the rows down that share their chroma.
    fn subsampling(fourcc: [u8; 4]) -> Option<(u32, u32)> {
        match &fourcc {
            b"422P" => Some((1, 0)),
            b"YU12" => Some((1, 1)),
            b"YUV9" => Some((2, 2)),
            _ => None,
        }
    }

    /// Every format in both line systems, with both fields or either, at any size and rate.
    /// `widths` gives the samples across the whole picture, and the most to deliver.
    pub fn modes(
        formats: impl Iterator<Item = Self>,
        widths: impl Fn(Raster) -> (u32, u32),
    ) -> Result<Vec<Mode>> {
        let mut modes = Vec::new();
        for pixels in formats {
            for raster in Raster::ALL {
                for field in [Field::Interlaced, Field::Top, Field::Bottom] {
                    fallible::push(&mut modes, pixels.mode(raster, field, widths(raster)))?;
                }
            }
        }
        Ok(modes)
    }

    fn mode(self, raster: Raster, field: Field, (source, widest): (u32, u32)) -> Mode {
        let fields = if field == Field::Interlaced { 2 } else { 1 };
        let rows = 1 << Self::subsampling(self.fourcc).map_or(0, |(_, down)| down);
        let width = Span { min: LEAST_WIDTH, max: widest, step: self.width_step };
        let (min, max) = (LEAST_FIELD_HEIGHT * fields, raster.height() / 2 * fields);
        Mode::scalable(self.fourcc, width, Span { min, max, step: rows * fields })
            .field(field)
            .standards(raster.standards())
            .source(source, raster.height())
            .intervals_between(raster.interval(), LONGEST_INTERVAL)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub format: Format,
    subsampling: Option<(u32, u32)>,
}

impl Layout {
    pub fn new(format: &Format) -> Self {
        Self { format: *format, subsampling: Pixels::subsampling(format.fourcc) }
    }

    pub fn is_interlaced(&self) -> bool {
        self.format.field == Field::Interlaced
    }

    pub fn has(&self, field: Field) -> bool {
        self.is_interlaced() || self.format.field == field
    }

    /// In each field.
    pub fn lines(&self) -> u32 {
        self.format.height >> u32::from(self.is_interlaced())
    }

    /// For a planar format, log2 of the luma samples in a line for each chroma sample.
    pub fn chroma_shift(&self) -> Option<u32> {
        self.subsampling.map(|(across, _)| across)
    }

    /// Where a field's line starts in the first plane.
    pub fn start(&self, field: Field, line: u32) -> usize {
        self.row(field, line) * self.format.stride
    }

    /// Where it starts in the Cb and Cr planes, if it keeps its chroma. As with luma, the rows of
    /// the two fields alternate.
    pub fn chroma_starts(&self, field: Field, line: u32) -> Option<[usize; 2]> {
        let (across, down) = self.subsampling.filter(|(_, down)| line & ((1 << down) - 1) == 0)?;
        let luma_size = self.format.stride * self.format.height as usize;
        let cb = luma_size + self.row(field, line >> down) * (self.format.stride >> across);
        Some([cb, cb + (luma_size >> (across + down))])
    }

    fn row(&self, field: Field, line: u32) -> usize {
        let woven = 2 * line + u32::from(field == Field::Bottom);
        (if self.is_interlaced() { woven } else { line }) as usize
    }
}
