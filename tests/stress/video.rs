// SPDX-License-Identifier: BSD-2-Clause
//! Calls on `/dev/videoN` and `/dev/vbiN`.

use videobus_tests::*;

use crate::caller::Caller;
use crate::tally::Feat;

const PREFIXES: [&str; 3] = ["VIDIOC_", "VBIOC_RING_", "VBIOC_READERS"];

pub struct Video<'a> {
    pub caller: &'a mut Caller,
    pub node: &'a Node,
    /// The node's buffer type.
    pub type_: u32,
}

impl Video<'_> {
    pub fn act(&mut self) -> Result {
        match self.caller.dice.below(16) {
            0..2 => self.stream(),
            2 => self.transfer(),
            3 if self.type_ != OUTPUT => self.read_ring(),
            4 => self.pass_buffers(MMAP),
            _ => (0..8).try_for_each(|_| self.any_ioctl().or_else(stop_if_gone)),
        }
    }

    fn send<T: bytemuck::Pod>(&mut self, command: u32, argument: T) -> Result {
        self.caller.send(self.node, command, argument)
    }

    fn memory(&mut self) -> u32 {
        self.caller.dice.pick(&[MMAP, MMAP, USERPTR])
    }

    fn format(&mut self) -> Result<v4l2_format> {
        self.caller.call(self.node, VIDIOC_G_FMT, v4l2_format { type_: self.type_, ..zeroed() })
    }

    fn frame_size(&mut self) -> Result<u32> {
        let v4l2_format { type_, fmt: format, .. } = self.format()?;
        let lines: v4l2_vbi_format = view(&format);
        Ok(match type_ {
            VBI => {
                lines.samples_per_line.saturating_mul(lines.count[0].saturating_add(lines.count[1]))
            }
            _ => view::<v4l2_pix_format, _>(&format).sizeimage,
        })
    }

    fn buffer(&mut self, memory: u32, index: u32, size: u32) -> v4l2_buffer {
        let (m, request) =
            (store(self.caller.address()), buffer_request(self.type_, memory, index));
        v4l2_buffer { m, length: size, bytesused: size, ..request }
    }

    /// What a well-behaved program does, while the other threads get in its way.
    fn stream(&mut self) -> Result {
        let (type_, memory) = (self.type_, self.memory());
        self.send(VIDIOC_STREAMOFF, type_).or_else(stop_if_gone)?;
        for command in [VIDIOC_S_FMT, VIDIOC_S_PARM] {
            self.ioctl(command).or_else(stop_if_gone)?;
        }
        let count = self.caller.dice.pick(&[1, 2, 3, 4, 4, 32]);
        let request = v4l2_requestbuffers { type_, memory, count, ..zeroed() };
        for index in 0..self.caller.call(self.node, VIDIOC_REQBUFS, request)?.count {
            let request = self.buffer(memory, index, 0);
            let found = self.caller.call(self.node, VIDIOC_QUERYBUF, request)?;
            if memory == MMAP && index < 4 {
                let offset = view::<u32, _>(&found.m).into();
                self.caller.map(self.node, offset, found.length, index % 2 == 0).ok();
            }
            let request = self.buffer(memory, index, found.length);
            self.send(VIDIOC_QBUF, request).ok();
        }
        self.send(VIDIOC_STREAMON, type_)?;
        self.pass_buffers(memory)
    }

    fn wait(&mut self) {
        let ready = if self.type_ == OUTPUT { Ready::ToWrite } else { Ready::ToRead };
        if self.caller.dice.one_in(2) {
            self.caller.wait(self.node, ready).ok();
        }
    }

    /// Takes a number of frames with `take`, which may find that there is none yet.
    fn repeat(&mut self, mut take: impl FnMut(&mut Self) -> Result) -> Result {
        for _ in 0..self.caller.dice.below(16) {
            self.wait();
            match take(self) {
                Ok(()) | Err(Errno::EAGAIN | Errno::EINTR) => {}
                failed => return failed,
            }
        }
        Ok(())
    }

    fn pass_buffers(&mut self, memory: u32) -> Result {
        self.repeat(|this| {
            let request = this.buffer(memory, 0, 0);
            let done = this.caller.call(this.node, VIDIOC_DQBUF, request)?;
            if this.type_ != OUTPUT {
                this.caller.tally.count(Feat::Frame);
            }
            let request = this.buffer(memory, done.index, done.length);
            this.send(VIDIOC_QBUF, request)
        })
    }

    fn transfer(&mut self) -> Result {
        let size = self.frame_size()?;
        self.repeat(|Self { caller, node, type_ }| {
            if *type_ == OUTPUT {
                return caller.write(node, size);
            }
            if caller.read(node, size)? {
                caller.tally.count(Feat::Frame);
            }
            Ok(())
        })
    }

    fn read_ring(&mut self) -> Result {
        self.send(VBIOC_RING_JOIN, ()).or_else(stop_if_gone)?;
        self.repeat(|Self { caller, node, .. }| {
            let frame: vb_ring_frame = caller.call(node, VBIOC_RING_TAKE, zeroed())?;
            caller.tally.count(Feat::RingFrame);
            caller.map(node, frame.offset, frame.length, false).map(drop)
        })
    }

    /// Usually one of the node's controls, and a value about its range.
    fn control(&mut self) -> v4l2_control {
        let dice = &mut self.caller.dice;
        let after = dice.pick(&[V4L2_CID_BASE - 1, V4L2_CID_CAMERA_CLASS_BASE, 0x0098_efff]);
        let query =
            v4l2_queryctrl { id: (after + dice.index()) | V4L2_CTRL_FLAG_NEXT_CTRL, ..zeroed() };
        let found = self.caller.call(self.node, VIDIOC_QUERYCTRL, query).unwrap_or(query);
        let near = self.caller.dice.pick(&[found.minimum, found.default_value, found.maximum]);
        v4l2_control {
            id: found.id,
            value: near.wrapping_add(self.caller.dice.below(3) as i32 - 1),
        }
    }

    fn control_list(&mut self) -> v4l2_ext_controls {
        let count = self.caller.dice.below(5);
        let entry = |v4l2_control { id, value }| v4l2_ext_control {
            id,
            __bindgen_anon_1: store(value),
            ..zeroed()
        };
        let mut entries: Vec<_> = (0..count).map(|_| entry(self.control())).collect();
        self.caller.spoil(bytemuck::cast_slice_mut(&mut entries));
        let which = store(self.caller.dice.rarely(8, V4L2_CTRL_WHICH_DEF_VAL));
        let controls = self.caller.address_of(&entries) as usize;
        v4l2_ext_controls { __bindgen_anon_1: which, count, controls, ..zeroed() }
    }

    fn any_ioctl(&mut self) -> Result {
        let command = self.caller.command(&PREFIXES);
        // These would mostly sleep until the next signal.
        if matches!(command, VIDIOC_DQEVENT | VIDIOC_DQBUF) && self.caller.dice.one_in(2) {
            return self.caller.wait(self.node, Ready::WithEvent).map(drop);
        }
        self.ioctl(command)
    }

    fn ioctl(&mut self, command: u32) -> Result {
        let (type_, memory, dice) = (self.type_, self.memory(), &mut self.caller.dice);
        let (index, shape) = (dice.index(), dice.shape());
        let area = [2 * dice.below(100), 2 * dice.below(100), 2 * shape.width, 2 * shape.height];
        match command {
            VIDIOC_G_FMT | VIDIOC_TRY_FMT | VIDIOC_S_FMT => {
                self.send(command, format_request(type_, shape))
            }
            VIDIOC_ENUM_FMT => self.send(command, [index, type_]),
            VIDIOC_ENUM_FRAMESIZES | VIDIOC_ENUM_FRAMEINTERVALS => {
                self.send(command, [index, shape.fourcc, shape.width, shape.height])
            }
            VIDIOC_G_PARM | VIDIOC_S_PARM => {
                let timeperframe = store(dice.interval());
                let parm = store(v4l2_captureparm { timeperframe, ..zeroed() });
                self.send(command, v4l2_streamparm { type_, parm })
            }
            VIDIOC_REQBUFS => {
                self.send(command, v4l2_requestbuffers { type_, memory, count: index, ..zeroed() })
            }
            VIDIOC_CREATE_BUFS => {
                let format = self.format()?;
                self.send(command, v4l2_create_buffers { count: index, memory, format, ..zeroed() })
            }
            VIDIOC_QUERYBUF | VIDIOC_PREPARE_BUF | VIDIOC_QBUF | VIDIOC_DQBUF => {
                let size = self.frame_size()?;
                let request = self.buffer(memory, index, size);
                self.send(command, request)
            }
            VIDIOC_STREAMON | VIDIOC_STREAMOFF | VIDIOC_CROPCAP | VIDIOC_G_CROP => {
                self.send(command, type_)
            }
            VIDIOC_S_CROP => self.send(command, v4l2_crop { type_, c: store(area) }),
            VIDIOC_G_SELECTION | VIDIOC_S_SELECTION => {
                let target = dice.rarely(2, index);
                self.send(command, v4l2_selection { type_, target, r: store(area), ..zeroed() })
            }
            VIDIOC_S_STD => {
                let standard = dice.pick(&[NTSC, PAL, VID_STD_SECAM.into(), u64::MAX]);
                self.send(command, standard)
            }
            // A raised priority shuts everybody else out, so it is rare.
            VIDIOC_S_PRIORITY => {
                let priority = V4L2_PRIORITY_DEFAULT + dice.rarely(16, 1) - dice.rarely(16, 1);
                self.send(command, priority)
            }
            VIDIOC_QUERYCTRL
            | VIDIOC_QUERY_EXT_CTRL
            | VIDIOC_QUERYMENU
            | VIDIOC_G_CTRL
            | VIDIOC_S_CTRL => {
                let control = self.control();
                self.send(command, control)
            }
            VIDIOC_G_EXT_CTRLS | VIDIOC_TRY_EXT_CTRLS | VIDIOC_S_EXT_CTRLS => {
                let list = self.control_list();
                self.send(command, list)
            }
            VIDIOC_SUBSCRIBE_EVENT | VIDIOC_UNSUBSCRIBE_EVENT => {
                let (flags, control) = (dice.below(4), self.control().id);
                let events =
                    [(V4L2_EVENT_CTRL, control), (VB_EVENT_READERS, 0), (V4L2_EVENT_ALL, 0)];
                let (type_, id) = self.caller.dice.pick(&events);
                self.send(command, v4l2_event_subscription { type_, id, flags, ..zeroed() })
            }
            VIDIOC_S_TUNER => self.send(command, v4l2_tuner { audmode: index, ..zeroed() }),
            VIDIOC_S_FREQUENCY | VIDIOC_ENUM_FREQ_BANDS => {
                let frequency_or_band = dice.below(2) * dice.below(16_000);
                self.send(command, [0, V4L2_TUNER_ANALOG_TV, frequency_or_band])
            }
            _ => self.caller.send_index(self.node, command),
        }
    }
}

/// Any other error is no reason to give up.
pub fn stop_if_gone(error: Errno) -> Result {
    error.unless(error != Errno::ENODEV)
}
