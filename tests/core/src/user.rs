// SPDX-License-Identifier: BSD-2-Clause
//! A simulated process with one open, non-blocking file.

use std::sync::Arc;

use bytemuck::Pod;
use videobus::abi::ioctl::*;
use videobus::abi::{self, v4l2_buffer, v4l2_requestbuffers};
use videobus::platform::Memory;
use videobus::{Buffer, Call, Errno, File, Result, Videobus};
use videobus_hosted::{Caller, Hosted};

#[derive(Debug, PartialEq, Eq)]
pub struct Frame {
    pub sequence: u32,
    pub damaged: bool,
    pub data: Vec<u8>,
}

pub struct User {
    pub caller: Caller,
    pub file: File<Hosted>,
    pub buffer_type: u32,
}

impl User {
    fn new(file: File<Hosted>, pid: u32) -> Self {
        let caller = Caller::simulated(1001, pid, "user");
        Self { caller, file, buffer_type: abi::V4L2_BUF_TYPE_VIDEO_CAPTURE }
    }

    pub fn video(system: &Arc<Videobus<Hosted>>, unit: u32, pid: u32) -> Result<Self> {
        File::open_video(system, unit, true).map(|file| Self::new(file, pid))
    }

    pub fn control(system: &Arc<Videobus<Hosted>>) -> Result<Self> {
        File::open_control(system, true).map(|file| Self::new(file, 1))
    }

    pub fn call(&self) -> Call<'_, Hosted> {
        Call { caller: &self.caller, nonblocking: true }
    }

    pub fn ioctl<T: Pod>(&self, command: u32, mut argument: T) -> Result<T> {
        self.file.ioctl(&self.call(), command, bytemuck::bytes_of_mut(&mut argument))?;
        Ok(argument)
    }

    pub fn buffer(&self, index: u32) -> v4l2_buffer {
        let (type_, memory) = (self.buffer_type, abi::V4L2_MEMORY_MMAP);
        v4l2_buffer { index, type_, memory, ..abi::zeroed() }
    }

    pub fn request(&self, count: u32) -> Result<u32> {
        let (type_, memory) = (self.buffer_type, abi::V4L2_MEMORY_MMAP);
        let request = v4l2_requestbuffers { count, type_, memory, ..abi::zeroed() };
        Ok(self.ioctl(VIDIOC_REQBUFS, request)?.count)
    }

    pub fn queue(&self, index: u32) -> Result {
        self.ioctl(VIDIOC_QBUF, self.buffer(index)).map(drop)
    }

    pub fn dequeue(&self) -> Result<v4l2_buffer> {
        self.ioctl(VIDIOC_DQBUF, self.buffer(0))
    }

    pub fn stream(&self, on: bool) -> Result {
        self.ioctl(if on { VIDIOC_STREAMON } else { VIDIOC_STREAMOFF }, self.buffer_type).map(drop)
    }

    pub fn start(&mut self, buffers: u32) -> Result {
        (0..self.request(buffers)?).try_for_each(|index| self.queue(index))?;
        self.stream(true)
    }

    /// What a mapping of the buffer would show.
    pub fn mapped(&self, index: u32) -> Arc<Buffer<Hosted>> {
        let buffer = self.ioctl(VIDIOC_QUERYBUF, self.buffer(index)).unwrap();
        self.file.map(abi::view::<u32, _>(&buffer.m).into(), buffer.length as usize).unwrap()
    }

    pub fn contents(&self, index: u32) -> Vec<u8> {
        let buffer = self.mapped(index);
        let mut data = vec![0; buffer.size()];
        buffer.memory().read(0, &mut data).unwrap();
        data
    }

    /// Takes every finished frame, and queues its buffer again.
    pub fn frames(&self) -> Vec<Frame> {
        let take = || match self.dequeue() {
            Err(Errno::EAGAIN) => None,
            buffer => Some(buffer.unwrap()),
        };
        let frame = |buffer: v4l2_buffer| {
            let mut data = self.contents(buffer.index);
            data.truncate(buffer.bytesused as usize);
            self.queue(buffer.index).unwrap();
            let damaged = buffer.flags & abi::V4L2_BUF_FLAG_ERROR != 0;
            Frame { sequence: buffer.sequence, damaged, data }
        };
        std::iter::from_fn(take).map(frame).collect()
    }
}
