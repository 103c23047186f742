// SPDX-License-Identifier: BSD-2-Clause
//! Reads the source a row at a time, and keeps the latest rows of each channel apart.

use alloc::vec::Vec;
use core::iter::zip;
use core::ops::Range;

use super::channel::{Bits, Channel};
use super::kernels::Shuffle;
use super::{BLOCK, Kernels, scratch};
use crate::base::picture::{Format, PlacedPlane};
use crate::base::platform::Memory;
use crate::base::{Errno, Result, fallible};

/// With this many rows kept, none is read twice until a channel shrinks to a quarter.
const KEPT: usize = 8;

/// The latest rows of one channel.
struct Ring {
    index: usize,
    channel: Channel,
    length: usize,
    samples: Vec<u8>,
}

impl Ring {
    fn place(&self, y: usize) -> Range<usize> {
        y % KEPT * self.length..(y % KEPT + 1) * self.length
    }
}

pub struct SourcePlane {
    placed: PlacedPlane,
    /// The bytes of a row without its padding.
    used: usize,
    /// One row as it is in the frame. Empty if the plane has only one channel.
    woven: Vec<u8>,
    rings: Vec<Ring>,
    kept: [Option<u16>; KEPT],
}

impl SourcePlane {
    pub fn all(format: &Format) -> Result<Vec<Self>> {
        let planes = format.planes().enumerate();
        fallible::collect(planes.map(|(index, placed)| Self::new(format, index, placed)))
    }

    fn new(format: &Format, plane: usize, placed: PlacedPlane) -> Result<Self> {
        let (mut rings, mut woven) = (Vec::new(), 0);
        for (index, channel) in Channel::all(format.pixels).into_iter().enumerate() {
            let Some(channel) = channel.filter(|channel| channel.plane == plane) else { continue };
            let length = (channel.grid(format.width, 1).0 as usize).next_multiple_of(BLOCK);
            let samples = scratch(length * KEPT.min(placed.rows as usize) + Shuffle::SPAN)?;
            fallible::push(&mut rings, Ring { index, channel, length, samples })?;
            if channel.step > 1 {
                woven = woven.max(length * channel.step);
            }
        }
        let used = placed.plane.stride(format.width);
        Ok(Self { placed, used, woven: scratch(woven)?, rings, kept: [None; KEPT] })
    }

    pub fn start_frame(&mut self) {
        self.kept = [None; KEPT];
    }

    /// Makes row `y` available to [`Self::rows`].
    #[inline]
    pub fn fetch(&mut self, kernels: &dyn Kernels, memory: &impl Memory, y: usize) -> Result {
        let kept = self.kept.get_mut(y % KEPT).ok_or(Errno::EINVAL)?;
        if kept.replace(y as u16) == Some(y as u16) {
            Ok(())
        } else {
            self.read(kernels, memory, y)
        }
    }

    fn read(&mut self, kernels: &dyn Kernels, memory: &impl Memory, y: usize) -> Result {
        let at = self.placed.start + y * self.placed.stride;
        if let Some(woven) = self.woven.get_mut(..self.used) {
            memory.read(at, woven)?;
        }
        let bits = Bits::all(self.placed.plane);
        for ring in &mut self.rings {
            let (place, Channel { step, offset, .. }) = (ring.place(y), ring.channel);
            let row = ring.samples.get_mut(place).ok_or(Errno::EINVAL)?;
            if let Some(bits) = bits.as_ref().and_then(|bits| bits.get(ring.index)) {
                for (sample, &pixel) in zip(row, self.woven.as_chunks().0) {
                    *sample = bits.extract(u16::from_le_bytes(pixel));
                }
            } else if step == 1 {
                memory.read(at, row.get_mut(..self.used).ok_or(Errno::EINVAL)?)?;
            } else {
                kernels.pick(&self.woven, step, offset, row);
            }
        }
        Ok(())
    }

    /// Each is followed by enough other bytes for a [`Shuffle`].
    pub fn rows(&self, channel: usize, wanted: [usize; 4]) -> [&[u8]; 4] {
        let Some(ring) = self.rings.iter().find(|ring| ring.index == channel) else {
            return [&[]; 4];
        };
        wanted.map(|y| ring.samples.get(ring.place(y).start..).unwrap_or(&[]))
    }
}
