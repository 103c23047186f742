// SPDX-License-Identifier: BSD-2-Clause
//! The classic pixel formats, and how to make them from a driver's.

use super::Dialect;
use crate::base::abi::{self, meteor_pixfmt};
use crate::base::picture::Format;
use crate::base::{Errno, Result};

/// What to exchange within every four bytes. The bits are those of a `meteor_pixfmt`.
const BYTES: u32 = 1;
const SHORTS: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pixels {
    /// Each of these has the swaps of its `meteor_pixfmt`.
    Rgb555(u32),
    Rgb565(u32),
    Rgb32(u32),
    Rgb24,
    Planar422,
    Packed422,
    Planar420,
    Planar410,
}

use Pixels::*;

/// Those that have a `meteor_pixfmt`, in the old driver's order.
pub(super) const LISTED: [Pixels; 12] = [
    Rgb555(0),
    Rgb555(BYTES),
    Rgb565(0),
    Rgb565(BYTES),
    Rgb24,
    Rgb32(0),
    Rgb32(SHORTS),
    Rgb32(BYTES),
    Rgb32(BYTES | SHORTS),
    Planar422,
    Packed422,
    Planar420,
];

impl Pixels {
    /// RGB has always been big-endian from bktr, and little-endian from a Meteor.
    pub fn default_for(dialect: Dialect) -> Self {
        Rgb555(if dialect == Dialect::Meteor { BYTES } else { 0 })
    }

    pub fn from_oformat(oformat: u32, dialect: Dialect) -> Result<Self> {
        const PLANAR: [u32; 3] = [0, abi::METEOR_GEO_YUV_PLANAR, abi::METEOR_GEO_YUV_422];
        let subsampling = oformat & (abi::METEOR_GEO_YUV_12 | abi::METEOR_GEO_YUV_9);
        Ok(match (oformat & abi::METEOR_GEO_OUTPUT_MASK, subsampling) {
            (0 | abi::METEOR_GEO_RGB16, 0) => Self::default_for(dialect),
            (abi::METEOR_GEO_RGB24, 0) if dialect == Dialect::Meteor => Rgb32(BYTES | SHORTS),
            (abi::METEOR_GEO_RGB24, 0) => Rgb32(0),
            (abi::METEOR_GEO_YUV_PACKED, 0) => Packed422,
            (output, 0) if PLANAR.contains(&output) => Planar422,
            (output, abi::METEOR_GEO_YUV_12) if PLANAR.contains(&output) => Planar420,
            (output, abi::METEOR_GEO_YUV_9) if PLANAR.contains(&output) => Planar410,
            _ => return Err(Errno::EINVAL),
        })
    }

    pub fn bits(self) -> usize {
        match self {
            Rgb32(_) => 32,
            Rgb24 => 24,
            Rgb555(_) | Rgb565(_) | Planar422 | Packed422 => 16,
            Planar420 => 12,
            Planar410 => 9,
        }
    }

    /// The driver's formats that will do, the best first.
    pub fn fourccs(self) -> impl Iterator<Item = u32> + Clone {
        let names: &[&[u8; 4]] = match self {
            Rgb555(_) => &[b"RGBO"],
            Rgb565(_) => &[b"RGBP"],
            Rgb32(_) => &[b"XR24", b"BGR4"],
            Rgb24 => &[b"BGR3"],
            Planar422 => &[b"422P"],
            Packed422 => &[b"UYVY", b"YUYV"],
            Planar420 => &[b"YU12"],
            Planar410 => &[b"YUV9"],
        };
        names.iter().map(|name| u32::from_le_bytes(**name))
    }

    pub fn describe(self, index: u32) -> meteor_pixfmt {
        const EIGHT_BITS: [u64; 3] = [0xff_0000, 0xff00, 0xff];
        let (type_, masks, swaps) = match self {
            Rgb555(swaps) => (abi::METEOR_PIXTYPE_RGB, [0x7c00, 0x3e0, 0x1f], swaps),
            Rgb565(swaps) => (abi::METEOR_PIXTYPE_RGB, [0xf800, 0x7e0, 0x1f], swaps),
            Rgb32(swaps) => (abi::METEOR_PIXTYPE_RGB, EIGHT_BITS, swaps),
            Rgb24 => (abi::METEOR_PIXTYPE_RGB, EIGHT_BITS, BYTES),
            Planar422 => (abi::METEOR_PIXTYPE_YUV, EIGHT_BITS, BYTES | SHORTS),
            Packed422 => (abi::METEOR_PIXTYPE_YUV_PACKED, EIGHT_BITS, SHORTS),
            Planar420 | Planar410 => (abi::METEOR_PIXTYPE_YUV_12, EIGHT_BITS, BYTES | SHORTS),
        };
        let bytes_per_pixel = self.bits().div_ceil(8) as u32;
        meteor_pixfmt { index, type_, bytes_per_pixel, masks, swaps, ..abi::zeroed() }
    }
}

/// What happens to a frame on its way into the area.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Conversion {
    swaps: u32,
    /// The sign bits to flip in every four bytes, from `signed_from` onwards.
    signs: u32,
    signed_from: usize,
}

impl Conversion {
    pub fn new(pixels: Pixels, signed_chroma: bool, from: &Format) -> Self {
        let swaps = match pixels {
            Rgb555(swaps) | Rgb565(swaps) => swaps ^ BYTES,
            Rgb32(swaps) => swaps ^ (BYTES | SHORTS),
            Packed422 if from.pixels.fourcc == u32::from_le_bytes(*b"YUYV") => BYTES,
            _ => 0,
        };
        let (signs, signed_from) = match pixels {
            Packed422 if signed_chroma => (0x0080_0080, 0),
            Planar422 | Planar420 | Planar410 if signed_chroma => {
                (0x8080_8080, from.width as usize * from.height as usize)
            }
            _ => (0, 0),
        };
        Self { swaps, signs, signed_from }
    }

    /// Converts the bytes of a frame that start at `at`, a multiple of four. So is the size of a
    /// luma plane, since both its sides are even.
    pub fn apply(self, at: usize, bytes: &mut [u8]) {
        if self.swaps != 0 {
            for group in bytes.as_chunks_mut::<4>().0 {
                let word = u32::from_ne_bytes(*group);
                *group = u32::to_ne_bytes(match self.swaps {
                    BYTES => word.swap_bytes().rotate_left(16),
                    SHORTS => word.rotate_left(16),
                    _ => word.swap_bytes(),
                });
            }
        }
        if self.signs != 0 {
            let chroma = bytes.iter_mut().skip(self.signed_from.saturating_sub(at));
            chroma.zip(self.signs.to_le_bytes().iter().cycle()).for_each(|(byte, s)| *byte ^= s);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::picture::{
        FormatRequest, Interval, Intervals, Mode, PixelFormat, Span, nearest,
    };

    fn convert(pixels: Pixels, signed: bool, from: &[u8; 4], at: usize) -> [u8; 4] {
        let source = PixelFormat::find(u32::from_le_bytes(*from)).unwrap();
        assert!(pixels.fourccs().any(|fourcc| fourcc == source.fourcc));
        let rates = Intervals::listed([Interval::per_second(30)]);
        let mode = Mode::new(source, Span::only(4), Span::only(4), rates);
        let format = nearest([mode].into_iter(), &FormatRequest::default()).unwrap();
        let mut bytes = [1, 2, 3, 4];
        Conversion::new(pixels, signed, &format).apply(at, &mut bytes);
        bytes
    }

    #[test]
    fn rgb_is_little_endian_only_with_every_swap() {
        assert_eq!(convert(Rgb32(BYTES | SHORTS), true, b"XR24", 0), [1, 2, 3, 4]);
        assert_eq!(convert(Rgb32(SHORTS), true, b"XR24", 0), [2, 1, 4, 3]);
        assert_eq!(convert(Rgb32(BYTES), true, b"BGR4", 0), [3, 4, 1, 2]);
        assert_eq!(convert(Rgb32(0), true, b"BGR4", 0), [4, 3, 2, 1]);
        assert_eq!(convert(Rgb555(BYTES), true, b"RGBO", 0), [1, 2, 3, 4]);
        assert_eq!(convert(Rgb565(0), true, b"RGBP", 0), [2, 1, 4, 3]);
    }

    #[test]
    fn only_chroma_changes_its_sign() {
        assert_eq!(convert(Packed422, false, b"UYVY", 0), [1, 2, 3, 4]);
        assert_eq!(convert(Packed422, true, b"YUYV", 0), [0x82, 1, 0x84, 3]);
        assert_eq!(convert(Planar420, true, b"YU12", 12), [1, 2, 3, 4]);
        assert_eq!(convert(Planar420, true, b"YU12", 16), [0x81, 0x82, 0x83, 0x84]);
    }

    #[test]
    fn refuses_two_formats_at_once() {
        for oformat in [
            abi::METEOR_GEO_RGB16 | abi::METEOR_GEO_RGB24,
            abi::METEOR_GEO_YUV_PACKED | abi::METEOR_GEO_YUV_12,
            abi::METEOR_GEO_YUV_422 | abi::METEOR_GEO_YUV_12 | abi::METEOR_GEO_YUV_9,
        ] {
            assert_eq!(Pixels::from_oformat(oformat, Dialect::Bktr), Err(Errno::EINVAL));
        }
    }
}
