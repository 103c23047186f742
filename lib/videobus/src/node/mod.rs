// SPDX-License-Identifier: BSD-2-Clause
//! `/dev/videoN`: formats, capture and output.

mod capture;
mod modes;
mod output;

use std::fs::File;

pub use capture::Capture;
pub use modes::Mode;
pub use output::Output;

use crate::abi::ioctl::{VIDIOC_G_FMT, VIDIOC_G_PARM, VIDIOC_S_FMT, VIDIOC_S_PARM};
use crate::abi::{
    self, v4l2_captureparm, v4l2_format, v4l2_pix_format, v4l2_streamparm, vid_format,
};
use crate::system::gone;
use crate::{Colorimetry, Direction, Error, Format, Interval, Node, Result, System, Wish, os};

/// An open node.
struct Handle {
    file: File,
    node: Node,
}

impl Handle {
    fn open(system: &System, node: &Node, writable: bool) -> Result<Self> {
        let file = os::open_device(&node.path(), writable).map_err(|e| gone(e).about(node))?;
        // Units are reused, and this one may by now be somebody else's camera.
        let is_same = |now: &Node| (now.unit, now.bus) == (node.unit, node.bus);
        if !system.nodes()?.iter().any(is_same) {
            return Err(gone(Error::from_errno(libc::ENODEV)).about(node));
        }
        Ok(Self { file, node: node.clone() })
    }

    fn buffer_type(&self) -> u32 {
        match self.node.direction {
            Direction::Capture => abi::V4L2_BUF_TYPE_VIDEO_CAPTURE,
            Direction::Output => abi::V4L2_BUF_TYPE_VIDEO_OUTPUT,
        }
    }

    fn pixel_call(&self, command: u32, pix: v4l2_pix_format) -> Result<v4l2_pix_format> {
        let request =
            v4l2_format { type_: self.buffer_type(), fmt: abi::store(pix), ..abi::zeroed() };
        Ok(abi::view(&os::ioctl(&self.file, command, request)?.fmt))
    }

    /// The capture and output structs have the same layout.
    fn rate_call(&self, command: u32, timeperframe: abi::v4l2_fract) -> Result<abi::v4l2_fract> {
        let parm = abi::store(v4l2_captureparm { timeperframe, ..abi::zeroed() });
        let answer =
            os::ioctl(&self.file, command, v4l2_streamparm { type_: self.buffer_type(), parm })?;
        Ok(abi::view::<v4l2_captureparm, _>(&answer.parm).timeperframe)
    }

    fn format(&self) -> Result<Format> {
        let pix = self.pixel_call(VIDIOC_G_FMT, abi::zeroed())?;
        let interval = self.rate_call(VIDIOC_G_PARM, abi::zeroed())?;
        let mut format = Format::try_from(&vid_format {
            vf_fourcc: pix.pixelformat,
            vf_width: pix.width,
            vf_height: pix.height,
            vf_field: pix.field,
            vf_size: pix.sizeimage,
            vf_interval: abi::vid_interval {
                vi_num: interval.numerator,
                vi_den: interval.denominator,
            },
            ..abi::zeroed()
        })?;
        format.colors = Colorimetry {
            space: pix.colorspace as u8,
            encoding: abi::view::<u32, _>(&pix.__bindgen_anon_1) as u8,
            quantization: pix.quantization as u8,
            transfer: pix.xfer_func as u8,
        };
        Ok(format)
    }

    fn set_interval(&self, interval: Interval) -> Result {
        self.rate_call(VIDIOC_S_PARM, interval.into()).map(drop)
    }

    /// Returns the nearest format that the node has, which is now in force.
    fn negotiate(&self, wish: &Wish) -> Result<Format> {
        let current = self.format()?;
        if !(Wish { interval: None, ..*wish }).is_met_by(&current) {
            let (width, height) = wish.size.unwrap_or((current.width, current.height));
            let pixelformat = wish.fourcc.unwrap_or(current.pixels.fourcc);
            let pix = v4l2_pix_format { width, height, pixelformat, ..abi::zeroed() };
            self.pixel_call(VIDIOC_S_FMT, pix)?;
        }
        wish.interval.map_or(Ok(()), |interval| self.set_interval(interval))?;
        self.format()
    }

    fn explain(&self, system: &System, error: Error) -> Error {
        let holders = |side| system.holders(self.node.bus, side, |_| true);
        let error = match (error.errno(), self.node.direction) {
            (libc::EBUSY, Direction::Capture) => {
                let why = holders(Direction::Capture).map(|by| format!("it is in use by {by}"));
                let why = why.unwrap_or("the device cannot do that now".into());
                system.explain_busy(self.node.bus, error, &why)
            }
            (libc::EBUSY, _) => match (holders(Direction::Output), holders(Direction::Capture)) {
                (Some(producer), _) => {
                    error.saying(format!("busy: {producer} is feeding it; stop that first"))
                }
                (None, Some(readers)) => error.saying(format!(
                    "busy: {readers} is watching, and nothing is converted to or from a compressed \
                     format; match its {}, or stop that first",
                    self.node.format
                )),
                (None, None) => error,
            },
            _ => return self.explain_failure(error),
        };
        error.about(&self.node)
    }

    fn explain_failure(&self, error: Error) -> Error {
        let error = match error.errno() {
            libc::ENOMEM => error.saying(
                "no memory for frames; choose a smaller size, or raise hw.videobus.max_user_mb",
            ),
            libc::EIO => error.saying("the device has failed; the kernel's log may say why"),
            _ => gone(error),
        };
        error.about(&self.node)
    }
}

impl System {
    /// Returns the nearest format that the node has. It stays as it is while others are capturing,
    /// though on a bus that converts, this process's next capture may have one of its own.
    pub fn set_format(&self, node: &Node, wish: &Wish) -> Result<Format> {
        let handle = Handle::open(self, node, false)?;
        handle.negotiate(wish).map_err(|error| handle.explain(self, error))
    }
}

fn require_direction(node: &Node, direction: Direction) -> Result {
    match node.direction == direction {
        true => Ok(()),
        false => Err(Error::invalid(format!("{node} is for {}, not {direction}", node.direction))),
    }
}
