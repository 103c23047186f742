// SPDX-License-Identifier: BSD-2-Clause
//! The library's one state, its lock, and how calls report failure.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use libvideobus::{
    Catalog, Config, Error, EventLoop, Format, Result, Sink, Source, System, Target,
};

use crate::handles::Handles;

pub struct Library {
    pub events: EventLoop,
    pub sources: Handles<Box<dyn Source>>,
    pub sinks: Handles<(Box<dyn Sink>, Format)>,
    pub buses: Handles<Target>,
    pub catalog: RefCell<Catalog>,
    pub system: System,
}

struct State(RefCell<Option<Rc<Library>>>);

// SAFETY: only `locked` hands it out, and nothing in it is tied to a thread.
unsafe impl Sync for State {}

static STATE: State = State(RefCell::new(None));
static LOCK: Mutex<()> = Mutex::new(());

thread_local! {
    static HOLDS_LOCK: Cell<bool> = const { Cell::new(false) };
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// The lock is recursive, for callbacks call the library.
fn locked<T>(call: impl FnOnce(&RefCell<Option<Rc<Library>>>) -> T) -> T {
    let nested = HOLDS_LOCK.replace(true);
    let _guard = (!nested).then(|| LOCK.lock().unwrap_or_else(PoisonError::into_inner));
    let result = call(&STATE.0);
    HOLDS_LOCK.set(nested);
    result
}

/// Sets errno and the message, and returns the errno.
pub fn report(error: &Error) -> c_int {
    // A call from an atexit(3) handler finds the thread's message gone.
    let _ = MESSAGE.try_with(|m| m.replace(CString::new(error.to_string()).unwrap_or_default()));
    #[cfg(target_os = "linux")]
    use libc::__errno_location as errno;
    #[cfg(not(target_os = "linux"))]
    use libc::__error as errno;
    // SAFETY: it points to this thread's errno.
    unsafe { *errno() = error.errno() };
    error.errno()
}

/// Runs a call on the library; if it fails, C gets `failure`.
pub fn answer<T>(failure: T, call: impl FnOnce(&Library) -> Result<T>) -> T {
    let result = locked(|state| {
        let library = state.borrow().clone();
        call(&*library.ok_or_else(|| Error::invalid("vid_init() has not been called"))?)
    });
    result.inspect_err(|error| _ = report(error)).unwrap_or(failure)
}

pub fn status(call: impl FnOnce(&Library) -> Result) -> c_int {
    answer(-1, |library| call(library).map(|()| 0))
}

fn change_state(change: impl FnOnce(&RefCell<Option<Rc<Library>>>) -> Result) -> c_int {
    locked(change).inspect_err(|error| _ = report(error)).map_or(-1, |()| 0)
}

pub fn required<T>(pointer: Option<T>) -> Result<T> {
    pointer.ok_or_else(|| Error::invalid("an argument is NULL"))
}

pub fn in_use() -> Error {
    Error::new(libc::EBUSY, "it is in use by the call that led to this one")
}

/// # Safety
///
/// `text` must be null or a C string that lasts for `'a`.
pub unsafe fn string<'a>(text: *const c_char) -> Option<&'a OsStr> {
    // SAFETY: the caller vouches for it.
    (!text.is_null()).then(|| OsStr::from_bytes(unsafe { CStr::from_ptr(text) }.to_bytes()))
}

fn initialize(path: Option<&Path>) -> c_int {
    change_state(|state| {
        if state.borrow().is_some() {
            let again = Error::new(libc::EBUSY, "the library is in use; call vid_fini() first");
            return path.map_or(Ok(()), |_| Err(again));
        }
        let config = Config::load(path)?;
        state.replace(Some(Rc::new(Library {
            catalog: Catalog::new(&config).into(),
            system: System::open(config)?,
            events: EventLoop::new()?,
            sources: Handles::default(),
            sinks: Handles::default(),
            buses: Handles::default(),
        })));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_init() -> c_int {
    initialize(None)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_initconfig(path: *const c_char) -> c_int {
    // SAFETY: it is null or a C string.
    initialize(unsafe { string(path) }.map(Path::new))
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_fini() -> c_int {
    change_state(|state| {
        if state.borrow().as_ref().is_some_and(|library| Rc::strong_count(library) > 1) {
            return Err(in_use());
        }
        drop(state.take());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_errmsg() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
