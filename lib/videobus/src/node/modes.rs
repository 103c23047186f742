// SPDX-License-Identifier: BSD-2-Clause
//! The formats that a node offers.

use std::iter;

use super::Handle;
use crate::abi::ioctl::{VIDIOC_ENUM_FMT, VIDIOC_ENUM_FRAMEINTERVALS, VIDIOC_ENUM_FRAMESIZES};
use crate::abi::{
    self, v4l2_fmtdesc, v4l2_fract, v4l2_frmival_stepwise, v4l2_frmivalenum, v4l2_frmsize_stepwise,
    v4l2_frmsizeenum, zeroed,
};
use crate::error::unless_errno;
use crate::format::pixel_format;
use crate::{Error, Interval, Node, PixelFormat, Result, System, os};

/// A pixel format with sizes and rates at which it is offered.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    pub pixels: &'static PixelFormat,
    /// The only size, or the smallest.
    pub size: (u32, u32),
    /// The largest size and the steps, if there is a range.
    pub range: Option<((u32, u32), (u32, u32))>,
    pub intervals: Vec<Interval>,
    /// The two intervals are the shortest and the longest of a range.
    pub continuous: bool,
}

impl System {
    /// While others are capturing, only the current format is offered, unless the bus converts.
    pub fn modes(&self, node: &Node) -> Result<Vec<Mode>> {
        let handle = Handle::open(self, node, false)?;
        handle.modes().map_err(|error| handle.explain_failure(error))
    }
}

impl Handle {
    fn enumerate<T: bytemuck::Pod>(&self, command: u32, at: impl Fn(u32) -> T) -> Result<Vec<T>> {
        let entry = |index| unless_errno(libc::EINVAL, os::ioctl(&self.file, command, at(index)));
        let most = abi::VID_MAX_MODES * abi::VID_MAX_INTERVALS;
        let bounded = |index| match index <= most {
            true => entry(index).transpose(),
            false => Some(Err(Error::new(libc::EIO, "its list of formats has no end"))),
        };
        (0..).map_while(bounded).collect()
    }

    fn modes(&self) -> Result<Vec<Mode>> {
        let (type_, mut modes) = (self.buffer_type(), Vec::new());
        for entry in
            self.enumerate(VIDIOC_ENUM_FMT, |index| v4l2_fmtdesc { index, type_, ..zeroed() })?
        {
            let pixels = pixel_format(entry.pixelformat)?;
            let at = |index| v4l2_frmsizeenum { index, pixel_format: pixels.fourcc, ..zeroed() };
            for sizes in self.enumerate(VIDIOC_ENUM_FRAMESIZES, at)? {
                modes.push(self.mode(pixels, &sizes)?);
            }
        }
        Ok(modes)
    }

    fn mode(&self, pixels: &'static PixelFormat, sizes: &v4l2_frmsizeenum) -> Result<Mode> {
        let (size, range) = if sizes.type_ == abi::V4L2_FRMSIZE_TYPE_DISCRETE {
            (abi::view::<[u32; 2], _>(&sizes.__bindgen_anon_1).into(), None)
        } else {
            let all: v4l2_frmsize_stepwise = abi::view(&sizes.__bindgen_anon_1);
            let range = ((all.max_width, all.max_height), (all.step_width, all.step_height));
            ((all.min_width, all.min_height), Some(range))
        };
        let ((width, height), pixel_format) = (size, pixels.fourcc);
        let at = |index| v4l2_frmivalenum { index, pixel_format, width, height, ..zeroed() };
        let entries = self.enumerate(VIDIOC_ENUM_FRAMEINTERVALS, at)?;
        let continuous = entries.iter().any(|e| e.type_ != abi::V4L2_FRMIVAL_TYPE_DISCRETE);
        let fractions = entries.iter().flat_map(|entry| {
            // A single interval lies where a range has its shortest.
            let range: v4l2_frmival_stepwise = abi::view(&entry.__bindgen_anon_1);
            iter::once(range.min).chain(continuous.then_some(range.max))
        });
        let interval = |time: v4l2_fract| Interval::new(time.numerator, time.denominator);
        Ok(Mode {
            pixels,
            size,
            range,
            intervals: fractions.filter_map(interval).collect(),
            continuous,
        })
    }
}
