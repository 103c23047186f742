// SPDX-License-Identifier: BSD-2-Clause
//! What the black-box tests stand on: safe wrappers for nodes, buffers, `/dev/vbctl`, userland
//! devices and child processes. A call whose failure a test may expect returns a [`Result`]; the
//! others panic.

mod control;
#[cfg(target_os = "freebsd")]
mod freebsd;
mod memory;
mod node;
mod picture;
mod process;
mod program;
mod queue;
mod ring;
mod stall;
mod television;
mod thread;
mod usb;
mod userland;
mod v4l2;
mod wait;

use std::io::Write;
use std::time::{Duration, Instant};

pub use control::*;
pub use fastrand::Rng;
#[cfg(target_os = "freebsd")]
pub use freebsd::*;
pub use memory::*;
pub use node::*;
pub use picture::*;
pub use process::*;
pub use program::*;
pub use queue::*;
pub use ring::*;
pub use stall::*;
pub use television::*;
pub use thread::*;
pub use usb::*;
pub use userland::*;
pub use v4l2::*;
pub use videobus_abi::errno::{Errno, Result};
pub use videobus_abi::headers::*;
pub use videobus_abi::ioctl::*;
pub use videobus_abi::{i386, ioctl, store, view, zeroed};
pub use wait::*;

/// How long to wait for what must happen, even on a loaded emulator.
pub const PATIENCE: Duration = Duration::from_secs(60);
/// How long to watch for what must not happen.
pub const MOMENT: Duration = Duration::from_millis(100);

/// Asserts that a call fails with the named errno.
#[macro_export]
macro_rules! refused {
    ($call:expr, $errno:ident) => {
        assert_eq!($call.err(), Some($crate::Errno(libc::$errno)), "wanted {}", stringify!($errno))
    };
}

/// Returns unless a check such as [`has_program`] holds, which must have called [`skip`] if not.
#[macro_export]
macro_rules! need {
    ($check:expr) => {
        if !$check {
            return;
        }
    };
}

/// Says why the calling test, which should then return, cannot run here. libtest knows no skip at
/// run time, so `tests/testkit/libtest.py` reads this line and takes the test out of the passes.
#[track_caller]
pub fn skip(reason: &str) {
    let is_strict = std::env::var("VIDEOBUS_STRICT").is_ok_and(|value| value == "1");
    assert!(!is_strict, "VIDEOBUS_STRICT=1 allows no skip: {reason}");
    let thread = std::thread::current();
    let line = format!("SKIPPED {}: {reason}\n", thread.name().expect("not the test's own thread"));
    // libtest would capture `print!`.
    std::io::stdout().write_all(line.as_bytes()).unwrap();
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A C string in an array.
pub fn text(bytes: &[u8]) -> String {
    let string = std::ffi::CStr::from_bytes_until_nul(bytes).expect("an unterminated string");
    string.to_string_lossy().into_owned()
}

/// The reverse of [`text`].
pub fn c_name<const N: usize>(name: &str) -> [u8; N] {
    std::array::from_fn(|at| name.as_bytes().get(at).copied().unwrap_or(0))
}

/// Calls `entry` with 0, 1, 2 and so on, and insists that the list ends with the errno `end`.
#[track_caller]
pub fn enumerate<T>(end: Errno, mut entry: impl FnMut(u32) -> Result<T>) -> Vec<T> {
    let mut list = Vec::new();
    loop {
        match entry(list.len() as u32) {
            Ok(item) => list.push(item),
            Err(error) => {
                assert_eq!(error, end, "after {} entries", list.len());
                return list;
            }
        }
        assert!(list.len() < 10_000, "an endless list");
    }
}
