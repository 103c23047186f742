// SPDX-License-Identifier: BSD-2-Clause
//! A simulated process with one open file, which is non-blocking unless a call says otherwise.

use std::sync::Arc;

use bytemuck::Pod;
use videobus::abi::ioctl::*;
use videobus::abi::{self, v4l2_buffer, v4l2_requestbuffers, vb_create, vid_format};
use videobus::platform::Memory;
use videobus::{Buffer, Call, Errno, File, Result, Span, Videobus};

use crate::rig::{Caller, Rig};

#[derive(Debug, PartialEq, Eq)]
pub struct Frame {
    pub sequence: u32,
    pub damaged: bool,
    pub data: Vec<u8>,
}

pub struct User<R: Rig> {
    pub caller: Caller<R>,
    pub file: File<R::Platform>,
    pub buffer_type: u32,
}

impl<R: Rig> User<R> {
    pub fn new(file: File<R::Platform>, pid: u32) -> Self {
        let caller = R::process(pid);
        Self { caller, file, buffer_type: abi::V4L2_BUF_TYPE_VIDEO_CAPTURE }
    }

    pub fn video(system: &Arc<Videobus<R::Platform>>, unit: u32, pid: u32) -> Result<Self> {
        File::open_node(system, &R::process(pid), unit, true).map(|file| Self::new(file, pid))
    }

    pub fn output(system: &Arc<Videobus<R::Platform>>, unit: u32, pid: u32) -> Result<Self> {
        let buffer_type = abi::V4L2_BUF_TYPE_VIDEO_OUTPUT;
        Self::video(system, unit, pid).map(|user| Self { buffer_type, ..user })
    }

    /// A process that has joined the node's shared ring.
    pub fn member(system: &Arc<Videobus<R::Platform>>, unit: u32, pid: u32) -> Result<Self> {
        let member = Self::new(File::open_node(system, &R::process(pid), unit, false)?, pid);
        member.ioctl::<vid_format>(VBIOC_RING_JOIN, abi::zeroed()).map(|_| member)
    }

    pub fn control(system: &Arc<Videobus<R::Platform>>) -> Result<Self> {
        File::open_control(system, &R::process(1), true).map(|file| Self::new(file, 1))
    }

    pub fn call(&self) -> Call<'_, R::Platform> {
        Call { caller: &self.caller, nonblocking: true }
    }

    pub fn ioctl<T: Pod>(&self, command: u32, mut argument: T) -> Result<T> {
        self.file.ioctl(&self.call(), command, bytemuck::bytes_of_mut(&mut argument))?;
        Ok(argument)
    }

    pub fn blocking_ioctl<T: Pod>(&self, command: u32, mut argument: T) -> Result<T> {
        let call = Call { nonblocking: false, ..self.call() };
        self.file.ioctl(&call, command, bytemuck::bytes_of_mut(&mut argument))?;
        Ok(argument)
    }

    /// Puts bytes into the process's memory.
    pub fn place(&self, bytes: &[u8]) -> Span {
        Span { address: R::place(&self.caller, bytes), size: bytes.len() }
    }

    pub fn write(&self, frame: &[u8]) -> Result<usize> {
        self.file.write(&self.call(), &[self.place(frame)])
    }

    /// On the control node. The camera's frames have a byte for each pixel.
    pub fn create_camera(&self, vf_width: u32, vf_height: u32) -> Result<vb_create> {
        let vf_fourcc = u32::from_le_bytes(*b"GREY");
        let format = vid_format { vf_fourcc, vf_width, vf_height, ..abi::zeroed() };
        self.ioctl(VBIOC_CREATE, vb_create { kind: abi::VB_KIND_CAMERA, format, ..abi::zeroed() })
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
    pub fn mapped(&self, index: u32) -> Arc<Buffer<R::Platform>> {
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
