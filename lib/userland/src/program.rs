// SPDX-License-Identifier: BSD-2-Clause
//! The life of a program that is a driver.

use std::ffi::{CStr, c_char, c_int};
use std::io;
use std::process::ExitCode;

use videobus_driver::{Errno, Result};

use crate::control::Control;
use crate::services::say;
use crate::thread::BlockedSignals;

videobus_driver::matches_header!(in videobus_driver::sys: videobus_main);

/// Attaches, waits for SIGINT, SIGTERM or SIGHUP, and drops what `attach` returned.
pub fn serve<T>(name: &str, attach: impl FnOnce() -> Result<T>) -> ExitCode {
    // From the start, so that the driver's own threads inherit the mask.
    let signals = BlockedSignals::new(Some(&[libc::SIGINT, libc::SIGTERM, libc::SIGHUP]));
    match attach() {
        Ok(_attached) => {
            signals.wait();
            ExitCode::SUCCESS
        }
        Err(error) => {
            let cause = io::Error::from_raw_os_error(error.0);
            say(format_args!("{name}: cannot attach: {cause}{}", remedy(error)));
            ExitCode::FAILURE
        }
    }
}

/// The driver may have failed in the same way for a reason of its own.
fn remedy(error: Errno) -> &'static str {
    match Control::open().err().filter(|&ours| ours == error) {
        Some(Errno::ENOENT) => "; there is no /dev/vbctl until you run `kldload videobus`",
        Some(Errno::EACCES) => "; /dev/vbctl is for members of the group video",
        _ => "",
    }
}

/// # Safety
/// `name` is a C string, and the functions can be called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn videobus_main(
    name: *const c_char,
    attach: Option<unsafe extern "C" fn() -> c_int>,
    detach: Option<unsafe extern "C" fn()>,
) -> c_int {
    struct Attached(Option<unsafe extern "C" fn()>);

    impl Drop for Attached {
        fn drop(&mut self) {
            if let Some(detach) = self.0 {
                // SAFETY: the caller of `videobus_main` says so.
                unsafe { detach() }
            }
        }
    }

    // SAFETY: the caller says so.
    let name = unsafe { CStr::from_ptr(name) }.to_string_lossy();
    // SAFETY: likewise.
    let attach = || Errno::check(attach.map_or(0, |attach| unsafe { attach() }));
    (serve(&name, || attach().map(|()| Attached(detach))) != ExitCode::SUCCESS).into()
}
