// SPDX-License-Identifier: BSD-2-Clause
//! A valid black frame in any format, made without allocating.

use super::paint::Color;
use super::pixel::{Layout, Sample};
use super::{Format, Sink, h264, jpeg};
use crate::base::Result;

/// `sequence` counts the frames that one reader gets.
pub fn write_black(format: &Format, sequence: u32, sink: Sink<'_>) -> Result {
    let planes = match format.pixels.layout {
        Layout::Jpeg => return jpeg::write_black(format.width, format.height, sink),
        Layout::H264 => {
            return h264::write_black(format.width, format.height, sequence & 1 == 1, sink);
        }
        Layout::Raw(planes) => planes,
    };
    let black = |sample| match sample {
        Sample::Luma(_) | Sample::Grey | Sample::Red | Sample::Green | Sample::Blue => {
            if format.is_full_range() { 0 } else { 16 }
        }
        _ => Color::BLACK.sample(sample),
    };
    for plane in planes {
        // A multiple of every group's size.
        let mut run = [0; 384];
        for (byte, &sample) in run.iter_mut().zip(plane.group.iter().cycle()) {
            *byte = black(sample);
        }
        let mut left = plane.stride(format.width) * plane.height(format.height) as usize;
        while left > 0 {
            let piece = run.get(..left).unwrap_or(&run);
            sink(piece)?;
            left -= piece.len();
        }
    }
    Ok(())
}
