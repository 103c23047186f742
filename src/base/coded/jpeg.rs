// SPDX-License-Identifier: BSD-2-Clause
//! Follows a JPEG's markers. It skips the segments, since one may hold a thumbnail's markers.

const START_OF_IMAGE: u8 = 0xd8;
const END_OF_IMAGE: u8 = 0xd9;
const START_OF_SCAN: u8 = 0xda;

#[derive(Clone, Copy, Default, PartialEq)]
enum Expecting {
    #[default]
    Marker,
    Code,
    LengthHigh,
    LengthLow(u8),
    Segment(u16),
    /// The image has ended, or is no JPEG.
    NextImage,
    NextImageCode,
}

#[derive(Clone, Copy, Default)]
pub struct Markers {
    expecting: Expecting,
    /// Coded data may come between markers.
    has_scan: bool,
    seen: usize,
}

impl Markers {
    /// Returns where the next image starts, once that shows.
    pub fn next(&mut self, byte: u8) -> Option<usize> {
        use Expecting::*;

        self.seen += 1;
        let segment = |left| if left == 0 { Marker } else { Segment(left) };
        self.expecting = match (self.expecting, byte) {
            (Code | NextImageCode, START_OF_IMAGE) if self.seen > 2 => return Some(self.seen - 2),
            (Marker | Code, 0xff) => Code,
            (Marker, _) if self.has_scan => Marker,
            (Marker, _) | (Code, END_OF_IMAGE) => NextImage,
            // A stuffed zero, and the markers that have no segment.
            (Code, 0 | 1 | 0xd0..=START_OF_IMAGE) => Marker,
            (Code, _) => {
                self.has_scan |= byte == START_OF_SCAN;
                LengthHigh
            }
            (LengthHigh, _) => LengthLow(byte),
            (LengthLow(high), _) => segment(u16::from_be_bytes([high, byte]).saturating_sub(2)),
            (Segment(left), _) => segment(left - 1),
            (NextImage | NextImageCode, 0xff) => NextImageCode,
            (NextImage | NextImageCode, _) => NextImage,
        };
        None
    }

    /// A last byte of 0xff could be the next image's first.
    pub fn is_over(&self) -> bool {
        self.expecting == Expecting::NextImage
    }
}
