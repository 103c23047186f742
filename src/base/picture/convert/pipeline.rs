// SPDX-License-Identifier: BSD-2-Clause
//! Scales the source's channels to the target's, and mixes them, a row at a time.

use alloc::vec::Vec;
use core::iter::zip;
use core::num::NonZeroU32;

use super::channel::{Channel, is_grey};
use super::kernels::FRACTION_BITS;
use super::lane::{Lane, Route};
use super::source::SourcePlane;
use super::target::Target;
use super::window::window;
use super::{Framing, Kernels, Mix, colors};
use crate::base::picture::Format;
use crate::base::platform::Memory;
use crate::base::{Errno, Result, fallible};

/// How a target channel comes from the lanes.
struct Output {
    down: NonZeroU32,
    lanes: [usize; 3],
    mix: Mix,
}

pub struct Pipeline {
    source: Vec<SourcePlane>,
    lanes: Vec<Lane>,
    outputs: Vec<Output>,
    /// One item, so that a pipeline is small enough for the kernel's stack.
    target: Vec<Target>,
    rows: u32,
    /// From Y16 to Y16, where the two bytes are filtered apart and then added.
    is_deep: bool,
}

impl Pipeline {
    pub fn new(from: &Format, to: &Format, framing: Framing) -> Result<Self> {
        let window = window(from, to, framing);
        let is_deep = from.pixels.fourcc == u32::from_le_bytes(*b"Y16 ")
            && from.pixels == to.pixels
            && from.is_full_range() == to.is_full_range();
        let (mut lanes, mut outputs) = (Vec::<Lane>::new(), fallible::with_capacity(3)?);
        let count = if is_grey(to.pixels) { 1 } else { 3 };
        for (index, output) in Channel::all(to.pixels).iter().flatten().take(count).enumerate() {
            let mut lane_of = |channel| {
                let (grid, down) = (output.grid(window.width, window.height), output.down);
                let route = Route { channel, grid, down, is_deep };
                let found = lanes.iter().position(|lane| lane.route == route);
                if found.is_none() {
                    fallible::push(&mut lanes, Lane::new(from, route, framing)?)?;
                }
                Ok(found.unwrap_or(lanes.len() - 1))
            };
            // Channels without gain get no lane, and those with gain come first.
            let Mix { gains, bias } = colors::mix(from, to, index);
            let mut mix = Mix { gains: [0; 3], bias };
            let mut inputs = [lane_of(gains.iter().position(|&gain| gain != 0).unwrap_or(0))?; 3];
            let used = gains.into_iter().enumerate().filter(|&(_, gain)| gain != 0);
            for ((input, slot), (channel, gain)) in zip(zip(&mut inputs, &mut mix.gains), used) {
                (*input, *slot) = (lane_of(channel)?, gain);
            }
            if is_deep {
                lane_of(1)?;
            }
            fallible::push(&mut outputs, Output { down: output.down, lanes: inputs, mix })?;
        }
        let mut target = fallible::with_capacity(1)?;
        fallible::push(&mut target, Target::new(to, window, is_deep)?)?;
        let source = SourcePlane::all(from)?;
        Ok(Self { source, lanes, outputs, target, rows: window.height, is_deep })
    }

    pub fn draw_bars(&mut self, memory: &impl Memory) -> Result {
        self.target.first_mut().ok_or(Errno::EINVAL)?.draw_bars(memory)
    }

    pub fn draw_picture<M: Memory>(&mut self, kernels: &dyn Kernels, from: &M, to: &M) -> Result {
        let target = self.target.first_mut().ok_or(Errno::EINVAL)?;
        self.source.iter_mut().for_each(SourcePlane::start_frame);
        for y in 0..self.rows {
            for lane in self.lanes.iter_mut().filter(|lane| y % lane.route.down == 0) {
                lane.advance(kernels, from, &mut self.source, y)?;
            }
            let row = |lane: usize| self.lanes.get(lane).map_or(&[][..], |lane| &lane.row);
            if self.is_deep {
                let [high, low, _] = &mut target.channels;
                carry([row(0), row(1)], high, low);
            } else {
                for (output, out) in zip(&self.outputs, &mut target.channels) {
                    if y % output.down == 0 {
                        kernels.mix(output.lanes.map(row), &output.mix, out);
                    }
                }
            }
            target.write_row(kernels, to, y)?;
        }
        Ok(())
    }
}

/// Adds the filtered high and low bytes of 16-bit samples, and parts the sums into bytes again.
fn carry([highs, lows]: [&[i16]; 2], high: &mut [u8], low: &mut [u8]) {
    for ((high, low), (&a, &b)) in zip(zip(high, low), zip(highs, lows)) {
        let sum = (i32::from(a) << 8) + i32::from(b) + (1 << (FRACTION_BITS - 1));
        [*low, *high] = ((sum >> FRACTION_BITS).clamp(0, 0xffff) as u16).to_le_bytes();
    }
}
