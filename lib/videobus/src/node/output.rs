// SPDX-License-Identifier: BSD-2-Clause
//! Output to a virtual camera or an encoder.

use std::io::Write;
use std::os::fd::{AsFd, BorrowedFd};

use super::{Handle, require_direction};
use crate::abi::ioctl::{VIDIOC_S_FMT, VIDIOC_STREAMON, VIDIOC_TRY_FMT};
use crate::abi::{self, v4l2_pix_format};
use crate::retry::{despite_signals, while_ready};
use crate::{
    Colorimetry, Converter, Direction, Error, Format, Frame, Node, Result, Sink, System, os,
};

pub struct Output {
    handle: Handle,
    converter: Converter,
}

impl Output {
    /// Sets the node to `format`. If it cannot be, but has the right size, frames are converted.
    pub fn open(system: &System, node: &Node, format: &Format) -> Result<Self> {
        require_direction(node, Direction::Output)?;
        let handle = Handle::open(system, node, true)?;
        let converter = prepare(&handle, format).map_err(|e| handle.explain(system, e))?;
        Ok(Self { handle, converter })
    }
}

fn prepare(handle: &Handle, format: &Format) -> Result<Converter> {
    // This starts nothing for a writer, but fails now if the node has another.
    os::ioctl(&handle.file, VIDIOC_STREAMON, handle.buffer_type())?;
    // The kernel converts for readers of other formats, but decodes nothing.
    let rgb = format.with_pixels(b"RGB3")?;
    let must_decode = format.is_jpeg() && !takes(handle, format)? && takes(handle, &rgb)?;
    // Even a format that is in force must be set, or the node would take a stream of bytes, with
    // the last producer's padding.
    handle.pixel_call(VIDIOC_S_FMT, describe(if must_decode { &rgb } else { format }))?;
    handle.set_interval(format.interval)?;
    Converter::new(format, &handle.format()?)
}

fn takes(handle: &Handle, format: &Format) -> Result<bool> {
    let nearest = handle.pixel_call(VIDIOC_TRY_FMT, describe(format))?;
    let layout = |pix: v4l2_pix_format| (pix.pixelformat, pix.width, pix.height);
    Ok(layout(nearest) == layout(describe(format)))
}

fn describe(format: &Format) -> v4l2_pix_format {
    let Colorimetry { space, encoding, quantization, transfer } = format.colors;
    v4l2_pix_format {
        width: format.width,
        height: format.height,
        pixelformat: format.pixels.fourcc,
        colorspace: space.into(),
        priv_: abi::V4L2_PIX_FMT_PRIV_MAGIC,
        __bindgen_anon_1: abi::store(u32::from(encoding)),
        quantization: quantization.into(),
        xfer_func: transfer.into(),
        ..abi::zeroed()
    }
}

impl Sink for Output {
    fn write(&mut self, frame: &Frame<'_>) -> Result {
        let data = self.converter.convert(frame.data)?;
        let file = &self.handle.file;
        // A node takes a whole frame or nothing, and `write_all` would repeat EINTR for ever.
        let write = || despite_signals(|| Ok((&*file).write(data)?));
        let whole =
            |size| if size == data.len() { Ok(()) } else { Err(Error::from_errno(libc::EIO)) };
        while_ready(file.as_fd(), libc::POLLOUT, write).and_then(whole).map_err(|error| match error
        {
            error if error.errno() == libc::EBUSY => {
                error.saying("busy: another program has begun to feed it").about(&self.handle.node)
            }
            error => self.handle.explain_failure(error),
        })
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        Some(self.handle.file.as_fd())
    }
}
