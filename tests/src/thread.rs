// SPDX-License-Identifier: BSD-2-Clause
//! Calls that block, and the signals that end them.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::{self, JoinHandle};
use std::{mem, panic, ptr};

use crate::node::checked;
use crate::{MOMENT, Node, eventually};

static CAUGHT: AtomicUsize = AtomicUsize::new(0);

extern "C" fn count(_: i32) {
    CAUGHT.fetch_add(1, SeqCst);
}

/// Makes `signal` add to [`signals_caught`]. `flags` may be `SA_RESTART`, which signal-hook would
/// always set.
pub fn catch_signal(signal: i32, flags: i32) {
    // SAFETY: zeros are a valid sigaction, and the handler touches only an atomic.
    checked(unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (count as *const () as usize, flags);
        libc::sigaction(signal, &action, ptr::null_mut())
    })
    .unwrap();
}

pub fn signals_caught() -> usize {
    CAUGHT.load(SeqCst)
}

/// A call that runs in another thread.
pub struct Pending<T>(JoinHandle<T>);

impl<T: Send + 'static> Pending<T> {
    pub fn spawn(call: impl FnOnce() -> T + Send + 'static) -> Self {
        Self(thread::spawn(call))
    }

    pub fn start(node: &Node, call: impl FnOnce(&Node) -> T + Send + 'static) -> Self {
        let (node, (begun, beginning)) = (node.clone(), std::sync::mpsc::channel());
        let pending = Self::spawn(move || {
            begun.send(()).unwrap();
            call(&node)
        });
        beginning.recv().unwrap();
        pending
    }

    /// Starts a call that must not return yet.
    #[track_caller]
    pub fn blocked(node: &Node, call: impl FnOnce(&Node) -> T + Send + 'static) -> Self {
        let pending = Self::start(node, call);
        thread::sleep(MOMENT);
        assert!(!pending.is_finished(), "the call did not block");
        pending
    }

    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }

    #[track_caller]
    pub fn finish(self) -> T {
        eventually("the call returns", || self.is_finished());
        self.0.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
    }

    /// Sends the thread a signal that is caught with `flags`.
    pub fn signal(&self, flags: i32) {
        catch_signal(libc::SIGUSR1, flags);
        // SAFETY: the thread has not been joined, so its id is valid.
        unsafe { libc::pthread_kill(self.0.as_pthread_t() as _, libc::SIGUSR1) };
    }

    /// Signals until the call returns, for the first signal may come before it sleeps.
    #[track_caller]
    pub fn interrupt(self) -> T {
        eventually("a signal ends the call", || {
            self.signal(0);
            thread::sleep(MOMENT / 5);
            self.is_finished()
        });
        self.finish()
    }
}
