// SPDX-License-Identifier: BSD-2-Clause
//! The driver of a stream, and the C callbacks that lead to it.

use core::ffi::{c_int, c_void};
use core::mem::ManuallyDrop;
use core::ptr::NonNull;

use crate::{Errno, Format, Mode, Result, Stream, StreamFlags, status, sys};

/// Unless noted, callbacks may sleep, run one at a time for a bus, and must not call
/// [`crate::Bus`] or drop a [`crate::Registration`].
///
/// The drivers within the core implement it too, for the core's own stream and format types.
pub trait Controller<S = Stream, F = Format>: Send + Sync {
    /// A chance to prepare for, or to refuse, a new format or rate.
    fn set_format(&self, _format: &F) -> Result {
        Ok(())
    }

    /// The first user has started. This is the format that counts; clone `stream` to keep it.
    fn start(&self, _stream: &S, _format: &F) -> Result {
        Ok(())
    }

    /// Must end all DMA. Loans that are left end when it returns.
    fn stop(&self) {}

    /// [`Stream::borrow`] is worth a new try. This runs beside the other callbacks, perhaps in
    /// several threads, between `start` and `stop`.
    fn buffer_ready(&self, _stream: &S) {}

    /// For a [`StreamSpec::clocked`] stream: once every frame interval between `start` and `stop`,
    /// beside the other callbacks. It may sleep briefly.
    fn tick(&self, _stream: &S, _format: &F) {}
}

#[derive(Clone, Copy)]
pub struct StreamSpec<'a> {
    /// The index of the buffer port among its device's ports.
    pub port: u32,
    /// The first interval of the first mode is the initial format.
    pub modes: &'a [Mode],
    pub flags: StreamFlags,
    /// Whether to call [`Controller::tick`].
    pub clocked: bool,
}

impl<'a> StreamSpec<'a> {
    pub fn new(port: u32, modes: &'a [Mode]) -> Self {
        Self { port, modes, flags: StreamFlags::empty(), clocked: false }
    }

    /// `controller` must outlive the stream.
    pub(crate) fn to_c<C: Controller>(self, controller: &C) -> Result<sys::videobus_stream_info> {
        Ok(sys::videobus_stream_info {
            vs_version: sys::VIDEOBUS_DRIVER_VERSION,
            vs_flags: self.flags.bits(),
            vs_port: self.port.try_into().map_err(|_| Errno::EINVAL)?,
            vs_modecnt: self.modes.len().try_into().map_err(|_| Errno::EINVAL)?,
            vs_modes: self.modes.as_ptr().cast(),
            vs_arg: core::ptr::from_ref(controller).cast_mut().cast(),
            vs_formatcb: Some(set_format::<C>),
            vs_startcb: Some(start::<C>),
            vs_stopcb: Some(stop::<C>),
            vs_readycb: Some(buffer_ready::<C>),
            vs_tickcb: self.clocked.then_some(tick::<C>),
            ..Default::default()
        })
    }
}

type RawStream = *mut sys::videobus_stream;
type RawFormat = *const sys::vid_format;

/// # Safety
/// These are the arguments of a callback that `to_c::<C>` set up, which is still running.
unsafe fn parties<'a, C>(arg: *mut c_void, stream: RawStream) -> (&'a C, ManuallyDrop<Stream>) {
    // SAFETY: both are valid until the device is unregistered, which waits for callbacks.
    unsafe { (&*arg.cast(), ManuallyDrop::new(Stream(NonNull::new_unchecked(stream)))) }
}

unsafe extern "C" fn set_format<C: Controller>(arg: *mut c_void, format: RawFormat) -> c_int {
    // SAFETY: the bus passes `vs_arg` and a format.
    let (controller, format) = unsafe { (&*arg.cast::<C>(), &*format) };
    status(controller.set_format(&format.into()))
}

unsafe extern "C" fn start<C: Controller>(
    arg: *mut c_void,
    stream: RawStream,
    format: RawFormat,
) -> c_int {
    // SAFETY: the bus passes `vs_arg`, its stream and a format.
    let ((controller, stream), format) = unsafe { (parties::<C>(arg, stream), &*format) };
    status(controller.start(&stream, &format.into()))
}

unsafe extern "C" fn stop<C: Controller>(arg: *mut c_void, stream: RawStream) {
    // SAFETY: the bus passes `vs_arg` and its stream.
    unsafe { parties::<C>(arg, stream) }.0.stop();
}

unsafe extern "C" fn buffer_ready<C: Controller>(arg: *mut c_void, stream: RawStream) {
    // SAFETY: the bus passes `vs_arg` and its stream.
    let (controller, stream) = unsafe { parties::<C>(arg, stream) };
    controller.buffer_ready(&stream);
}

unsafe extern "C" fn tick<C: Controller>(arg: *mut c_void, stream: RawStream, format: RawFormat) {
    // SAFETY: the bus passes `vs_arg`, its stream and a format.
    let ((controller, stream), format) = unsafe { (parties::<C>(arg, stream), &*format) };
    controller.tick(&stream, &format.into());
}
