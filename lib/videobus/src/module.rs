// SPDX-License-Identifier: BSD-2-Clause
//! Sources and sinks that are written in C: `struct vid_module`.

use std::ffi::{CStr, OsStr, c_int, c_void};
use std::os::fd::BorrowedFd;
use std::path::Path;
use std::ptr;

use crate::abi::{self, vid_format};
use crate::c::{VID_MODULE_SYMBOL, VID_MODULE_VERSION, vid_frame, vid_module};
use crate::os::c_string;
use crate::text::show;
use crate::{Advance, Error, Format, Frame, Provider, Result, Sink, Source};

pub struct Module {
    name: String,
    table: vid_module,
}

fn status(errno: c_int) -> Result {
    match errno {
        0 => Ok(()),
        1.. => Err(Error::from_errno(errno)),
        _ => Err(Error::from_errno(libc::EIO)),
    }
}

impl Module {
    /// The shared object is never unloaded.
    ///
    /// # Safety
    ///
    /// This runs the object's code, which must keep the promises that libvideobus(3) asks of it.
    pub unsafe fn load(path: &Path) -> Result<Self> {
        // Without a slash, the loader would search for a library of that name.
        let explicit = c_string(Path::new(".").join(path).as_os_str())?;
        let refusal = |why: String| Err(Error::new(libc::ENOEXEC, why).in_file(path));
        path.metadata().map_err(|error| Error::from(error).in_file(path))?;
        // SAFETY: the strings end in NUL, dlerror has a message after a failure, and the caller
        // vouches for the object.
        unsafe {
            let object = libc::dlopen(explicit.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL);
            if object.is_null() {
                return refusal(show(CStr::from_ptr(libc::dlerror()).to_bytes()));
            }
            let table = libc::dlsym(object, VID_MODULE_SYMBOL.as_ptr());
            if table.is_null() {
                libc::dlclose(object);
                return refusal("not a videobus module: it does not define vid_module".into());
            }
            Self::new(table.cast()).map_err(|error| error.in_file(path))
        }
    }

    /// # Safety
    ///
    /// `table` must point to a `vid_module` of the version that it states, whose functions keep the
    /// promises that libvideobus(3) asks of them for as long as the process lives.
    pub unsafe fn new(table: *const vid_module) -> Result<Self> {
        let refusal = |why: &str| Err(Error::new(libc::ENOEXEC, why));
        // SAFETY: every version starts with its number, and the rest is read only if it is ours.
        let table = match unsafe { (*table).vmd_version } {
            // SAFETY: as above.
            VID_MODULE_VERSION => unsafe { *table },
            _ => return refusal("the module is for another version of libvideobus; rebuild it"),
        };
        // SAFETY: a name is a C string.
        let name = (!table.vmd_name.is_null()).then(|| unsafe { CStr::from_ptr(table.vmd_name) });
        let name = show(name.unwrap_or_default().to_bytes());
        if name.is_empty() || !name.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit()) {
            return refusal("a module's name must be lower-case letters and digits");
        }
        let (reads, writes) = (table.vmd_opensource.is_some(), table.vmd_opensink.is_some());
        if reads != table.vmd_read.is_some()
            || writes != table.vmd_write.is_some()
            || !(reads || writes)
        {
            return refusal("a module needs an open function with its read or write function");
        }
        Ok(Self { name, table })
    }

    fn instance(&self, format: Format) -> Instance {
        Instance { table: self.table, cookie: ptr::null_mut(), descriptor: -1, format }
    }

    fn lacks(&self, what: &str) -> Error {
        Error::new(libc::ENOTSUP, format!("module {} has no {what}", self.name))
    }
}

impl Provider for Module {
    fn name(&self) -> &str {
        &self.name
    }

    fn open_source(&self, path: &OsStr) -> Result<Box<dyn Source>> {
        let open = self.table.vmd_opensource.ok_or_else(|| self.lacks("source"))?;
        let (mut given, mut descriptor, mut cookie) = (abi::zeroed(), -1, ptr::null_mut());
        // SAFETY: the pointers are valid for the call.
        let opened =
            unsafe { open(c_string(path)?.as_ptr(), &mut given, &mut descriptor, &mut cookie) };
        let in_file = |error: Error| error.in_file(Path::new(path));
        status(opened).map_err(in_file)?;
        match Format::try_from(&given) {
            Ok(format) => {
                let instance = Instance { cookie, descriptor, ..self.instance(format) };
                Ok(Box::new(ModuleSource { instance, current: vid_frame::default() }))
            }
            Err(error) => {
                close_source(&self.table, cookie);
                Err(in_file(error))
            }
        }
    }

    fn open_sink(&self, path: &OsStr, format: &Format) -> Result<Box<dyn Sink>> {
        let open = self.table.vmd_opensink.ok_or_else(|| self.lacks("sink"))?;
        let (mut instance, given) = (self.instance(*format), vid_format::from(format));
        let Instance { descriptor, cookie, .. } = &mut instance;
        // SAFETY: the pointers are valid for the call.
        let opened = unsafe { open(c_string(path)?.as_ptr(), &given, descriptor, cookie) };
        status(opened).map_err(|error| error.in_file(Path::new(path)))?;
        Ok(Box::new(ModuleSink(Some(instance))))
    }
}

struct Instance {
    table: vid_module,
    cookie: *mut c_void,
    descriptor: c_int,
    format: Format,
}

impl Instance {
    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        // SAFETY: the module keeps it open until the instance is closed.
        (self.descriptor >= 0).then(|| unsafe { BorrowedFd::borrow_raw(self.descriptor) })
    }

    fn is_waiting(&self, errno: c_int) -> bool {
        errno == libc::EAGAIN && self.descriptor >= 0
    }
}

struct ModuleSource {
    instance: Instance,
    current: vid_frame,
}

impl Source for ModuleSource {
    fn format(&self) -> Format {
        self.instance.format
    }

    fn advance(&mut self) -> Result<Advance> {
        self.current = vid_frame::default();
        let (Instance { table, cookie, format, .. }, mut frame) = (&self.instance, self.current);
        // SAFETY: the cookie is open, and the frame is writable.
        match table.vmd_read.map_or(libc::ENOTSUP, |read| unsafe { read(*cookie, &mut frame) }) {
            0 if frame.vfr_data.is_null() => Ok(Advance::End),
            errno if self.instance.is_waiting(errno) => Ok(Advance::Wait),
            errno => {
                status(errno)?;
                if frame.vfr_flags & abi::VID_FRAME_DAMAGED == 0 {
                    format.check_frame(frame.vfr_size)?;
                }
                self.current = frame;
                Ok(Advance::Frame)
            }
        }
    }

    fn frame(&self) -> Frame<'_> {
        // SAFETY: the module keeps the data until its next call, which needs `&mut self`.
        unsafe { self.current.lend() }.unwrap_or_default()
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.instance.descriptor()
    }
}

fn close_source(table: &vid_module, cookie: *mut c_void) {
    if let Some(close) = table.vmd_closesource {
        // SAFETY: the cookie is open, and is not used again.
        unsafe { close(cookie) }
    }
}

impl Drop for ModuleSource {
    fn drop(&mut self) {
        close_source(&self.instance.table, self.instance.cookie);
    }
}

/// Empty once it is finished.
struct ModuleSink(Option<Instance>);

impl Sink for ModuleSink {
    fn write(&mut self, frame: &Frame<'_>) -> Result {
        let Instance { table, cookie, format, .. } =
            self.0.as_ref().ok_or(Error::from_errno(libc::EBADF))?;
        format.check_frame(frame.data.len())?;
        // SAFETY: the cookie is open, and the frame outlives the call.
        status(
            table.vmd_write.map_or(libc::ENOTSUP, |write| unsafe { write(*cookie, &frame.into()) }),
        )
    }

    fn finish(&mut self) -> Result {
        let Some(Instance { table, cookie, .. }) = self.0.take() else { return Ok(()) };
        // SAFETY: the cookie is open, and is not used again.
        status(table.vmd_closesink.map_or(0, |close| unsafe { close(cookie) }))
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.0.as_ref()?.descriptor()
    }
}

impl Drop for ModuleSink {
    fn drop(&mut self) {
        // Whoever wants the error calls `finish` first.
        let _ = self.finish();
    }
}
