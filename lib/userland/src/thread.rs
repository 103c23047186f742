// SPDX-License-Identifier: BSD-2-Clause
//! Threads and locks that behave inside somebody else's program.

use std::mem::MaybeUninit;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};

use videobus_driver::Result;

use crate::control::errno_of;

/// A panic in a callback aborts, so a poisoned lock never guards a half-made change.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Blocks signals in this thread until it is dropped.
pub struct BlockedSignals {
    blocked: libc::sigset_t,
    before: libc::sigset_t,
}

impl BlockedSignals {
    /// `None` blocks all.
    pub fn new(signals: Option<&[i32]>) -> Self {
        let (mut blocked, mut before) = (MaybeUninit::zeroed(), MaybeUninit::zeroed());
        // SAFETY: both sets have room, and zeros are a valid set.
        unsafe {
            libc::sigfillset(blocked.as_mut_ptr());
            if let Some(signals) = signals {
                libc::sigemptyset(blocked.as_mut_ptr());
                for &signal in signals {
                    libc::sigaddset(blocked.as_mut_ptr(), signal);
                }
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr());
            Self { blocked: blocked.assume_init(), before: before.assume_init() }
        }
    }

    pub fn wait(&self) {
        // SAFETY: the set is valid, and the result has a place.
        while unsafe { libc::sigwait(&self.blocked, &mut 0) } == libc::EINTR {}
    }
}

impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // SAFETY: the set is valid.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.before, std::ptr::null_mut()) };
    }
}

/// Dropping it waits for the thread.
pub struct Thread(Option<JoinHandle<()>>);

impl Thread {
    /// The thread takes none of the program's signals.
    pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> Result<Self> {
        let _inherited = BlockedSignals::new(None);
        Builder::new().name(name.into()).spawn(body).map(Some).map(Self).map_err(errno_of)
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        // A panic has been reported already.
        let _ = self.0.take().map(JoinHandle::join);
    }
}
