// SPDX-License-Identifier: BSD-2-Clause
//! Streaming I/O, by mapped buffers or by user pointers.

use std::time::Duration;

use crate::*;

/// A dequeued buffer, with a copy of what it held.
pub struct Frame {
    pub buffer: v4l2_buffer,
    pub bytes: Vec<u8>,
}

impl Frame {
    pub fn is_damaged(&self) -> bool {
        self.buffer.flags & V4L2_BUF_FLAG_ERROR != 0
    }

    pub fn number(&self) -> Option<u32> {
        number_of(&self.bytes)
    }
}

pub struct Queue {
    pub node: Node,
    pub buffers: Vec<Mapping>,
    type_: u32,
    memory: u32,
}

impl Queue {
    /// Asks for `count` buffers and maps as many as are granted. None is queued.
    #[track_caller]
    pub fn new(node: &Node, type_: u32, memory: u32, count: u32) -> Self {
        Self::with_protection(node, type_, memory, count, READ_WRITE)
    }

    #[track_caller]
    pub fn with_protection(node: &Node, type_: u32, memory: u32, count: u32, access: i32) -> Self {
        let mut queue = Self { node: node.clone(), buffers: Vec::new(), type_, memory };
        for index in 0..node.request_buffers(type_, memory, count).unwrap() {
            let buffer = queue.query(index).unwrap();
            let (offset, size) = (view::<u32, _>(&buffer.m).into(), buffer.length as usize);
            queue.buffers.push(match memory {
                MMAP => Mapping::shared(node, offset, size, access).unwrap(),
                _ => Mapping::anonymous(size),
            });
        }
        queue
    }

    /// A running capture into `count` mapped buffers.
    #[track_caller]
    pub fn capture(node: &Node, count: u32) -> Self {
        Self::new(node, CAPTURE, MMAP, count).started()
    }

    /// Queues every buffer and starts the stream.
    #[track_caller]
    pub fn started(self) -> Self {
        for index in 0..self.buffers.len() as u32 {
            self.enqueue(index).unwrap();
        }
        self.node.stream_on(self.type_).unwrap();
        self
    }

    /// What QBUF needs for this buffer.
    pub fn request(&self, index: u32) -> v4l2_buffer {
        let mut request = buffer_request(self.type_, self.memory, index);
        if let Some(memory) = self.buffers.get(index as usize).filter(|_| self.memory == USERPTR) {
            (request.m, request.length) = (store(memory.address()), memory.size() as u32);
        }
        request
    }

    pub fn query(&self, index: u32) -> Result<v4l2_buffer> {
        self.node.call(VIDIOC_QUERYBUF, self.request(index))
    }

    pub fn enqueue(&self, index: u32) -> Result<v4l2_buffer> {
        self.node.call(VIDIOC_QBUF, self.request(index))
    }

    /// Fills an output buffer and queues it.
    pub fn send(&self, index: u32, frame: &[u8]) -> Result<v4l2_buffer> {
        self.buffers[index as usize].write(frame);
        let bytesused = frame.len() as u32;
        self.node.call(VIDIOC_QBUF, v4l2_buffer { bytesused, ..self.request(index) })
    }

    /// A bare DQBUF, which may block for good.
    pub fn dequeue(&self) -> Result<Frame> {
        let buffer = self.node.call(VIDIOC_DQBUF, buffer_request(self.type_, self.memory, 0))?;
        let bytes = self.buffers[buffer.index as usize].head(buffer.bytesused as usize);
        Ok(Frame { buffer, bytes })
    }

    pub fn is_ready(&self, timeout: Duration) -> bool {
        let events = if self.type_ == OUTPUT { libc::POLLOUT } else { libc::POLLIN };
        self.node.poll(events, timeout) != 0
    }

    /// Waits for a frame, and keeps its buffer.
    #[track_caller]
    pub fn hold(&self) -> Frame {
        assert!(self.is_ready(PATIENCE), "no frame came");
        self.dequeue().unwrap()
    }

    /// Waits for a frame, and queues its buffer again.
    #[track_caller]
    pub fn take(&self) -> Frame {
        let frame = self.hold();
        self.enqueue(frame.buffer.index).unwrap();
        frame
    }

    /// Takes frames until one is `wanted`.
    #[track_caller]
    pub fn take_until(&self, what: &str, mut wanted: impl FnMut(&Frame) -> bool) -> Frame {
        let start = now();
        loop {
            let frame = self.take();
            if wanted(&frame) {
                return frame;
            }
            assert!(now() - start < PATIENCE, "gave up waiting for {what}");
        }
    }

    /// Takes a frame whose capture began after this call did.
    #[track_caller]
    pub fn take_fresh(&self) -> Frame {
        let start = now();
        self.take_until("a fresh frame", |frame| timestamp(&frame.buffer) > start)
    }

    /// Takes the [`numbered`] frame of [`SMALL`] that must be next. A camera may first repeat the
    /// one before, or show black.
    #[track_caller]
    pub fn expect(&self, number: u32) -> Frame {
        self.take_until(&format!("frame {number}"), |frame| {
            assert!(!frame.is_damaged());
            is_expected(&frame.bytes, number)
        })
    }
}

/// Whether this is frame `number`. Panics unless it is that, the one before it, or black.
#[track_caller]
pub fn is_expected(frame: &[u8], number: u32) -> bool {
    assert_eq!(frame.len(), SMALL_SIZE);
    let Some(seen) = number_of(frame) else {
        assert!(SMALL.is_black(frame), "a torn frame came before frame {number}");
        return false;
    };
    assert!(seen == number || seen + 1 == number, "frame {seen} came in place of {number}");
    seen == number
}
