// SPDX-License-Identifier: BSD-2-Clause
//! Frames that differ only in padding, flips or an odd edge. Their bytes are moved, not computed.

use alloc::vec::Vec;

use super::{Framing, scratch};
use crate::base::picture::Format;
use crate::base::picture::pixel::Sample::{self, Luma};
use crate::base::platform::Memory;
use crate::base::{Errno, Result};

pub struct Verbatim {
    row: Vec<u8>,
}

impl Verbatim {
    pub fn can_do(from: &Format, to: &Format, framing: Framing) -> bool {
        let samples = |format: &Format| (format.pixels, format.matrix(), format.is_full_range());
        // Losing an odd last row or column does less harm than scaling by that much.
        let fits = |from: u32, to: u32| to == from || (to == from & !1 && from > 64);
        let is_same_size = fits(from.width, to.width) && fits(from.height, to.height);
        // Mirroring a half-used last group would put its unused luma first.
        let has_half_group =
            to.width % 2 == 1 && to.pixels.planes().iter().any(|p| p.group.contains(&Luma(1)));
        samples(from) == samples(to) && is_same_size && !(framing.flip_across && has_half_group)
    }

    pub fn new(to: &Format) -> Result<Self> {
        Ok(Self { row: scratch(to.planes().map(|placed| placed.stride).max().unwrap_or(0))? })
    }

    pub fn copy<M: Memory>(
        &mut self,
        from: &Format,
        to: &Format,
        framing: Framing,
        source: &M,
        target: &M,
    ) -> Result {
        for (from, to) in from.planes().zip(to.planes()) {
            let row = self.row.get_mut(..to.stride).ok_or(Errno::EINVAL)?;
            for y in 0..to.rows {
                let source_y = if framing.flip_down { to.rows - 1 - y } else { y };
                source.read(from.start + source_y as usize * from.stride, row)?;
                if framing.flip_across {
                    mirror(row, to.plane.group);
                }
                target.write(to.start + y as usize * to.stride, row)?;
            }
        }
        Ok(())
    }
}

fn mirror(row: &mut [u8], group: &[Sample]) {
    match group.len() {
        1 => row.reverse(),
        2 => row.as_chunks_mut::<2>().0.reverse(),
        3 => row.as_chunks_mut::<3>().0.reverse(),
        _ => row.as_chunks_mut::<4>().0.reverse(),
    }
    let groups = row.as_chunks_mut::<4>().0.iter_mut();
    match group {
        [Luma(_), _, Luma(_), _] => groups.for_each(|[a, _, b, _]| core::mem::swap(a, b)),
        [_, Luma(_), _, Luma(_)] => groups.for_each(|[_, a, _, b]| core::mem::swap(a, b)),
        _ => {}
    }
}
