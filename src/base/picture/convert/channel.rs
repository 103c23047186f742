// SPDX-License-Identifier: BSD-2-Clause
//! A frame as up to three channels of bytes: Y, Cb and Cr, or red, green and blue, or grey.

use core::num::NonZeroU32;

use crate::base::picture::PixelFormat;
use crate::base::picture::pixel::{Plane, Sample};

/// Where a format keeps one channel.
#[derive(Clone, Copy)]
pub struct Channel {
    pub plane: usize,
    /// The first sample's byte in a row, and the bytes from one sample to the next.
    pub offset: usize,
    pub step: usize,
    /// The pixels that a sample covers.
    pub across: NonZeroU32,
    pub down: NonZeroU32,
}

impl Channel {
    /// The second channel of Y16 is its low byte.
    pub fn all(pixels: &PixelFormat) -> [Option<Self>; 3] {
        let find = |wanted| Self::find(pixels, wanted);
        match pixels.planes().first().map(|plane| plane.group) {
            Some([Sample::Grey]) => [find(Sample::Grey), None, None],
            Some([Sample::Grey, _]) => {
                let low = find(Sample::Grey);
                [low.map(|low| Self { offset: 1, ..low }), low, None]
            }
            Some(&[low @ (Sample::Rgb555Low | Sample::Rgb565Low), _]) => [find(low); 3],
            _ if pixels.is_ycbcr() => [find(Sample::Luma(0)), find(Sample::Cb), find(Sample::Cr)],
            _ => [find(Sample::Red), find(Sample::Green), find(Sample::Blue)],
        }
    }

    fn find(pixels: &PixelFormat, wanted: Sample) -> Option<Self> {
        pixels.planes().iter().enumerate().find_map(|(index, plane)| {
            let offset = plane.group.iter().position(|&sample| sample == wanted)?;
            let (step, across) = match wanted {
                Sample::Luma(_) => (plane.group.len() as u32 / plane.pixels, NonZeroU32::MIN),
                _ => (plane.group.len() as u32, plane.pixels),
            };
            Some(Self { plane: index, offset, step: step as usize, across, down: plane.rows })
        })
    }

    /// How many samples cover a picture of this size, across and down.
    pub fn grid(&self, width: u32, height: u32) -> (u32, u32) {
        (width.div_ceil(self.across.get()), height.div_ceil(self.down.get()))
    }
}

pub fn is_grey(pixels: &PixelFormat) -> bool {
    pixels.planes().iter().any(|plane| plane.group.contains(&Sample::Grey))
}

/// A channel that is only some bits of a 16-bit pixel.
#[derive(Clone, Copy)]
pub struct Bits {
    shift: u32,
    count: u32,
}

impl Bits {
    /// Red, green and blue, if the plane has such pixels.
    pub fn all(plane: &Plane) -> Option<[Self; 3]> {
        let green = match plane.group.first()? {
            Sample::Rgb555Low => 5,
            Sample::Rgb565Low => 6,
            _ => return None,
        };
        let bits = |shift, count| Self { shift, count };
        Some([bits(5 + green, 5), bits(5, green), bits(0, 5)])
    }

    pub fn extract(self, pixel: u16) -> u8 {
        let high = ((pixel >> self.shift) << (8 - self.count)) as u8;
        high | high >> self.count
    }

    pub fn place(self, sample: u8) -> u16 {
        ((u16::from(sample) * ((1 << self.count) - 1) + 127) / 255) << self.shift
    }
}
