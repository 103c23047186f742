// SPDX-License-Identifier: BSD-2-Clause
//! Loading and unloading. kldunload(8) starts too slowly to race with a close.

use std::ffi::CStr;

use videobus_tests::*;

#[cfg(target_os = "freebsd")]
mod system {
    use std::ffi::{c_char, c_int};

    use super::*;

    unsafe extern "C" {
        fn kldload(name: *const c_char) -> c_int;
        fn kldfind(name: *const c_char) -> c_int;
        safe fn kldunload(file: c_int) -> c_int;
    }

    pub fn load(name: &CStr) -> Result {
        // SAFETY: the name is a C string.
        checked(unsafe { kldload(name.as_ptr()) }).map(drop)
    }

    pub fn unload(name: &CStr) -> Result {
        // SAFETY: the name is a C string.
        let file = checked(unsafe { kldfind(name.as_ptr()) })?;
        checked(kldunload(file as c_int)).map(drop)
    }
}

#[cfg(not(target_os = "freebsd"))]
mod system {
    use super::*;

    pub fn load(_: &CStr) -> Result {
        Err(Errno(libc::ENOSYS))
    }

    pub use load as unload;
}

pub use system::*;

pub const VIDEOBUS: &CStr = c"videobus";
pub const UVC: &CStr = c"uvc";

/// Tries until nothing is open any more.
pub fn unload_when_idle(name: &CStr) {
    eventually("the module can be unloaded", || (0..20).any(|_| unload(name).is_ok()));
}
