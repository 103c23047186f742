// SPDX-License-Identifier: BSD-2-Clause
//! Capture from the shared ring, with no copy.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, BorrowedFd};

use super::{Handle, require_direction};
use crate::abi::ioctl::{VBIOC_RING_JOIN, VBIOC_RING_TAKE};
use crate::abi::{self, vb_ring_frame, vid_format};
use crate::error::unless_errno;
use crate::os::{self, Mapping};
use crate::retry::while_ready;
use crate::{Advance, Direction, Format, Frame, Node, Result, Source, System, Wish};

pub struct Capture {
    handle: Handle,
    format: Format,
    /// By offset, each with the id of the buffer that it shows.
    mappings: BTreeMap<u64, (u64, Mapping)>,
    held: Option<vb_ring_frame>,
}

impl Capture {
    /// Starts in the format nearest to `wish`. Unless the bus converts, that is the one that others
    /// are watching, or a virtual camera's producer has set.
    pub fn open(system: &System, node: &Node, wish: &Wish) -> Result<Self> {
        require_direction(node, Direction::Capture)?;
        let handle = Handle::open(system, node, false)?;
        let join = || {
            if !wish.is_met_by(&handle.format()?) {
                handle.negotiate(wish)?;
            }
            let joined: vid_format = os::ioctl(&handle.file, VBIOC_RING_JOIN, abi::zeroed())?;
            // From here on the file's format is fixed, whatever the source does.
            Ok(Format { colors: handle.format()?.colors, ..Format::try_from(&joined)? })
        };
        let format = join().map_err(|error| handle.explain(system, error))?;
        Ok(Self { handle, format, mappings: BTreeMap::new(), held: None })
    }

    fn take(&mut self) -> Result<Option<vb_ring_frame>> {
        let take = || os::ioctl::<vb_ring_frame>(&self.handle.file, VBIOC_RING_TAKE, abi::zeroed());
        let taken = while_ready(self.handle.file.as_fd(), libc::POLLIN, take);
        let Some(frame) = unless_errno(libc::EAGAIN, taken)? else { return Ok(None) };
        if self.mappings.get(&frame.offset).is_none_or(|(buffer, _)| *buffer != frame.buffer) {
            let mapping = Mapping::new(&self.handle.file, frame.offset, frame.length as usize)?;
            self.mappings.insert(frame.offset, (frame.buffer, mapping));
        }
        Ok(Some(frame))
    }
}

impl Source for Capture {
    fn format(&self) -> Format {
        self.format
    }

    fn advance(&mut self) -> Result<Advance> {
        self.held = None;
        self.held = self.take().map_err(|error| self.handle.explain_failure(error))?;
        Ok(if self.held.is_some() { Advance::Frame } else { Advance::Wait })
    }

    fn frame(&self) -> Frame<'_> {
        let Some(held) = &self.held else { return Frame::default() };
        // SAFETY: the kernel leaves a held frame alone, and only `advance` gives it back.
        let buffer = unsafe { self.mappings[&held.offset].1.bytes() };
        let data = &buffer[..buffer.len().min(held.used as usize)];
        let damaged = held.flags & abi::VID_FRAME_DAMAGED != 0;
        Frame { data, time: held.timestamp, sequence: held.sequence, damaged }
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        Some(self.handle.file.as_fd())
    }
}
