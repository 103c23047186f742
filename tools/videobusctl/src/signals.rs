// SPDX-License-Identifier: BSD-2-Clause
//! Signals that ask the program to stop, so that it can finish its file first.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

use libc::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use libvideobus::Result;
use signal_hook::flag;

/// Relaxed: a handler has nothing else to tell.
static RECEIVED: [(c_int, AtomicBool); 3] = [
    (SIGINT, AtomicBool::new(false)),
    (SIGTERM, AtomicBool::new(false)),
    (SIGHUP, AtomicBool::new(false)),
];

/// The same signal again ends the program at once.
pub fn catch() -> Result {
    // With a handler, a file size limit fails a write, as a full disk does.
    flag::register(SIGXFSZ, Arc::<AtomicBool>::default())?;
    for (signal, received) in &RECEIVED {
        if *signal != SIGHUP || !is_under_nohup() {
            flag::register_conditional_default(*signal, received)?;
            flag::register(*signal, received)?;
        }
    }
    Ok(())
}

fn is_under_nohup() -> bool {
    // SAFETY: zero is a valid `sigaction`, and the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(SIGHUP, ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

pub fn stop_requested() -> bool {
    RECEIVED.iter().any(|(_, received)| received.load(Relaxed))
}
