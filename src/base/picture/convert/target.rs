// SPDX-License-Identifier: BSD-2-Clause
//! Weaves a row of each channel into the target's planes, and draws the bars.

use alloc::vec::Vec;
use core::iter::zip;

use super::channel::{Bits, Channel};
use super::{BLOCK, Kernels, Scalar, colors, scratch};
use crate::base::picture::pixel::{Plane, Sample};
use crate::base::picture::{Format, PlacedPlane, Rect};
use crate::base::platform::Memory;
use crate::base::{Errno, Result, fallible};

pub struct Target {
    planes: Vec<PlacedPlane>,
    window: Rect,
    black: [u8; 3],
    /// The row of each channel that is to be written next.
    pub channels: [Vec<u8>; 3],
    /// Whether the second channel is the low byte of the first.
    has_low_byte: bool,
    opaque: Vec<u8>,
    /// The even and the odd bytes of a row with four bytes to a group.
    halves: [Vec<u8>; 2],
    woven: Vec<u8>,
}

impl Target {
    pub fn new(format: &Format, window: Rect, has_low_byte: bool) -> Result<Self> {
        // Whole blocks even of half as many samples.
        let length = (format.width as usize).next_multiple_of(2 * BLOCK);
        let groups = || format.pixels.planes().iter().map(|plane| plane.group);
        let widest = groups().map(<[_]>::len).max().unwrap_or(0);
        let half = || scratch(if widest == 4 { 2 * length } else { 0 });
        let is_opaque = groups().any(|group| group.contains(&Sample::Opaque));
        let row = |channel: Option<Channel>| {
            let samples = channel.map_or(0, |channel| channel.grid(window.width, 1).0);
            scratch(samples as usize)
        };
        let [first, second, third] = Channel::all(format.pixels);
        let black = |channel| colors::black(format, channel);
        Ok(Self {
            planes: fallible::collect(format.planes().map(Ok))?,
            window,
            black: [black(0), black(1), black(2)],
            channels: [row(first)?, row(second)?, row(third)?],
            has_low_byte,
            opaque: fallible::filled(if is_opaque { length } else { 0 }, || 0xff)?,
            halves: [half()?, half()?],
            woven: scratch(widest * length)?,
        })
    }

    /// Writes the planes that have a row starting at row `y` of the picture.
    pub fn write_row(&mut self, kernels: &dyn Kernels, memory: &impl Memory, y: u32) -> Result {
        let Rect { left, top, width, .. } = self.window;
        // A half-used last group repeats its luma.
        let [luma, ..] = &mut self.channels;
        if let Some([last, unused, ..]) = luma.get_mut((width as usize).saturating_sub(1)..) {
            *unused = *last;
        }
        for index in 0..self.planes.len() {
            let PlacedPlane { plane, start, stride, .. } =
                *self.planes.get(index).ok_or(Errno::EINVAL)?;
            if y % plane.rows == 0 {
                let at = start + ((top + y) / plane.rows) as usize * stride + plane.stride(left);
                let row = self.weave(kernels, plane).get(..plane.stride(width));
                memory.write(at, row.ok_or(Errno::EINVAL)?)?;
            }
        }
        Ok(())
    }

    pub fn draw_bars(&mut self, memory: &impl Memory) -> Result {
        let Rect { left, top, width, height } = self.window;
        for index in 0..self.planes.len() {
            let PlacedPlane { plane, start, stride, rows } =
                *self.planes.get(index).ok_or(Errno::EINVAL)?;
            let (before, after) = (plane.stride(left), plane.stride(left + width));
            let covered = plane.height(top)..plane.height(top + height);
            if (before, after) == (0, stride) && covered == (0..rows) {
                continue;
            }
            let black = self.black_row(plane, stride)?;
            for y in 0..rows {
                let bars = if covered.contains(&y) {
                    [0..before, after..stride]
                } else {
                    [0..stride, 0..0]
                };
                for bar in bars.into_iter().filter(|bar| !bar.is_empty()) {
                    let at = start + y as usize * stride + bar.start;
                    memory.write(at, black.get(bar).ok_or(Errno::EINVAL)?)?;
                }
            }
        }
        Ok(())
    }

    fn black_row(&mut self, plane: &Plane, size: usize) -> Result<&[u8]> {
        for (row, black) in zip(&mut self.channels, self.black) {
            row.fill(black);
        }
        // Twelve bytes are whole groups of any plane.
        let pattern = *self.weave(&Scalar, plane).first_chunk::<12>().ok_or(Errno::EINVAL)?;
        let row = self.woven.get_mut(..size).ok_or(Errno::EINVAL)?;
        let (whole, rest) = row.as_chunks_mut();
        whole.fill(pattern);
        zip(rest, pattern).for_each(|(byte, black)| *byte = black);
        Ok(row)
    }

    fn weave(&mut self, kernels: &dyn Kernels, plane: &Plane) -> &[u8] {
        let Self { channels: [first, second, third], opaque, halves: [even, odd], woven, .. } =
            self;
        let row = |sample| match sample {
            Sample::Cb | Sample::Green => second.as_slice(),
            Sample::Cr | Sample::Blue => third,
            Sample::Opaque => opaque,
            _ => first,
        };
        if let Some([red, green, blue]) = Bits::all(plane) {
            let alpha = if plane.group.contains(&Sample::Rgb555High) { 0x8000 } else { 0 };
            let samples = zip(&*first, zip(&*second, &*third));
            for (pixel, (&r, (&g, &b))) in zip(woven.as_chunks_mut().0, samples) {
                *pixel = (alpha | red.place(r) | green.place(g) | blue.place(b)).to_le_bytes();
            }
            return woven;
        }
        match *plane.group {
            [only] => return row(only),
            [_, _] if self.has_low_byte => kernels.weave2([second, first], woven),
            [a, b] => kernels.weave2([row(a), row(b)], woven),
            [a, b, c] => kernels.weave3([row(a), row(b), row(c)], woven),
            [a, b, c, d] => {
                let halves = [(a, c, even), (b, d, odd)].map(|(one, other, half)| match one {
                    Sample::Luma(_) => first.as_slice(),
                    _ => {
                        kernels.weave2([row(one), row(other)], half);
                        half
                    }
                });
                kernels.weave2(halves, woven);
            }
            _ => {}
        }
        woven
    }
}
