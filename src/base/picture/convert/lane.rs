// SPDX-License-Identifier: BSD-2-Clause
//! One channel of the source, scaled to the samples of a target channel: first down, then across.

use alloc::vec::Vec;
use core::iter::zip;
use core::num::NonZeroU32;

use super::channel::Channel;
use super::kernels::{FRACTION_BITS, Shuffle, WEIGHT_BITS};
use super::source::SourcePlane;
use super::{BLOCK, Filter, Framing, Kernels, Mix, Scalar, scratch};
use crate::base::picture::Format;
use crate::base::platform::Memory;
use crate::base::{Errno, Result};

/// What a lane is to make.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub channel: usize,
    /// Samples across and down.
    pub grid: (u32, u32),
    /// Rows of the picture to a row of the lane.
    pub down: NonZeroU32,
    /// Whether rounding to a byte between the two filters would lose too much.
    pub is_deep: bool,
}

enum Across {
    Unchanged,
    /// With room for the row as bytes.
    Shuffle(Shuffle, Vec<u8>),
    Filter(Filter),
}

pub struct Lane {
    pub route: Route,
    pub row: Vec<i16>,
    plane: usize,
    down: Filter,
    across: Across,
    /// The row between the two filters.
    blended: Vec<i16>,
}

impl Across {
    fn new(width: u32, route: &Route, is_flipped: bool) -> Result<Self> {
        let filter = |bits| Filter::new(width, route.grid.0, is_flipped, bits);
        if width == route.grid.0 && !is_flipped {
            return Ok(Self::Unchanged);
        }
        if !route.is_deep
            && let Some(shuffle) = Shuffle::new(&filter(FRACTION_BITS)?)?
        {
            return Ok(Self::Shuffle(shuffle, scratch(width as usize + Shuffle::SPAN)?));
        }
        filter(WEIGHT_BITS).map(Self::Filter)
    }
}

impl Lane {
    pub fn new(from: &Format, route: Route, framing: Framing) -> Result<Self> {
        let input = Channel::all(from.pixels).get(route.channel).copied().flatten();
        let input = input.ok_or(Errno::EINVAL)?;
        let (width, height) = input.grid(from.width, from.height);
        let across = Across::new(width, &route, framing.flip_across)?;
        let blended = scratch(match &across {
            Across::Unchanged => 0,
            Across::Shuffle(..) => width as usize,
            Across::Filter(filter) => filter.reach().max(width as usize),
        })?;
        let down = Filter::new(height, route.grid.1, framing.flip_down, FRACTION_BITS)?;
        let row = scratch(route.grid.0 as usize)?;
        Ok(Self { route, row, plane: input.plane, down, across, blended })
    }

    /// Makes the row that starts at row `y` of the picture.
    pub fn advance(
        &mut self,
        kernels: &dyn Kernels,
        memory: &impl Memory,
        planes: &mut [SourcePlane],
        y: u32,
    ) -> Result {
        let plane = planes.get_mut(self.plane).ok_or(Errno::EINVAL)?;
        let (channel, is_last) = (self.route.channel, matches!(self.across, Across::Unchanged));
        let mut adds = false;
        for (start, weights) in self.down.taps((y / self.route.down) as usize) {
            // A row without weight may lie outside the frame, so another stands in for it.
            let Some(first) = weights.iter().position(|&weight| weight != 0) else { continue };
            let mut wanted = [start + first; 4];
            for (tap, (wanted, weight)) in zip(&mut wanted, weights).enumerate() {
                if weight != 0 {
                    *wanted = start + tap;
                    plane.fetch(kernels, memory, *wanted)?;
                }
            }
            let rows = plane.rows(channel, wanted);
            if let (Across::Shuffle(shuffle, bytes), 1) = (&mut self.across, self.down.quads()) {
                // The common case needs no row of fractions, and a lone row no blending.
                let [mut row, ..] = rows;
                if !weights.contains(&(1 << FRACTION_BITS)) {
                    kernels.blend_bytes(rows, weights, bytes);
                    row = bytes;
                }
                kernels.shuffle(row, shuffle, &mut self.row);
                return Ok(());
            }
            let blended = if is_last { &mut self.row } else { &mut self.blended };
            kernels.blend(rows, weights, adds, blended);
            adds = true;
        }
        match &mut self.across {
            Across::Unchanged => {}
            Across::Shuffle(shuffle, bytes) => {
                kernels.mix([&self.blended; 3], &Mix::ROUNDING, bytes);
                kernels.shuffle(bytes, shuffle, &mut self.row);
            }
            // Vector code would spend most of its time on the rest of the block.
            Across::Filter(filter) if filter.outputs() < BLOCK / 4 => {
                Scalar.resample(&self.blended, filter, &mut self.row);
            }
            Across::Filter(filter) => kernels.resample(&self.blended, filter, &mut self.row),
        }
        Ok(())
    }
}
