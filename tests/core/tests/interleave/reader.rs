// SPDX-License-Identifier: BSD-2-Clause
//! A V4L2 reader that seals each buffer for as long as the core must not write to it.

use std::sync::Arc;

use videobus::abi::ioctl::{VIDIOC_DQBUF, VIDIOC_QUERYBUF};
use videobus::abi::{self, v4l2_buffer};
use videobus::platform::Memory;
use videobus::{Buffer, Errno, Result, Videobus};
use videobus_core_tests::interleave::{Model, require};

use crate::User;

pub const WIDTH: u32 = 4;
pub const HEIGHT: u32 = 2;
pub const FRAME_SIZE: usize = (WIDTH * HEIGHT) as usize;
pub const BUFFERS: u32 = 2;

pub type Mapping = Arc<Buffer<Model>>;

/// Every byte of a frame has the same value, so that a torn one shows.
pub fn shade_of(buffer: &Mapping) -> u8 {
    let mut bytes = [0; FRAME_SIZE];
    buffer.memory().read(0, &mut bytes).unwrap();
    require!(bytes == [bytes[0]; FRAME_SIZE], "a torn frame: {bytes:?}");
    bytes[0]
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Taken {
    pub index: u32,
    pub sequence: u32,
    /// `None` if the frame is flagged.
    pub shade: Option<u8>,
}

pub struct Reader {
    pub user: User,
    pub buffers: Vec<Mapping>,
}

impl Reader {
    /// It is streaming, with every buffer queued.
    pub fn new(system: &Arc<Videobus<Model>>, unit: u32, pid: u32) -> Self {
        let mut reader = Self { user: User::video(system, unit, pid).unwrap(), buffers: vec![] };
        reader.request();
        reader.start();
        reader
    }

    pub fn request(&mut self) {
        let count = self.user.request(BUFFERS).unwrap();
        self.buffers = (0..count).map(|index| self.user.mapped(index)).collect();
    }

    pub fn start(&self) {
        (0..BUFFERS).for_each(|index| self.queue(index).unwrap());
        self.user.stream(true).unwrap();
    }

    pub fn queue(&self, index: u32) -> Result {
        self.buffers[index as usize].memory().unseal();
        self.user.queue(index)
    }

    pub fn stop(&self) -> Result {
        self.user.stream(false)?;
        self.buffers.iter().for_each(|buffer| buffer.memory().seal("after STREAMOFF"));
        Ok(())
    }

    /// The mappings stay.
    pub fn close(self) -> Vec<Mapping> {
        drop(self.user);
        self.buffers.iter().for_each(|buffer| buffer.memory().seal("after close"));
        self.buffers
    }

    fn accept(&self, buffer: v4l2_buffer) -> Taken {
        let mapping = &self.buffers[buffer.index as usize];
        mapping.memory().seal("that is dequeued");
        let shade = (buffer.flags & abi::V4L2_BUF_FLAG_ERROR == 0).then(|| shade_of(mapping));
        Taken { index: buffer.index, sequence: buffer.sequence, shade }
    }

    pub fn wait(&self) -> Result<Taken> {
        self.user.blocking_ioctl(VIDIOC_DQBUF, self.user.buffer(0)).map(|it| self.accept(it))
    }

    /// Dequeues every finished frame.
    pub fn take_all(&self) -> Vec<Taken> {
        let take = || match self.user.dequeue() {
            Err(Errno::EAGAIN) => None,
            buffer => Some(self.accept(buffer.unwrap())),
        };
        std::iter::from_fn(take).take(BUFFERS as usize + 1).collect()
    }

    pub fn holds_every_buffer(&self) -> bool {
        let busy = abi::V4L2_BUF_FLAG_QUEUED | abi::V4L2_BUF_FLAG_DONE;
        let query = |index| self.user.ioctl(VIDIOC_QUERYBUF, self.user.buffer(index)).unwrap();
        (0..BUFFERS).all(|index| query(index).flags & busy == 0)
    }
}
