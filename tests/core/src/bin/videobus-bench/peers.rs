// SPDX-License-Identifier: BSD-2-Clause
//! libswscale and libyuv, as far as the benchmark calls them, and the clock that times all three.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use videobus::picture::Format;
use videobus::platform::{Memory as _, Placement};
use videobus_hosted::Memory;

const SWS_BILINEAR: c_int = 2;
const LIBYUV_BILINEAR: c_int = 2;

type Bytes = *mut u8;

#[link(name = "avutil")]
unsafe extern "C" {
    fn av_get_pix_fmt(name: *const c_char) -> c_int;
}

#[rustfmt::skip]
#[link(name = "swscale")]
unsafe extern "C" {
    fn sws_getContext(
        width: c_int, height: c_int, pixels: c_int,
        to_width: c_int, to_height: c_int, to_pixels: c_int,
        flags: c_int, filter: *mut c_void, to_filter: *mut c_void, parameters: *const f64,
    ) -> *mut c_void;
    fn sws_scale(
        context: *mut c_void, planes: *const Bytes, strides: *const c_int, top: c_int, rows: c_int,
        to_planes: *const Bytes, to_strides: *const c_int,
    ) -> c_int;
    fn sws_freeContext(context: *mut c_void);
}

// Each pointer is followed by its stride.
#[rustfmt::skip]
#[link(name = "yuv")]
unsafe extern "C" {
    fn ARGBToYUY2(_: Bytes, _: c_int, _: Bytes, _: c_int, width: c_int, height: c_int) -> c_int;
    fn YUY2ToI420(
        _: Bytes, _: c_int, _: Bytes, _: c_int, _: Bytes, _: c_int, _: Bytes, _: c_int,
        width: c_int, height: c_int,
    ) -> c_int;
    fn YUY2ToI422(
        _: Bytes, _: c_int, _: Bytes, _: c_int, _: Bytes, _: c_int, _: Bytes, _: c_int,
        width: c_int, height: c_int,
    ) -> c_int;
    fn I422ToYUY2(
        _: Bytes, _: c_int, _: Bytes, _: c_int, _: Bytes, _: c_int, _: Bytes, _: c_int,
        width: c_int, height: c_int,
    ) -> c_int;
    fn ScalePlane(
        _: Bytes, _: c_int, width: c_int, height: c_int,
        _: Bytes, _: c_int, to_width: c_int, to_height: c_int, filter: c_int,
    );
}

pub fn thread_nanoseconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it only fills in the struct.
    assert_eq!(unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) }, 0);
    time.tv_sec as f64 * 1e9 + time.tv_nsec as f64
}

/// Frame memory that fits its format.
pub struct Frame {
    format: Format,
    memory: Memory,
}

impl Frame {
    pub fn new(fourcc: &[u8; 4], (width, height): (u32, u32)) -> Self {
        let format = Format::plain(u32::from_le_bytes(*fourcc), width, height).unwrap();
        // libswscale's vector code may run a little past the end.
        let size = format.size.next_multiple_of(Memory::page_size()) + Memory::page_size();
        Self { format, memory: Memory::allocate(size, Placement::default()).unwrap() }
    }

    pub fn format(&self) -> &Format {
        &self.format
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    fn fourcc(&self) -> [u8; 4] {
        self.format.pixels.fourcc.to_le_bytes()
    }

    fn size(&self) -> (c_int, c_int) {
        (self.format.width as c_int, self.format.height as c_int)
    }

    fn planes(&self) -> ([Bytes; 4], [c_int; 4]) {
        let (mut planes, mut strides) = ([null_mut(); 4], [0; 4]);
        for (index, placed) in self.format.planes().enumerate() {
            planes[index] = self.memory.pages().range(placed.start, 0).unwrap();
            strides[index] = placed.stride as c_int;
        }
        (planes, strides)
    }

    fn name_in_ffmpeg(&self) -> &'static CStr {
        match &self.fourcc() {
            b"YUYV" => c"yuyv422",
            b"YU12" => c"yuv420p",
            b"BGR4" => c"bgr0",
            _ => unimplemented!("{}", self.format),
        }
    }
}

pub struct Swscale<'a> {
    context: *mut c_void,
    from: &'a Frame,
    to: &'a Frame,
}

impl<'a> Swscale<'a> {
    /// It has one thread, and the best vector code for this processor.
    pub fn new(from: &'a Frame, to: &'a Frame) -> Self {
        let ((width, height), (to_width, to_height)) = (from.size(), to.size());
        // SAFETY: the names end with a NUL, and the filters and parameters are optional.
        let context = unsafe {
            let [a, b] = [from, to].map(|frame| av_get_pix_fmt(frame.name_in_ffmpeg().as_ptr()));
            let none = null_mut();
            sws_getContext(
                width,
                height,
                a,
                to_width,
                to_height,
                b,
                SWS_BILINEAR,
                none,
                none,
                null(),
            )
        };
        assert!(!context.is_null());
        Self { context, from, to }
    }

    pub fn convert(&self) {
        let ((from, strides), (to, to_strides)) = (self.from.planes(), self.to.planes());
        let (from, to, rows) = (from.as_ptr(), to.as_ptr(), self.from.size().1);
        // SAFETY: the context was made for these frames.
        unsafe {
            sws_scale(self.context, from, strides.as_ptr(), 0, rows, to, to_strides.as_ptr())
        };
    }
}

impl Drop for Swscale<'_> {
    fn drop(&mut self) {
        // SAFETY: the context is ours.
        unsafe { sws_freeContext(self.context) }
    }
}

/// libyuv scales only planes, so YUYV goes by way of whole planar frames.
pub fn libyuv_steps(from: &Frame, to: &Frame) -> Vec<Frame> {
    let planar = |fourcc, like: &Frame| Frame::new(fourcc, (like.format.width, like.format.height));
    match (&from.fourcc(), &to.fourcc()) {
        (b"YUYV", b"YUYV") => vec![planar(b"422P", from), planar(b"422P", to)],
        (b"YUYV", b"YU12") => vec![planar(b"YU12", from)],
        _ => vec![],
    }
}

pub fn libyuv_step(from: &Frame, to: &Frame) {
    let (([a, b, c, _], [sa, sb, sc, _]), ([x, y, z, _], [sx, sy, sz, _])) =
        (from.planes(), to.planes());
    let (w, h) = from.size();
    if from.fourcc() == to.fourcc() {
        let rows = |frame: &Frame, index| frame.format.planes().nth(index).unwrap().rows as c_int;
        for (i, (a, sa, x, sx)) in
            [(a, sa, x, sx), (b, sb, y, sy), (c, sc, z, sz)].into_iter().enumerate()
        {
            // SAFETY: each plane has that many rows of that many bytes.
            unsafe { ScalePlane(a, sa, sa, rows(from, i), x, sx, sx, rows(to, i), LIBYUV_BILINEAR) }
        }
        return;
    }
    assert_eq!(from.size(), to.size());
    // SAFETY: both frames have this size, and the layouts that the function's name says.
    let status = unsafe {
        match (&from.fourcc(), &to.fourcc()) {
            (b"BGR4", b"YUYV") => ARGBToYUY2(a, sa, x, sx, w, h),
            (b"YUYV", b"YU12") => YUY2ToI420(a, sa, x, sx, y, sy, z, sz, w, h),
            (b"YUYV", b"422P") => YUY2ToI422(a, sa, x, sx, y, sy, z, sz, w, h),
            (b"422P", b"YUYV") => I422ToYUY2(a, sa, b, sb, c, sc, x, sx, w, h),
            _ => unimplemented!("{} to {}", from.format, to.format),
        }
    };
    assert_eq!(status, 0);
}
