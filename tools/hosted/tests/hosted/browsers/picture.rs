// SPDX-License-Identifier: BSD-2-Clause
//! What producers send, and how that must look in a browser.

use std::fs;
use std::path::Path;

pub type Colour = [u8; 3];

/// Rounding stays within this. A wrong matrix or range does not.
const TOLERANCE: u8 = 4;
/// How many pixels on each side of an edge may be blurred by scaling and by shared chroma.
const BLUR: f64 = 5.0;
/// The distance between the pixels that are checked.
const STEP: usize = 3;
const BLACK: Colour = [0; 3];

/// Four quadrants of plain colour, in reading order.
#[derive(Clone, Copy, Debug)]
pub struct Scene {
    pub size: [usize; 2],
    pub colours: [Colour; 4],
}

impl Scene {
    pub const BLANK: Self = Self { size: [1, 1], colours: [BLACK; 4] };

    pub fn rgb(&self) -> Vec<u8> {
        let [width, height] = self.size;
        let row = |left: Colour, right: Colour| {
            [left.repeat(width / 2), right.repeat(width - width / 2)].concat()
        };
        let [first, second, third, fourth] = self.colours;
        [row(first, second).repeat(height / 2), row(third, fourth).repeat(height - height / 2)]
            .concat()
    }

    /// The colour of a pixel when the scene is fitted into a frame, in proportion and centred.
    /// There is none near an edge.
    fn fitted(&self, frame: [usize; 2], pixel: [usize; 2]) -> Option<Colour> {
        let ratio = |axis: usize| frame[axis] as f64 / self.size[axis] as f64;
        let scale = ratio(0).min(ratio(1));
        let (mut quadrant, mut is_in_bar) = (0, false);
        for axis in 0..2 {
            let from_centre = pixel[axis] as f64 + 0.5 - frame[axis] as f64 / 2.0;
            let beyond_scene = from_centre.abs() - self.size[axis] as f64 * scale / 2.0;
            if from_centre.abs() < BLUR || beyond_scene.abs() < BLUR {
                return None;
            }
            quadrant += usize::from(from_centre > 0.0) << axis;
            is_in_bar |= beyond_scene > 0.0;
        }
        Some(if is_in_bar { BLACK } else { self.colours[quadrant] })
    }
}

/// Pixels that the page has read back.
pub struct Picture {
    pub size: [usize; 2],
    pub rgba: Vec<u8>,
}

impl Picture {
    /// Describes the first pixel that is not the scene's, or its black bars'.
    pub fn difference(&self, scene: &Scene) -> Option<String> {
        let [width, height] = self.size;
        let along = |side| (0..side).step_by(STEP);
        along(height).flat_map(|y| along(width).map(move |x| [x, y])).find_map(|[x, y]| {
            let wanted = scene.fitted(self.size, [x, y])?;
            let seen = &self.rgba[4 * (y * width + x)..][..4];
            let is_close = (0..3).all(|i| wanted[i].abs_diff(seen[i]) <= TOLERANCE);
            // A canvas on which nothing was drawn is black too, but transparent.
            let is_right = is_close && seen[3] == u8::MAX;
            (!is_right).then(|| format!("{x},{y} is {seen:?} and not {wanted:?}"))
        })
    }

    pub fn save_as_pam(&self, path: &Path) {
        let [width, height] = self.size;
        let header = format!(
            "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\n"
        );
        fs::write(path, [header.as_bytes(), &self.rgba].concat()).unwrap();
    }
}
