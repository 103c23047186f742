// SPDX-License-Identifier: BSD-2-Clause
//! Signals that ask the program to stop, so that it can finish its file first.

use std::ffi::c_int;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

static STOP: AtomicBool = AtomicBool::new(false);

extern "C" fn request_stop(_: c_int) {
    STOP.store(true, Relaxed);
}

/// The same signal again ends the program at once.
pub fn catch() {
    // SAFETY: zero is a valid `sigaction`, and the handler only stores to an atomic.
    unsafe {
        // A file size limit then fails a write, as a full disk does.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            let mut action: libc::sigaction = mem::zeroed();
            libc::sigaction(signal, ptr::null(), &mut action);
            // nohup(1) is obeyed.
            if signal != libc::SIGHUP || action.sa_sigaction != libc::SIG_IGN {
                action.sa_sigaction = request_stop as extern "C" fn(c_int) as usize;
                action.sa_flags = libc::SA_RESETHAND;
                libc::sigaction(signal, &action, ptr::null_mut());
            }
        }
    }
}

pub fn stop_requested() -> bool {
    STOP.load(Relaxed)
}
