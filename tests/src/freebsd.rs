// SPDX-License-Identifier: BSD-2-Clause
//! Calls that only FreeBSD has.

use std::ffi::{CString, c_char, c_int, c_ulong};
use std::os::fd::AsRawFd;

use crate::{Node, Result, checked, text};

unsafe extern "C" {
    fn revoke(path: *const c_char) -> c_int;
    fn fdevname_r(descriptor: c_int, name: *mut c_char, size: c_int) -> *mut c_char;
    fn cap_ioctls_limit(descriptor: c_int, commands: *const c_ulong, count: usize) -> c_int;
}

/// For a child. The new jail has the same files, and ends with its last process. Returns its id.
pub fn enter_jail() -> u32 {
    let mut words = [c"path", c"/"].map(|word| libc::iovec {
        iov_base: word.as_ptr().cast_mut().cast(),
        iov_len: word.count_bytes() + 1,
    });
    let flags = libc::JAIL_CREATE | libc::JAIL_ATTACH;
    // SAFETY: the call only reads the two strings.
    checked(unsafe { libc::jail_set(words.as_mut_ptr(), 2, flags) }).unwrap() as u32
}

/// For a child.
pub fn enter_capability_mode() {
    // SAFETY: it takes no pointer.
    checked(unsafe { libc::cap_enter() }).unwrap();
}

#[track_caller]
pub fn revoke_access(path: &str) {
    let path = CString::new(path).unwrap();
    // SAFETY: the path is a C string.
    checked(unsafe { revoke(path.as_ptr()) }).unwrap();
}

impl Node {
    /// Leaves the descriptor the right to these ioctls only.
    pub fn limit_ioctls(&self, commands: &[u32]) {
        let list: Vec<_> = commands.iter().map(|&command| c_ulong::from(command)).collect();
        // SAFETY: the list has that many commands.
        checked(unsafe { cap_ioctls_limit(self.as_raw_fd(), list.as_ptr(), list.len()) }).unwrap();
    }

    /// fdevname(3), with room for so many bytes.
    pub fn device_name(&self, room: usize) -> Result<String> {
        let mut name = vec![0u8; room];
        // SAFETY: the buffer has that room.
        let found = unsafe { fdevname_r(self.as_raw_fd(), name.as_mut_ptr().cast(), room as _) };
        checked(-i32::from(found.is_null())).map(|_| text(&name))
    }
}
