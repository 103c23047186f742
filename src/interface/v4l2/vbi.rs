// SPDX-License-Identifier: BSD-2-Clause
//! Raw VBI. Within the core its frames are grey pictures; only their description differs.

use crate::base::abi::{self, v4l2_vbi_format};
use crate::base::picture::{Format, Vbi};

pub(super) fn describe(format: &Format, Vbi { rate, offset, start }: Vbi) -> v4l2_vbi_format {
    v4l2_vbi_format {
        sampling_rate: rate,
        offset,
        samples_per_line: format.width,
        sample_format: format.pixels.fourcc,
        start: start.map(|line| line as i32),
        count: [format.height / 2; 2],
        ..abi::zeroed()
    }
}

/// The bytes of a frame, as CREATE_BUFS asks for them.
pub(super) fn frame_size(format: &v4l2_vbi_format) -> usize {
    let lines = format.count.iter().map(|&count| count as usize).sum::<usize>();
    lines.saturating_mul(format.samples_per_line as usize)
}
