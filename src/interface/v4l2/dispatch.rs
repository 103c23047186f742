// SPDX-License-Identifier: BSD-2-Clause
//! The ioctls of a video node.

use super::VideoFile;
use super::controls::Action;
use crate::base::abi::ioctl::*;
use crate::base::abi::{give, with};
use crate::base::platform::Platform;
use crate::base::{Call, Errno, Result};

/// A capture through another descriptor would refuse or limit these, or keep stale frames.
const HINDERED_BY_CAPTURE: [u32; 9] = [
    VIDIOC_S_FMT,
    VIDIOC_S_PARM,
    VIDIOC_S_STD,
    VIDIOC_S_INPUT,
    VIDIOC_S_FREQUENCY,
    VIDIOC_S_CROP,
    VIDIOC_S_SELECTION,
    VIDIOC_REQBUFS,
    VIDIOC_CREATE_BUFS,
];

impl<P: Platform> VideoFile<P> {
    /// A descriptor that is not the one with its process's buffers gets EBUSY, as in videobuf2.
    fn as_owner(&self, call: &Call<'_, P>, result: Result) -> Result {
        let is_twin = result == Err(Errno::EINVAL) && self.stream.has_twin(&self.client(call));
        if is_twin { Err(Errno::EBUSY) } else { result }
    }

    pub fn ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        match command {
            // These two notice a removal themselves, which saves a lock for each frame.
            VIDIOC_QBUF => self.as_owner(call, with(arg, |a| self.queue_buffer(call, a, true))),
            VIDIOC_DQBUF => self.as_owner(call, with(arg, |a| self.dequeue_buffer(call, a))),
            _ if self.stream.is_gone() => Err(Errno::ENODEV),
            _ => self.occasional_ioctl(call, command, arg),
        }
    }

    /// Not inlined, so that the calls for each frame do not pay for its stack frame.
    #[inline(never)]
    fn occasional_ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        if HINDERED_BY_CAPTURE.contains(&command) {
            self.stream.end_tentative_twins(&mut *self.stream.configure()?, &self.client(call));
        }
        match command {
            VIDIOC_QUERYCAP => with(arg, |a| self.query_capabilities(a)),
            VIDIOC_G_PRIORITY => give(arg, self.highest_priority()),
            VIDIOC_S_PRIORITY => with(arg, |a| self.set_priority(*a)),

            VIDIOC_ENUM_FMT
            | VIDIOC_ENUM_FRAMESIZES
            | VIDIOC_ENUM_FRAMEINTERVALS
            | VIDIOC_G_PARM
            | VIDIOC_S_PARM
                if self.stream.is_vbi =>
            {
                Err(Errno::ENOTTY)
            }
            VIDIOC_ENUM_FMT => with(arg, |a| self.list_formats(call, a)),
            VIDIOC_ENUM_FRAMESIZES => with(arg, |a| self.list_sizes(call, a)),
            VIDIOC_ENUM_FRAMEINTERVALS => with(arg, |a| self.list_intervals(call, a)),
            VIDIOC_G_FMT => with(arg, |a| self.get_format(call, a)),
            VIDIOC_TRY_FMT => with(arg, |a| self.try_format(call, a)),
            VIDIOC_S_FMT => with(arg, |a| self.set_format(call, a)),
            VIDIOC_G_PARM => with(arg, |a| self.get_rate(a)),
            VIDIOC_S_PARM => with(arg, |a| self.set_rate(call, a)),

            VIDIOC_REQBUFS => with(arg, |a| self.request_buffers(call, a)),
            VIDIOC_CREATE_BUFS => with(arg, |a| self.create_buffers(call, a)),
            VIDIOC_QUERYBUF => with(arg, |a| self.query_buffer(a)),
            VIDIOC_PREPARE_BUF => {
                self.as_owner(call, with(arg, |a| self.queue_buffer(call, a, false)))
            }
            VIDIOC_STREAMON => with(arg, |a| self.stream_on(call, *a)),
            VIDIOC_STREAMOFF => with(arg, |a| self.stream_off(call, *a)),

            VIDIOC_ENUMINPUT if !self.stream.is_output => with(arg, |a| self.list_inputs(a)),
            VIDIOC_G_INPUT if !self.stream.is_output => give(arg, self.current_port()),
            VIDIOC_S_INPUT if !self.stream.is_output => with(arg, |a| self.select_port(call, *a)),
            VIDIOC_ENUMOUTPUT if self.stream.is_output => with(arg, |a| self.list_outputs(a)),
            VIDIOC_G_OUTPUT if self.stream.is_output => give(arg, self.current_port()),
            VIDIOC_S_OUTPUT if self.stream.is_output => with(arg, |a| self.select_port(call, *a)),
            VIDIOC_ENUMSTD => with(arg, |a| self.list_standards(a)),
            VIDIOC_G_STD => give(arg, self.current_standard()),
            VIDIOC_S_STD => with(arg, |a| self.set_standard(call, *a)),
            VIDIOC_QUERYSTD if !self.stream.is_output => give(arg, self.detect_standard()),

            VIDIOC_QUERYCTRL => with(arg, |a| self.query_control(a)),
            VIDIOC_QUERY_EXT_CTRL => with(arg, |a| self.query_extended_control(a)),
            VIDIOC_QUERYMENU => with(arg, |a| self.query_menu(a)),
            VIDIOC_G_CTRL => with(arg, |a| self.one_control(call, a, Action::Get)),
            VIDIOC_S_CTRL => with(arg, |a| self.one_control(call, a, Action::Set)),
            VIDIOC_G_EXT_CTRLS => with(arg, |a| self.many_controls(call, a, Action::Get)),
            VIDIOC_TRY_EXT_CTRLS => with(arg, |a| self.many_controls(call, a, Action::Try)),
            VIDIOC_S_EXT_CTRLS => with(arg, |a| self.many_controls(call, a, Action::Set)),
            UVCIOC_CTRL_QUERY => with(arg, |a| self.query_extension(call, a)),
            UVCIOC_CTRL_MAP => self.map_extension(call),

            VIDIOC_SUBSCRIBE_EVENT => with(arg, |a| self.subscribe(call, a)),
            VIDIOC_UNSUBSCRIBE_EVENT => with(arg, |a| self.unsubscribe(a)),
            VIDIOC_DQEVENT => with(arg, |a| self.dequeue_event(call, a)),

            VBIOC_READERS => give(arg, Ok(self.stream.bus.readers.get())),
            VBIOC_RING_JOIN => give(arg, self.join_ring(call)),
            VBIOC_RING_TAKE => give(arg, self.stream.take_ring_frame(self.id, call.nonblocking)),
            VBIOC_RING_RELEASE => self.stream.release_ring_frame(self.id),

            _ if self.stream.is_output => Err(Errno::ENOTTY),
            _ => self.television_ioctl(call, command, arg),
        }
    }

    fn television_ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        match command {
            VIDIOC_G_TUNER => with(arg, |a| self.get_tuner(a)),
            VIDIOC_S_TUNER => with(arg, |a| self.set_tuner(call, a)),
            VIDIOC_G_FREQUENCY => with(arg, |a| self.get_frequency(a)),
            VIDIOC_S_FREQUENCY => with(arg, |a| self.set_frequency(call, a)),
            VIDIOC_ENUM_FREQ_BANDS => with(arg, |a| self.list_bands(a)),
            VIDIOC_ENUMAUDIO => with(arg, |a| self.list_audio(a)),
            VIDIOC_G_AUDIO => give(arg, self.current_audio()),
            VIDIOC_S_AUDIO => with(arg, |a| self.select_audio(call, a)),

            _ if self.sees_conversions(call) => Err(Errno::ENOTTY),
            VIDIOC_CROPCAP => with(arg, |a| self.crop_capabilities(a)),
            VIDIOC_G_CROP => with(arg, |a| self.get_crop(a)),
            VIDIOC_S_CROP => with(arg, |a| self.set_crop(call, a)),
            VIDIOC_G_SELECTION => with(arg, |a| self.get_selection(a)),
            VIDIOC_S_SELECTION => with(arg, |a| self.set_selection(call, a)),

            _ => Err(Errno::ENOTTY),
        }
    }
}
