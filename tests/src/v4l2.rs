// SPDX-License-Identifier: BSD-2-Clause
//! V4L2's ioctls, short of streaming.

use std::time::Duration;

use crate::*;

pub const CAPTURE: u32 = V4L2_BUF_TYPE_VIDEO_CAPTURE;
pub const OUTPUT: u32 = V4L2_BUF_TYPE_VIDEO_OUTPUT;
pub const VBI: u32 = V4L2_BUF_TYPE_VBI_CAPTURE;
pub const MMAP: u32 = V4L2_MEMORY_MMAP;
pub const USERPTR: u32 = V4L2_MEMORY_USERPTR;

pub fn format_request(type_: u32, shape: Shape) -> v4l2_format {
    let Shape { fourcc: pixelformat, width, height } = shape;
    let fmt = store(v4l2_pix_format { pixelformat, width, height, ..zeroed() });
    v4l2_format { type_, fmt, ..zeroed() }
}

pub fn buffer_request(type_: u32, memory: u32, index: u32) -> v4l2_buffer {
    v4l2_buffer { type_, memory, index, ..zeroed() }
}

pub fn timestamp(buffer: &v4l2_buffer) -> Duration {
    Duration::new(buffer.timestamp.tv_sec as u64, buffer.timestamp.tv_usec as u32 * 1000)
}

impl Node {
    #[track_caller]
    pub fn capabilities(&self) -> v4l2_capability {
        self.get(VIDIOC_QUERYCAP).unwrap()
    }

    #[track_caller]
    pub fn format(&self, type_: u32) -> v4l2_pix_format {
        view(&self.call(VIDIOC_G_FMT, v4l2_format { type_, ..zeroed() }).unwrap().fmt)
    }

    pub fn try_format(&self, type_: u32, shape: Shape) -> Result<v4l2_pix_format> {
        self.call(VIDIOC_TRY_FMT, format_request(type_, shape)).map(|answer| view(&answer.fmt))
    }

    pub fn set_format(&self, type_: u32, shape: Shape) -> Result<v4l2_pix_format> {
        self.call(VIDIOC_S_FMT, format_request(type_, shape)).map(|answer| view(&answer.fmt))
    }

    /// Sets a format that must be taken as it is.
    #[track_caller]
    pub fn with_format(self, type_: u32, shape: Shape) -> Self {
        assert_eq!(Shape::from(self.set_format(type_, shape).unwrap()), shape);
        self
    }

    #[track_caller]
    pub fn formats(&self, type_: u32) -> Vec<v4l2_fmtdesc> {
        let entry = |index| self.call(VIDIOC_ENUM_FMT, v4l2_fmtdesc { index, type_, ..zeroed() });
        enumerate(Errno::EINVAL, entry)
    }

    /// The discrete sizes only.
    #[track_caller]
    pub fn shapes(&self, fourcc: u32) -> Vec<Shape> {
        let request = |index| v4l2_frmsizeenum { index, pixel_format: fourcc, ..zeroed() };
        let sizes = enumerate(Errno::EINVAL, |i| self.call(VIDIOC_ENUM_FRAMESIZES, request(i)));
        let discrete = sizes.iter().filter(|size| size.type_ == V4L2_FRMSIZE_TYPE_DISCRETE);
        let sides = discrete.map(|size| view::<[u32; 2], _>(&size.__bindgen_anon_1));
        sides.map(|[width, height]| Shape { fourcc, width, height }).collect()
    }

    /// The discrete intervals only, each as its numerator and denominator.
    #[track_caller]
    pub fn intervals(&self, shape: Shape) -> Vec<[u32; 2]> {
        let Shape { fourcc: pixel_format, width, height } = shape;
        let request = |index| v4l2_frmivalenum { index, pixel_format, width, height, ..zeroed() };
        let all = enumerate(Errno::EINVAL, |i| self.call(VIDIOC_ENUM_FRAMEINTERVALS, request(i)));
        let discrete = all.iter().filter(|entry| entry.type_ == V4L2_FRMIVAL_TYPE_DISCRETE);
        discrete.map(|entry| view(&entry.__bindgen_anon_1)).collect()
    }

    /// G_PARM. The output's struct has the same layout.
    #[track_caller]
    pub fn parameters(&self, type_: u32) -> v4l2_captureparm {
        view(&self.call(VIDIOC_G_PARM, v4l2_streamparm { type_, ..zeroed() }).unwrap().parm)
    }

    #[track_caller]
    pub fn interval(&self, type_: u32) -> [u32; 2] {
        view(&self.parameters(type_).timeperframe)
    }

    pub fn set_interval(&self, type_: u32, interval: [u32; 2]) -> Result<[u32; 2]> {
        let parm = store(v4l2_captureparm { timeperframe: store(interval), ..zeroed() });
        let answer = self.call(VIDIOC_S_PARM, v4l2_streamparm { type_, parm })?;
        Ok(view(&view::<v4l2_captureparm, _>(&answer.parm).timeperframe))
    }

    #[track_caller]
    pub fn inputs(&self) -> Vec<v4l2_input> {
        enumerate(Errno::EINVAL, |index| {
            self.call(VIDIOC_ENUMINPUT, v4l2_input { index, ..zeroed() })
        })
    }

    /// Returns how many were granted.
    pub fn request_buffers(&self, type_: u32, memory: u32, count: u32) -> Result<u32> {
        let request = v4l2_requestbuffers { type_, memory, count, ..zeroed() };
        self.call(VIDIOC_REQBUFS, request).map(|answer| answer.count)
    }

    pub fn stream_on(&self, type_: u32) -> Result {
        self.call(VIDIOC_STREAMON, type_).map(drop)
    }

    pub fn stream_off(&self, type_: u32) -> Result {
        self.call(VIDIOC_STREAMOFF, type_).map(drop)
    }

    /// Every control, class headings included.
    #[track_caller]
    pub fn controls(&self) -> Vec<v4l2_queryctrl> {
        let mut last = 0;
        enumerate(Errno::EINVAL, |_| {
            self.query_control(last | V4L2_CTRL_FLAG_NEXT_CTRL).inspect(|found| last = found.id)
        })
    }

    #[track_caller]
    pub fn control_named(&self, name: &str) -> u32 {
        self.controls().iter().find(|control| text(&control.name) == name).expect(name).id
    }

    pub fn query_control(&self, id: u32) -> Result<v4l2_queryctrl> {
        self.call(VIDIOC_QUERYCTRL, v4l2_queryctrl { id, ..zeroed() })
    }

    pub fn menu_item(&self, id: u32, index: u32) -> Result<String> {
        let item = self.call(VIDIOC_QUERYMENU, v4l2_querymenu { id, index, ..zeroed() })?;
        Ok(text(&view::<[u8; 32], _>(&{ item.__bindgen_anon_1 })))
    }

    pub fn control(&self, id: u32) -> Result<i32> {
        self.call(VIDIOC_G_CTRL, v4l2_control { id, value: 0 }).map(|answer| answer.value)
    }

    pub fn set_control(&self, id: u32, value: i32) -> Result<i32> {
        self.call(VIDIOC_S_CTRL, v4l2_control { id, value }).map(|answer| answer.value)
    }

    /// An extended control call. Returns the values, or the errno and `error_idx`.
    pub fn extended_controls(
        &self,
        command: u32,
        which: u32,
        controls: &[(u32, i32)],
    ) -> std::result::Result<Vec<i32>, (Errno, u32)> {
        let entry =
            |&(id, value)| v4l2_ext_control { id, __bindgen_anon_1: store(value), ..zeroed() };
        let mut entries: Vec<_> = controls.iter().map(entry).collect();
        let mut list = v4l2_ext_controls {
            __bindgen_anon_1: store(which),
            count: entries.len() as u32,
            error_idx: u32::MAX,
            controls: entries.as_mut_ptr() as usize,
            ..zeroed()
        };
        self.ioctl(command, &mut list).map_err(|error| (error, list.error_idx))?;
        Ok(entries.iter().map(|entry| view(&{ entry.__bindgen_anon_1 })).collect())
    }

    /// In sixteenths of a megahertz, like [`Self::tune`].
    pub fn frequency(&self) -> Result<u32> {
        self.get::<v4l2_frequency>(VIDIOC_G_FREQUENCY).map(|answer| answer.frequency)
    }

    pub fn tune(&self, frequency: u32) -> Result {
        let request = v4l2_frequency { type_: V4L2_TUNER_ANALOG_TV, frequency, ..zeroed() };
        self.call(VIDIOC_S_FREQUENCY, request).map(drop)
    }

    pub fn subscribe(&self, type_: u32, id: u32, flags: u32) -> Result {
        let request = v4l2_event_subscription { type_, id, flags, ..zeroed() };
        self.call(VIDIOC_SUBSCRIBE_EVENT, request).map(drop)
    }

    pub fn has_event(&self) -> bool {
        self.poll(libc::POLLPRI, Duration::ZERO) & libc::POLLPRI != 0
    }

    #[track_caller]
    pub fn next_event(&self) -> v4l2_event {
        assert_eq!(self.poll(libc::POLLPRI, PATIENCE), libc::POLLPRI, "no event came");
        self.get(VIDIOC_DQEVENT).unwrap()
    }

    /// How many are streaming from the node's bus.
    #[track_caller]
    pub fn readers(&self) -> u32 {
        self.get(VBIOC_READERS).unwrap()
    }

    /// Writes a [`numbered`] frame of [`SMALL`].
    #[track_caller]
    pub fn produce(&self, number: u32) {
        assert_eq!(self.write(&numbered(number, SMALL_SIZE)), Ok(SMALL_SIZE));
    }
}
