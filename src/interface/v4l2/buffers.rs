// SPDX-License-Identifier: BSD-2-Clause
//! Streaming I/O: buffers that are mapped, or that stand in for the user's own memory.

use core::sync::atomic::Ordering::Relaxed;

use super::VideoFile;
use crate::base::abi::{self, v4l2_buffer, v4l2_create_buffers, v4l2_requestbuffers, vid_format};
use crate::base::picture::Format;
use crate::base::platform::{Caller, Nanos, Platform, SECOND};
use crate::base::{Call, Errno, Result, Span};
use crate::stream::Config;
use crate::stream::{Access, BufferState, BufferStatus, Coding, MAP_STRIDE, Queue};

const CAPABILITIES: u32 = abi::V4L2_BUF_CAP_SUPPORTS_MMAP
    | abi::V4L2_BUF_CAP_SUPPORTS_USERPTR
    | abi::V4L2_BUF_CAP_SUPPORTS_ORPHANED_BUFS;

fn access_for(memory: u32) -> Result<Access> {
    match memory {
        abi::V4L2_MEMORY_MMAP => Ok(Access::Mapped),
        abi::V4L2_MEMORY_USERPTR => Ok(Access::UserPointer),
        _ => Err(Errno::EINVAL),
    }
}

fn require_explicit(access: Access) -> Result {
    match access {
        Access::Mapped | Access::UserPointer => Ok(()),
        Access::Tentative => Err(Errno::EINVAL),
        Access::Copy | Access::Ring => Err(Errno::EBUSY),
    }
}

/// The time of capture, if the producer asks to have its own passed on.
fn given_timestamp(request: &v4l2_buffer) -> Option<Nanos> {
    let abi::timeval { tv_sec, tv_usec } = request.timestamp;
    let microseconds = Nanos::try_from(tv_usec).ok().filter(|&it| it < 1_000_000)?;
    let time = Nanos::try_from(tv_sec).ok()?.checked_mul(SECOND)?.checked_add(microseconds * 1000);
    time.filter(|_| request.flags & abi::V4L2_BUF_FLAG_TIMESTAMP_COPY != 0)
}

impl<P: Platform> VideoFile<P> {
    /// Clears the way for REQBUFS or CREATE_BUFS, and returns how the file's buffers are accessed.
    fn begin_request(&self, config: &mut Config<P>, call: &Call<'_, P>) -> Result<Option<Access>> {
        self.stream.admit(config, &self.client(call), false)?;
        self.has_requested_buffers.store(true, Relaxed);
        self.stream.end_tentative(config, self.id);
        let access = self.stream.access_of(self.id);
        access.map_or(Ok(()), require_explicit).map(|()| access)
    }

    /// Makes the file's queue with up to `count` buffers, or leaves it without one. With no
    /// `size` they have the format's.
    #[inline(never)]
    pub(super) fn make_queue(
        &self,
        config: &mut Config<P>,
        call: &Call<'_, P>,
        access: Access,
        (count, size): (usize, Option<usize>),
    ) -> Result<usize> {
        self.stream.make_way_for(config, self.id);
        let (format, client) = (self.expected_format(call)?, self.client(call));
        Errno::EINVAL.unless(size.is_none_or(|size| size >= format.size))?;
        self.stream.create_queue(config, &client, access, &format)?;
        self.stream.note_producer(self.id);
        self.apply_rate_told();
        let added = self.stream.add_buffers(config, &client, count, size.unwrap_or(format.size));
        added.inspect_err(|_| self.stream.free_queue(config, self.id))
    }

    pub(super) fn request_buffers(
        &self,
        call: &Call<'_, P>,
        request: &mut v4l2_requestbuffers,
    ) -> Result {
        self.check_direction(call, request.type_)?;
        let access = access_for(request.memory)?;
        let mut config = self.configure_with_priority()?;
        if self.begin_request(&mut config, call)?.is_some() {
            let streaming = self.stream.with_queue(self.id, |queue| Ok(queue.streaming))?;
            Errno::EBUSY.unless(!streaming)?;
            self.stream.free_queue(&mut config, self.id);
        }
        let count = match request.count as usize {
            0 => 0,
            count => self.make_queue(&mut config, call, access, (count, None))?,
        };
        let v4l2_requestbuffers { type_, memory, .. } = *request;
        let (count, capabilities) = (count as u32, CAPABILITIES);
        *request = v4l2_requestbuffers { count, type_, memory, capabilities, ..abi::zeroed() };
        Ok(())
    }

    pub(super) fn create_buffers(
        &self,
        call: &Call<'_, P>,
        request: &mut v4l2_create_buffers,
    ) -> Result {
        self.check_type(request.format.type_)?;
        let access = access_for(request.memory)?;
        let mut config = self.configure_with_priority()?;
        self.stream.end_tentative(&mut config, self.id);
        let held = || self.stream.with_queue(self.id, |queue| Ok(queue.count())).unwrap_or(0);
        let mut count = request.count as usize;
        if count > 0 {
            let existing = self.begin_request(&mut config, call)?;
            let format = &request.format.fmt;
            let size = match self.stream.is_vbi {
                true => super::vbi::frame_size(&abi::view(format)),
                false => abi::view::<abi::v4l2_pix_format, _>(format).sizeimage as usize,
            };
            count = match existing {
                None => self.make_queue(&mut config, call, access, (count, Some(size)))?,
                Some(existing) if existing != access => return Err(Errno::EINVAL),
                Some(_) if size < self.current_format(call).size => return Err(Errno::EINVAL),
                Some(_) => self.stream.add_buffers(&config, &self.client(call), count, size)?,
            };
        }
        *request = v4l2_create_buffers {
            index: held().saturating_sub(count) as u32,
            count: count as u32,
            memory: request.memory,
            format: request.format,
            capabilities: CAPABILITIES,
            ..abi::zeroed()
        };
        Ok(())
    }

    fn describe_buffer(&self, status: &BufferStatus, access: Access, field: u32) -> v4l2_buffer {
        let state = match status.state {
            BufferState::Dequeued => 0,
            BufferState::Prepared => abi::V4L2_BUF_FLAG_PREPARED,
            BufferState::Queued | BufferState::Active => abi::V4L2_BUF_FLAG_QUEUED,
            BufferState::Done => abi::V4L2_BUF_FLAG_DONE,
        };
        let error = if status.damaged { abi::V4L2_BUF_FLAG_ERROR } else { 0 };
        let coding =
            if let Coding::Key { .. } = status.coding { abi::V4L2_BUF_FLAG_KEYFRAME } else { 0 };
        let (memory, place, length) = match access {
            Access::UserPointer => {
                (abi::V4L2_MEMORY_USERPTR, status.user.address, status.user.size.max(status.size))
            }
            _ => (abi::V4L2_MEMORY_MMAP, status.index as u64 * MAP_STRIDE, status.size),
        };
        v4l2_buffer {
            index: status.index as u32,
            type_: self.buffer_type(),
            bytesused: status.used as u32,
            flags: state | error | coding | abi::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC,
            field,
            timestamp: abi::timeval {
                tv_sec: (status.timestamp / SECOND) as _,
                tv_usec: (status.timestamp % SECOND / 1000) as _,
            },
            sequence: status.sequence,
            memory,
            m: abi::store(place),
            length: length as u32,
            ..abi::zeroed()
        }
    }

    pub(super) fn query_buffer(&self, answer: &mut v4l2_buffer) -> Result {
        self.check_type(answer.type_)?;
        *answer = self.stream.with_queue(self.id, |queue| {
            require_explicit(queue.access)?;
            let status = queue.status(answer.index as usize)?;
            Ok(self.describe_buffer(&status, queue.access, queue.format.field))
        })?;
        Ok(())
    }

    /// The size of the frame in an output buffer.
    fn frame_size(&self, format: &Format, request: &v4l2_buffer, length: usize) -> Result<usize> {
        if !self.stream.is_output {
            return Ok(0);
        }
        let used = request.bytesused as usize;
        Errno::EINVAL.unless(used <= length)?;
        // Zero means all of it, and GStreamer counts the padding at the end.
        let is_padded = used == 0 || (used > format.size && !format.pixels.is_compressed());
        let used = if is_padded { format.size } else { used };
        Errno::EINVAL.unless(format.is_whole_frame(used))?;
        Ok(used)
    }

    /// Checks the memory of a USERPTR buffer, and fetches an output's frame from it.
    fn take_user_memory(&self, call: &Call<'_, P>, request: &v4l2_buffer) -> Result<Span> {
        let user = Span { address: abi::view(&request.m), size: request.length as usize };
        let index = request.index as usize;
        let (status, buffer, format) = self.stream.with_queue(self.id, |queue| {
            Errno::EINVAL.unless(queue.access == Access::UserPointer)?;
            Ok((queue.status(index)?, queue.buffer(index)?, queue.format))
        })?;
        if status.state != BufferState::Dequeued {
            return Ok(user);
        }
        Errno::EINVAL.unless(user.size >= status.size)?;
        let last = user.address.checked_add(user.size as u64 - 1).ok_or(Errno::EFAULT)?;
        call.caller.copy_in(user.address, &mut [0])?;
        call.caller.copy_in(last, &mut [0])?;
        let used = self.frame_size(&format, request, user.size)?;
        call.caller.copy_in_frame(user.address, buffer.memory(), 0, used)?;
        self.stream.count_copy(used);
        Ok(user)
    }

    /// QBUF, or without `enqueue` PREPARE_BUF.
    pub(super) fn queue_buffer(
        &self,
        call: &Call<'_, P>,
        request: &mut v4l2_buffer,
        enqueue: bool,
    ) -> Result {
        self.check_type(request.type_)?;
        Errno::EINVAL.unless(request.flags & abi::V4L2_BUF_FLAG_REQUEST_FD == 0)?;
        let (index, access) = (request.index as usize, access_for(request.memory)?);
        let user = match access {
            Access::UserPointer => self.take_user_memory(call, request)?,
            _ => Span::default(),
        };
        *request = self.stream.enqueue_with(self.id, |queue| {
            require_explicit(queue.access)?;
            Errno::EINVAL.unless(queue.access == access)?;
            let status = queue.status(index)?;
            if !(enqueue && status.state == BufferState::Prepared) {
                let used = self.frame_size(&queue.format, request, status.size.max(user.size))?;
                let timestamp = given_timestamp(request).filter(|_| self.stream.is_output);
                queue.prepare(index, used, user, timestamp.unwrap_or(0))?;
            }
            if enqueue {
                queue.enqueue(index)?;
            }
            Ok(self.describe_buffer(&queue.status(index)?, access, queue.format.field))
        })?;
        Ok(())
    }

    pub(super) fn dequeue_buffer(&self, call: &Call<'_, P>, answer: &mut v4l2_buffer) -> Result {
        self.check_type(answer.type_)?;
        let describe = |queue: &Queue<P>, status: BufferStatus| {
            *answer = self.describe_buffer(&status, queue.access, queue.format.field);
            let is_for_user = queue.access == Access::UserPointer && !self.stream.is_output;
            is_for_user.then(|| Ok((queue.buffer(status.index)?, status))).transpose()
        };
        let to_copy =
            self.stream.dequeue_with(self.id, call.nonblocking, require_explicit, describe)?;
        if let Some((buffer, BufferStatus { used, user, .. })) = to_copy {
            if call.caller.copy_out_frame(buffer.memory(), 0, used, user.address).is_err() {
                answer.flags |= abi::V4L2_BUF_FLAG_ERROR;
            }
            self.stream.count_copy(used);
        }
        Ok(())
    }

    pub(super) fn stream_on(&self, call: &Call<'_, P>, buffer_type: u32) -> Result {
        self.check_type(buffer_type)?;
        let (mut config, client) = (self.configure_with_priority()?, self.client(call));
        self.stream.admit(&config, &client, false)?;
        match self.stream.access_of(self.id) {
            // OBS starts streaming with no buffers, and then writes.
            None | Some(Access::Copy) if self.is_plain_writer() => Ok(()),
            None => Err(Errno::EINVAL),
            Some(access) => {
                require_explicit(access)?;
                self.stream.stream_on(&mut config, &client)
            }
        }
    }

    pub(super) fn stream_off(&self, call: &Call<'_, P>, buffer_type: u32) -> Result {
        self.check_type(buffer_type)?;
        let mut config = self.configure_with_priority()?;
        match self.stream.access_of(self.id) {
            None => self.stream.admit(&config, &self.client(call), false)?,
            Some(Access::Copy) if self.stream.is_output => {
                self.stream.free_queue(&mut config, self.id)
            }
            Some(Access::Tentative) => self.stream.free_queue(&mut config, self.id),
            Some(access) => {
                require_explicit(access)?;
                self.stream.stream_off(&mut config, self.id);
                drop(config);
                self.stream.settle(self.id);
            }
        }
        Ok(())
    }

    fn is_plain_writer(&self) -> bool {
        self.stream.is_output && !self.has_requested_buffers.load(Relaxed)
    }

    /// A descriptor that cannot write cannot map the ring writable, which is what protects it.
    pub(super) fn join_ring(&self, call: &Call<'_, P>) -> Result<vid_format> {
        Errno::EINVAL.unless(!self.stream.is_output)?;
        Errno::EACCES.unless(!self.writable)?;
        let mut config = self.stream.configure()?;
        self.stream.end_tentative(&mut config, self.id);
        Errno::EBUSY.unless(self.stream.access_of(self.id).is_none())?;
        let format = self.current_format(call);
        self.stream.join_ring(&mut config, &self.client(call), &format)?;
        Ok((&format).into())
    }
}
