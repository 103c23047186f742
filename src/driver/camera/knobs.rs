// SPDX-License-Identifier: BSD-2-Clause
//! A camera's params: the flips, and those that scripts for v4l2loopback set.

use alloc::vec::Vec;

use super::link::Link;
use crate::base::platform::{MILLISECOND, Nanos, Platform};
use crate::base::{Errno, Result, abi, fallible};
use crate::bus::{Param, ParamFlags};

const LOOPBACK_IDS: u32 = 0x0098_f900;
const LONGEST_TIMEOUT_MS: i32 = 100_000;

#[derive(Clone, Copy)]
enum Knob {
    FlipAcross,
    FlipDown,
    KeepFormat,
    SustainRate,
    Timeout,
    TakeImage,
}

/// With the control id and the greatest value of each.
const KNOBS: [(Knob, &str, u32, i32); 6] = [
    (Knob::FlipAcross, "Horizontal Flip", abi::V4L2_CID_HFLIP, 1),
    (Knob::FlipDown, "Vertical Flip", abi::V4L2_CID_VFLIP, 1),
    (Knob::KeepFormat, "keep_format", LOOPBACK_IDS, 1),
    (Knob::SustainRate, "sustain_framerate", LOOPBACK_IDS + 1, 1),
    (Knob::Timeout, "timeout", LOOPBACK_IDS + 2, LONGEST_TIMEOUT_MS),
    (Knob::TakeImage, "timeout_image_io", LOOPBACK_IDS + 3, 1),
];

#[derive(Default)]
pub(super) struct Knobs {
    /// New readers are offered the same format, whatever the producer sends.
    pub keeps_format: bool,
    /// Repeats come at the full rate.
    pub sustains_rate: bool,
    /// How long the newest frame is repeated, with a producer or without.
    pub timeout: Option<Nanos>,
    /// The next frame becomes the placeholder.
    pub takes_image: bool,
}

pub(super) fn params(is_like_v4l2loopback: bool) -> Result<Vec<Param>> {
    let offered = KNOBS.iter().filter(|knob| is_like_v4l2loopback || knob.2 < LOOPBACK_IDS);
    fallible::collect(offered.map(|&(_, name, control, most)| {
        let flags = if most == 1 { ParamFlags::BOOLEAN } else { ParamFlags::empty() };
        Ok(Param { control, flags, ..Param::new(name, 0, most, 0) })
    }))
}

impl<P: Platform> Link<P> {
    /// Returns the value to report.
    pub fn turn_knob(&mut self, param: u32, value: i32) -> Result<i32> {
        let on = value != 0;
        match KNOBS.get(param as usize).ok_or(Errno::EINVAL)?.0 {
            Knob::FlipAcross => self.capture.reframe(|framing| framing.flip_across = on),
            Knob::FlipDown => self.capture.reframe(|framing| framing.flip_down = on),
            Knob::KeepFormat => {
                self.knobs.keeps_format = on;
                self.announce();
            }
            Knob::SustainRate => self.knobs.sustains_rate = on,
            Knob::Timeout => self.knobs.timeout = on.then_some(value as Nanos * MILLISECOND),
            Knob::TakeImage => {
                // It acts once, like a button.
                self.knobs.takes_image = on;
                return Ok(0);
            }
        }
        Ok(value)
    }
}
