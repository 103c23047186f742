// SPDX-License-Identifier: BSD-2-Clause
//! Sources, sinks and modules.

use std::ffi::{c_char, c_int};
use std::path::Path;

use libvideobus::abi::vid_format;
use libvideobus::c::{vid_frame, vid_module, vid_portinfo};
use libvideobus::{Advance, Capture, Direction, Error, Format, Module, Node, Output, Result, Wish};

use crate::handles::{Handle, NO_HANDLE};
use crate::library::{Library, answer, in_use, required, status, string};
use crate::parts;

impl Library {
    fn node(&self, bus: Handle, port: Option<&vid_portinfo>, direction: Direction) -> Result<Node> {
        self.buses.with(bus, |target| parts::node(&self.system, target, port, Some(direction)))
    }

    fn add_module(&self, module: Module) -> Result {
        self.catalog.try_borrow_mut().map_err(|_| in_use())?.add(Box::new(module))
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_opencapture(
    bus: Handle,
    port: Option<&vid_portinfo>,
    wish: Option<&vid_format>,
) -> Handle {
    answer(NO_HANDLE, |library| {
        let node = library.node(bus, port, Direction::Capture)?;
        let capture =
            Capture::open(&library.system, &node, &wish.map(Wish::from).unwrap_or_default())?;
        Ok(library.sources.insert(Box::new(capture)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_opensource(name: *const c_char) -> Handle {
    // SAFETY: it is null or a C string.
    let name = unsafe { string(name) };
    answer(NO_HANDLE, |library| {
        let source = library.catalog.borrow().open_source(required(name)?)?;
        Ok(library.sources.insert(source))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_sourceformat(source: Handle, out: Option<&mut vid_format>) -> c_int {
    status(|library| {
        *required(out)? = (&library.sources.with(source, |source| Ok(source.format()))?).into();
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_readframe(source: Handle, out: Option<&mut vid_frame>) -> c_int {
    answer(-1, |library| {
        let out = required(out)?;
        library.sources.with(source, |source| match source.advance()? {
            Advance::Frame => {
                *out = (&source.frame()).into();
                Ok(1)
            }
            Advance::Wait => Err(Error::new(libc::EAGAIN, "no frame is ready")),
            Advance::End => Ok(0),
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_closesource(source: Handle) -> c_int {
    status(|library| library.sources.remove(source).map(drop))
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_openoutput(
    bus: Handle,
    port: Option<&vid_portinfo>,
    format: Option<&vid_format>,
) -> Handle {
    answer(NO_HANDLE, |library| {
        let format = Format::try_from(required(format)?)?;
        let output =
            Output::open(&library.system, &library.node(bus, port, Direction::Output)?, &format)?;
        Ok(library.sinks.insert((Box::new(output), format)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_opensink(name: *const c_char, format: Option<&vid_format>) -> Handle {
    // SAFETY: it is null or a C string.
    let name = unsafe { string(name) };
    answer(NO_HANDLE, |library| {
        let format = Format::try_from(required(format)?)?;
        let sink = library.catalog.borrow().open_sink(required(name)?, &format)?;
        Ok(library.sinks.insert((sink, format)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_writeframe(sink: Handle, frame: Option<&vid_frame>) -> c_int {
    status(|library| {
        // SAFETY: the caller lends the data for this call.
        let frame = unsafe { required(frame)?.lend() }?;
        library.sinks.with(sink, |(sink, _)| sink.write(&frame))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_closesink(sink: Handle) -> c_int {
    status(|library| library.sinks.remove(sink)?.0.finish())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_loadmodule(path: *const c_char) -> c_int {
    status(|library| {
        // SAFETY: the path is null or a C string, and the caller vouches for the module.
        library.add_module(unsafe { Module::load(Path::new(required(string(path))?)) }?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_registermodule(table: *const vid_module) -> c_int {
    status(|library| {
        let table = required(Some(table).filter(|table| !table.is_null()))?;
        // SAFETY: the caller vouches for the module.
        library.add_module(unsafe { Module::new(table) }?)
    })
}
