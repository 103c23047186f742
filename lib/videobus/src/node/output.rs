// SPDX-License-Identifier: BSD-2-Clause
//! Output to a virtual camera or an encoder.

use std::io::Write;
use std::os::fd::{AsFd, BorrowedFd};

use super::{Handle, require_direction};
use crate::abi::ioctl::VIDIOC_STREAMON;
use crate::retry::{despite_signals, while_ready};
use crate::{Converter, Direction, Error, Format, Frame, Node, Result, Sink, System, Wish, os};

pub struct Output {
    handle: Handle,
    converter: Converter,
}

impl Output {
    /// Sets the node to `format`. If it cannot be, but has the right size, frames are converted.
    pub fn open(system: &System, node: &Node, format: &Format) -> Result<Self> {
        require_direction(node, Direction::Output)?;
        let handle = Handle::open(system, node, true)?;
        let converter = prepare(system, &handle, format).map_err(|e| handle.explain(system, e))?;
        Ok(Self { handle, converter })
    }
}

fn prepare(system: &System, handle: &Handle, format: &Format) -> Result<Converter> {
    // This starts nothing for a writer, but fails now if the node has another.
    os::ioctl(&handle.file, VIDIOC_STREAMON, handle.buffer_type())?;
    // Readers fix the layout, and being refused another would put a needless note on the node.
    if system.holders(handle.node.bus, Direction::Capture, |_| true).is_some()
        && Converter::new(format, &handle.format()?).is_ok()
    {
        let rate = Wish { interval: Some(format.interval), ..Wish::default() };
        return Converter::new(format, &handle.negotiate(&rate)?);
    }
    Converter::new(format, &handle.negotiate(&format.into())?)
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
