// SPDX-License-Identifier: BSD-2-Clause
//! Frames that prove themselves whole, and reading pixels without the core's help.

use crate::v4l2_pix_format;

/// A pixel format and a size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub fourcc: u32,
    pub width: u32,
    pub height: u32,
}

pub const SMALL: Shape = Shape::new(b"YUYV", 64, 48);
/// The bytes in a frame of [`SMALL`], which do not fill their last page.
pub const SMALL_SIZE: usize = 64 * 48 * 2;
pub const QVGA: Shape = Shape::new(b"YUYV", 320, 240);

impl std::fmt::Debug for Shape {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} {}x{}", self.fourcc.to_le_bytes().escape_ascii(), self.width, self.height)
    }
}

impl From<v4l2_pix_format> for Shape {
    fn from(format: v4l2_pix_format) -> Self {
        Self { fourcc: format.pixelformat, width: format.width, height: format.height }
    }
}

impl Shape {
    pub const fn new(fourcc: &[u8; 4], width: u32, height: u32) -> Self {
        Self { fourcc: u32::from_le_bytes(*fourcc), width, height }
    }

    pub const fn encoded(self, fourcc: &[u8; 4]) -> Self {
        Self::new(fourcc, self.width, self.height)
    }

    /// The bytes in a tightly packed frame.
    pub fn size(self) -> usize {
        let (width, height) = (self.width as usize, self.height as usize);
        let (area, pairs) = (width * height, width.div_ceil(2));
        match &self.fourcc.to_le_bytes() {
            b"GREY" => area,
            b"YU12" | b"YV12" | b"NV12" | b"NV21" => area + 2 * pairs * height.div_ceil(2),
            b"YUYV" | b"UYVY" => 4 * pairs * height,
            b"422P" => area + 2 * pairs * height,
            b"RGBO" | b"RGBP" | b"Y16 " => 2 * area,
            b"RGB3" | b"BGR3" => 3 * area,
            b"RGB4" | b"BGR4" => 4 * area,
            _ => panic!("no fixed size for {self:?}"),
        }
    }

    /// The colour of one pixel, as red, green and blue. YUV is BT.601 in the studio range.
    pub fn rgb(self, frame: &[u8], x: u32, y: u32) -> [u8; 3] {
        let (x, y, width) = (x as usize, y as usize, self.width as usize);
        let (at, area) = (y * width + x, width * self.height as usize);
        let (pair, quad) = (at / 2 * 4, y / 2 * (width / 2) + x / 2);
        let pick = |places: [usize; 3]| places.map(|place| frame[place]);
        let bits = |shift: u32, count: u32| {
            let word = u32::from(frame[2 * at]) | u32::from(frame[2 * at + 1]) << 8;
            ((word >> shift) % (1 << count) * 255 / ((1 << count) - 1)) as u8
        };
        match &self.fourcc.to_le_bytes() {
            b"YUYV" => from_yuv(pick([2 * at, pair + 1, pair + 3])),
            b"UYVY" => from_yuv(pick([2 * at + 1, pair, pair + 2])),
            b"YU12" => from_yuv(pick([at, area + quad, area * 5 / 4 + quad])),
            b"NV12" => from_yuv(pick([at, area + 2 * quad, area + 2 * quad + 1])),
            b"RGB3" => pick([3 * at, 3 * at + 1, 3 * at + 2]),
            b"BGR3" => pick([3 * at + 2, 3 * at + 1, 3 * at]),
            b"RGB4" => pick([4 * at + 1, 4 * at + 2, 4 * at + 3]),
            b"BGR4" => pick([4 * at + 2, 4 * at + 1, 4 * at]),
            b"RGBO" => [bits(10, 5), bits(5, 5), bits(0, 5)],
            b"RGBP" => [bits(11, 5), bits(5, 6), bits(0, 5)],
            b"GREY" => [frame[at]; 3],
            _ => panic!("cannot read {self:?}"),
        }
    }

    pub fn is_black(self, frame: &[u8]) -> bool {
        let is_dark = |x, y| self.rgb(frame, x, y) == [0; 3];
        frame.len() == self.size()
            && (0..self.height).all(|y| (0..self.width).all(|x| is_dark(x, y)))
    }

    /// The colour in a cell of the test card's grid, which has 64 columns and 48 rows.
    pub fn cell(self, frame: &[u8], column: u32, row: u32) -> [u8; 3] {
        self.rgb(frame, (2 * column + 1) * self.width / 128, (2 * row + 1) * self.height / 96)
    }

    /// The number that the test card draws in binary along the bottom.
    #[track_caller]
    pub fn counter(self, frame: &[u8]) -> u32 {
        (0..32).fold(0, |number, bit| {
            let color = self.cell(frame, 2 * bit, 46);
            assert!(is_near(color, [0; 3]) || is_near(color, [255; 3]), "bit {bit} is {color:?}");
            number << 1 | u32::from(color[0] > 127)
        })
    }
}

fn from_yuv(yuv: [u8; 3]) -> [u8; 3] {
    let [y, u, v] = yuv.map(i32::from);
    let (y, u, v) = (1164 * (y - 16), u - 128, v - 128);
    [y + 1596 * v, y - 392 * u - 813 * v, y + 2017 * u]
        .map(|c| ((c + 500) / 1000).clamp(0, 255) as u8)
}

/// Allows for rounding, down to five bits a colour.
pub fn is_near(color: [u8; 3], wanted: [u8; 3]) -> bool {
    color.iter().zip(wanted).all(|(&seen, wanted)| seen.abs_diff(wanted) <= 10)
}

/// A frame in which every word depends on its place and on `number`.
pub fn numbered(number: u32, size: usize) -> Vec<u8> {
    let word = |at: u32| number.wrapping_add(at.wrapping_mul(0x9e37_79b1));
    let words: Vec<u32> = (0..size.div_ceil(4) as u32).map(word).collect();
    bytemuck::cast_slice(&words)[..size].to_vec()
}

/// The number of an intact frame from [`numbered`].
pub fn number_of(frame: &[u8]) -> Option<u32> {
    let number = u32::from_ne_bytes(*frame.first_chunk()?);
    (frame == numbered(number, frame.len())).then_some(number)
}
