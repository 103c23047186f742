// SPDX-License-Identifier: BSD-2-Clause
//! What both decoders do to a line: sample it, apply the picture knobs, and pack the bytes.

use crate::scene::{self, EXTENT, Scene};

/// What a decoder shows while it has no signal.
const BLUE: [u8; 3] = [41, 240, 110];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Knobs {
    /// In steps of luma.
    pub brightness: f32,
    pub contrast: f32,
    pub cb_gain: f32,
    pub cr_gain: f32,
    pub hue_degrees: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    Bgrx,
    Bgr,
    Rgb565,
    Rgb555,
    Yuyv,
    Uyvy,
    Grey,
    /// With one chroma sample for this many pixels.
    Planar(usize),
}

/// A line's bytes. Only planar packings fill the second and third plane.
pub(crate) type Planes = [Vec<u8>; 3];

/// All that decides a line's bytes but its height in the picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sampler {
    pub scene: Option<Scene>,
    /// Every row is like the first.
    pub only_bars: bool,
    pub pixels: usize,
    /// The left edge of the first pixel and the width of each, as parts of the picture's width.
    pub left: f32,
    pub step: f32,
    pub knobs: Knobs,
    pub packing: Packing,
    pub removes_gamma: bool,
    pub signed_chroma: bool,
    pub swaps_chroma: bool,
    /// Each byte moves to its position XOR this.
    pub byte_swap: usize,
}

/// Paints the lines of one field.
#[derive(Debug)]
pub(crate) struct Painter {
    sampler: Sampler,
    row: Option<i32>,
    planes: Planes,
}

impl Painter {
    pub fn new(sampler: Sampler) -> Self {
        Self { sampler, row: None, planes: Planes::default() }
    }

    /// Line `line` of a picture that has `lines` in both fields together.
    pub fn line(&mut self, line: i32, lines: u32) -> &Planes {
        let line = if self.sampler.only_bars { 0 } else { line };
        let row = Scene::first_like((2 * line + 1) * (EXTENT / 2) / lines as i32);
        if self.row.replace(row) != Some(row) {
            self.planes = self.sampler.pack(&self.sampler.sample(row));
        }
        &self.planes
    }
}

impl Sampler {
    fn sample(&self, row: i32) -> Vec<[u8; 3]> {
        let Some(scene) = self.scene else { return vec![BLUE; self.pixels] };
        let Knobs { brightness, contrast, cb_gain, cr_gain, hue_degrees } = self.knobs;
        let (sine, cosine) = hue_degrees.to_radians().sin_cos();
        let sample = |pixel: usize| {
            let x = (self.left + (pixel as f32 + 0.5) * self.step) * EXTENT as f32;
            let [y, cb, cr] = scene::ycbcr(scene.color(x as i32, row)).map(|value| value as f32);
            let (cb, cr) = (cb - 128.0, cr - 128.0);
            let y = (y - 16.0) * contrast + 16.5 + brightness;
            let turned = [(cb * cosine - cr * sine) * cb_gain, (cb * sine + cr * cosine) * cr_gain];
            let [cb, cr] = turned.map(|chroma| (chroma + 128.5) as u8);
            if self.swaps_chroma { [y as u8, cr, cb] } else { [y as u8, cb, cr] }
        };
        (0..self.pixels).map(sample).collect()
    }

    fn bgr(&self, &[y, cb, cr]: &[u8; 3]) -> [u8; 3] {
        let (y, cb, cr) = (298 * (i32::from(y) - 16), i32::from(cb) - 128, i32::from(cr) - 128);
        [y + 516 * cb, y - 100 * cb - 208 * cr, y + 409 * cr].map(|scaled| {
            let value = ((scaled + 128) >> 8).clamp(0, 255) as u8;
            let linear = || ((f32::from(value) / 255.0).powf(2.2) * 255.0) as u8;
            if self.removes_gamma { linear() } else { value }
        })
    }

    fn pack(&self, pixels: &[[u8; 3]]) -> Planes {
        let sign = if self.signed_chroma { 0x80 } else { 0 };
        let rgb16 = |green_bits: u16| {
            let words = pixels.iter().map(|pixel| self.bgr(pixel).map(u16::from));
            let word = |[b, g, r]: [u16; 3]| {
                (r >> 3) << (5 + green_bits) | (g >> (8 - green_bits)) << 5 | b >> 3
            };
            words.flat_map(|bgr| word(bgr).to_le_bytes()).collect()
        };
        let pairs = pixels.chunks_exact(2).map(|two| {
            let [y, cb, cr] = two[0];
            [y, cb ^ sign, two[1][0], cr ^ sign]
        });
        let colors = pixels.iter().map(|pixel| self.bgr(pixel));
        let mut first: Vec<u8> = match self.packing {
            Packing::Bgrx => colors.flat_map(|[b, g, r]| [b, g, r, 0]).collect(),
            Packing::Bgr => colors.flatten().collect(),
            Packing::Rgb565 => rgb16(6),
            Packing::Rgb555 => rgb16(5),
            Packing::Yuyv => pairs.flatten().collect(),
            Packing::Uyvy => pairs.flat_map(|[y0, cb, y1, cr]| [cb, y0, cr, y1]).collect(),
            Packing::Grey | Packing::Planar(_) => pixels.iter().map(|pixel| pixel[0]).collect(),
        };
        if self.byte_swap != 0 {
            for word in first.chunks_exact_mut(4) {
                let swapped = [0, 1, 2, 3].map(|position| word[position ^ self.byte_swap]);
                word.copy_from_slice(&swapped);
            }
        }
        let chroma = |component: usize| match self.packing {
            Packing::Planar(n) => pixels.iter().step_by(n).map(|p| p[component] ^ sign).collect(),
            _ => Vec::new(),
        };
        [first, chroma(1), chroma(2)]
    }
}
