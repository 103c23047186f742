// SPDX-License-Identifier: BSD-2-Clause
//! The test card's picture.
//!
//! Colour bars fill the top three quarters and move left. Below them is the frame's number in
//! decimal, and the last sixteenth has it in binary: 32 cells, white for 1, the highest bit first.
//! A second source shows as an inset at the upper right.

use core::ops::Range;

use crate::base::Result;
use crate::base::picture::paint::{Color, Picture};

const BARS: [[u8; 3]; 8] = [
    [191, 191, 191],
    [191, 191, 0],
    [0, 191, 191],
    [0, 191, 0],
    [191, 0, 191],
    [191, 0, 0],
    [0, 0, 191],
    [0, 0, 0],
];

/// Three dots across and five down, a row to each octal digit.
const DIGITS: [u16; 10] =
    [0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717];
const DIGIT_COUNT: u32 = 6;

/// The picture is laid out on a grid of this many rows and columns.
const ROWS: u32 = 48;
const COLUMNS: usize = 64;
const INSET_ROWS: Range<u32> = 3..18;
const INSET_COLUMNS: Range<usize> = 40..60;
const BAR_ROWS: Range<u32> = 0..36;
const DIGIT_ROWS: Range<u32> = 38..43;
const BIT_ROWS: Range<u32> = 45..48;

#[derive(Clone, Copy)]
pub(super) struct Knobs {
    pub brightness: i32,
    pub contrast: i32,
    pub saturation: i32,
    /// In degrees.
    pub hue: i32,
}

/// Bhaskara's approximation, with 1024 for one.
fn sine(degrees: i32) -> i32 {
    let degrees = degrees.rem_euclid(360);
    let product = degrees % 180 * (180 - degrees % 180);
    let magnitude = (4096 * product).checked_div(40500 - product).unwrap_or(0);
    if degrees < 180 { magnitude } else { -magnitude }
}

impl Knobs {
    fn apply(&self, color: Color) -> Color {
        let [y, cb, cr] = color.ycbcr().map(i32::from);
        let y = (y - 16) * self.contrast / 128 + 16 + self.brightness - 128;
        let (cb, cr, sin, cos) = (cb - 128, cr - 128, sine(self.hue), sine(self.hue + 90));
        let chroma = |rotated: i32| (rotated * self.saturation / (128 * 1024) + 128).clamp(16, 240);
        let adjusted = [y.clamp(16, 235), chroma(cb * cos - cr * sin), chroma(cb * sin + cr * cos)];
        Color::from_ycbcr(adjusted.map(|value| value as u8))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Source {
    /// Each port starts the bars at another colour.
    pub port: u32,
    pub knobs: Knobs,
    pub still: bool,
}

impl Source {
    /// The bars go round once in 256 frames.
    fn draw_bars(&self, frame: u32, row: &mut [Color]) {
        let colors = BARS.map(|rgb| self.knobs.apply(Color::from_rgb(rgb)));
        let moved = if self.still { 0 } else { frame as usize % 256 };
        let (width, shift) = (row.len(), moved + 32 * self.port as usize);
        for (x, pixel) in row.iter_mut().enumerate() {
            let bar = ((x * 256).checked_div(width).unwrap_or(0) + shift) / 32 % BARS.len();
            *pixel = colors.get(bar).copied().unwrap_or(Color::BLACK);
        }
    }
}

pub(super) struct Scene {
    width: usize,
    height: u32,
    frame: u32,
    main: Option<Source>,
    inset: Option<Source>,
}

impl Scene {
    pub fn new(width: u32, height: u32, frame: u32, sources: [Option<Source>; 2]) -> Self {
        let mut active = sources.into_iter().flatten();
        Self { width: width as usize, height, frame, main: active.next(), inset: active.next() }
    }

    fn grid_row(&self, y: u32) -> u32 {
        (y * ROWS).checked_div(self.height).unwrap_or(0)
    }

    fn columns<'a>(&self, row: &'a mut [Color], columns: Range<usize>) -> &'a mut [Color] {
        let pixels = columns.start * self.width / COLUMNS..columns.end * self.width / COLUMNS;
        row.get_mut(pixels).unwrap_or_default()
    }

    fn is_lit(&self, grid_row: u32, column: u32) -> bool {
        if BIT_ROWS.contains(&grid_row) {
            return self.frame >> (31 - column / 2) & 1 == 1;
        }
        let Some(dot) = column.checked_sub(20).filter(|_| DIGIT_ROWS.contains(&grid_row)) else {
            return false;
        };
        let Some(place) = (DIGIT_COUNT - 1).checked_sub(dot / 4) else { return false };
        let digit = self.frame.checked_div(10u32.pow(place)).unwrap_or(0) % 10;
        let glyph = DIGITS.get(digit as usize).copied().unwrap_or(0);
        dot % 4 < 3 && glyph >> (3 * (DIGIT_ROWS.end - 1 - grid_row) + 2 - dot % 4) & 1 == 1
    }
}

impl Picture for Scene {
    fn band(&self, y: u32) -> u32 {
        match self.grid_row(y) {
            row if INSET_ROWS.contains(&row) && self.inset.is_some() => INSET_ROWS.start,
            row if BAR_ROWS.contains(&row) => BAR_ROWS.start,
            row if BIT_ROWS.contains(&row) => BIT_ROWS.start,
            row => row,
        }
    }

    fn draw_row(&mut self, y: u32, row: &mut [Color]) -> Result {
        let grid_row = self.grid_row(y);
        row.fill(Color::BLACK);
        if !BAR_ROWS.contains(&grid_row) {
            for column in (0..COLUMNS).filter(|&column| self.is_lit(grid_row, column as u32)) {
                self.columns(row, column..column + 1).fill(Color::from_rgb([255; 3]));
            }
        } else if let Some(main) = &self.main {
            main.draw_bars(self.frame, row);
        }
        if let Some(inset) = self.inset.filter(|_| INSET_ROWS.contains(&grid_row)) {
            inset.draw_bars(self.frame, self.columns(row, INSET_COLUMNS));
        }
        Ok(())
    }
}
