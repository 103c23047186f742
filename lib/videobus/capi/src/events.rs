// SPDX-License-Identifier: BSD-2-Clause
//! The descriptor and the callbacks.

use std::ffi::{c_int, c_void};
use std::os::fd::{AsFd, AsRawFd};
use std::ptr;

use libvideobus::c::*;
use libvideobus::{Bus, Error, Frame, Hotplug, Link, Progress, Result, Watch};

use crate::buses;
use crate::handles::Handle;
use crate::library::{answer, report, required, status};

#[unsafe(no_mangle)]
pub extern "C" fn vid_getfd() -> c_int {
    answer(-1, |library| Ok(library.events.as_fd().as_raw_fd()))
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_dispatch() -> c_int {
    status(|library| library.events.dispatch())
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_cancel(watch: c_int) -> c_int {
    status(|library| library.events.cancel(Watch(watch)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_onhotplug(callback: vid_hotplug_cb, argument: *mut c_void) -> c_int {
    answer(-1, |library| {
        let callback = required(callback)?;
        let tell = move |notice, bus: &Bus| {
            let what = match notice {
                Hotplug::Added => VID_HOTPLUG_ADDED,
                Hotplug::Removed => VID_HOTPLUG_REMOVED,
                _ => VID_HOTPLUG_CHANGED,
            };
            let strings = buses::strings(bus);
            // SAFETY: the description and its strings outlive the call.
            unsafe {
                callback(argument, what as c_int, &buses::describe(bus, strings.as_ptr().cast()))
            }
        };
        Ok(library.events.on_hotplug(library.system.config(), tell)?.0)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_onframe(
    source: Handle,
    callback: vid_frame_cb,
    argument: *mut c_void,
) -> c_int {
    answer(-1, |library| {
        let callback = required(callback)?;
        let lend = move |event: Result<Option<&Frame<'_>>>| {
            let errno = event.as_ref().err().map_or(0, report);
            let frame = event.ok().flatten().map(vid_frame::from);
            // SAFETY: the frame and its data outlive the call.
            unsafe { callback(argument, frame.as_ref().map_or(ptr::null(), ptr::from_ref), errno) }
        };
        Ok(library.events.on_frames(library.sources.remove(source)?, lend)?.0)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_link(
    source: Handle,
    sink: Handle,
    frames: u64,
    callback: vid_done_cb,
    argument: *mut c_void,
) -> c_int {
    answer(-1, |library| {
        let given = library.sources.with(source, |source| Ok(source.format()))?;
        let taken = library.sinks.with(sink, |(_, format)| Ok(*format))?;
        if (given.pixels, given.width, given.height) != (taken.pixels, taken.width, taken.height) {
            return Err(Error::invalid(format!(
                "the source gives {given}, and the sink takes {taken}"
            )));
        }
        let (source, (sink, _)) = (library.sources.remove(source)?, library.sinks.remove(sink)?);
        let done = move |progress: Progress, result: Result| {
            let errno = result.as_ref().err().map_or(0, report);
            if let Some(callback) = callback {
                // SAFETY: the caller keeps the argument valid until the link ends.
                unsafe { callback(argument, progress.frames, errno) }
            }
        };
        Ok(library.events.link(Link::new(source, sink, (frames > 0).then_some(frames)), done)?.0)
    })
}
