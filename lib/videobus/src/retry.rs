// SPDX-License-Identifier: BSD-2-Clause
//! Repeats a call on a device, but never for as long as the device likes.
//!
//! A driver may answer with any errno. So EINTR does not prove that a signal came, nor EAGAIN that
//! waiting will help.

use std::os::fd::{AsRawFd, BorrowedFd};
use std::{mem, ptr};

use libc::{c_int, c_short};

use crate::{Error, Result};

const ATTEMPTS: usize = 4;
/// FreeBSD's last. Linux refuses those beyond its own.
const LAST_SIGNAL: c_int = 128;

/// Repeats a call that fails with EINTR. The last attempt holds back the signals that have
/// handlers, so it ends however often they come, and an EINTR from it is the device's own.
pub fn despite_signals<T>(mut call: impl FnMut() -> Result<T>) -> Result<T> {
    for attempt in 1..=ATTEMPTS {
        let _held = (attempt == ATTEMPTS).then(HeldSignals::new);
        match call() {
            Err(error) if error.errno() == libc::EINTR => {}
            result => return result,
        }
    }
    Err(Error::new(libc::EIO, "the device says that it was interrupted, but no signal came"))
}

/// Passes on EAGAIN only while `descriptor` is not ready for `events`. Otherwise whoever waits for
/// it would wake at once, again and again.
pub fn while_ready<T>(
    descriptor: BorrowedFd<'_>,
    events: c_short,
    mut call: impl FnMut() -> Result<T>,
) -> Result<T> {
    let mut entry = libc::pollfd { fd: descriptor.as_raw_fd(), events, revents: 0 };
    // SAFETY: there is one entry.
    let mut is_ready = || unsafe { libc::poll(&mut entry, 1, 0) } == 1;
    for _ in 0..ATTEMPTS {
        match call() {
            Err(error) if error.errno() == libc::EAGAIN && is_ready() => {}
            result => return result,
        }
    }
    Err(Error::new(libc::EIO, "the device says that it is ready, but refuses every call"))
}

/// Holds the thread's earlier mask. A signal without a handler can still end or stop the process.
struct HeldSignals(libc::sigset_t);

impl HeldSignals {
    fn new() -> Self {
        // SAFETY: zero is an empty set and a valid action, and the calls use only these locals.
        unsafe {
            let (mut handled, mut before) = (mem::zeroed(), mem::zeroed());
            for signal in 1..=LAST_SIGNAL {
                let mut action: libc::sigaction = mem::zeroed();
                libc::sigaction(signal, ptr::null(), &mut action);
                if action.sa_sigaction != libc::SIG_DFL {
                    libc::sigaddset(&mut handled, signal);
                }
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &handled, &mut before);
            Self(before)
        }
    }
}

impl Drop for HeldSignals {
    fn drop(&mut self) {
        // SAFETY: the set is valid.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::os::fd::AsFd;
    use std::os::unix::net::UnixStream;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    use signal_hook::{flag, low_level::raise};

    use super::*;

    /// Gives the errno with which `retry` ends, and its number of calls, on a device that always
    /// answers `errno`.
    fn refused(errno: i32, retry: impl Fn(&mut dyn FnMut() -> Result) -> Result) -> (i32, usize) {
        let mut calls = 0;
        let error = retry(&mut || {
            calls += 1;
            assert!(calls < 100, "it never gives up");
            Err(Error::from_errno(errno))
        });
        (error.unwrap_err().errno(), calls)
    }

    fn is_blocked(signal: c_int) -> bool {
        // SAFETY: zero is a valid set, and the mask is only read.
        unsafe {
            let mut mask = mem::zeroed();
            libc::pthread_sigmask(libc::SIG_BLOCK, ptr::null(), &mut mask);
            libc::sigismember(&mask, signal) == 1
        }
    }

    #[test]
    fn a_device_that_always_answers_eintr_has_failed() {
        assert_eq!(refused(libc::EINTR, |call| despite_signals(call)), (libc::EIO, ATTEMPTS));
        assert_eq!(refused(libc::EBUSY, |call| despite_signals(call)), (libc::EBUSY, 1));
    }

    #[test]
    fn a_signal_in_every_attempt_fails_no_call_and_is_not_lost() {
        let came = Arc::new(AtomicBool::new(false));
        flag::register(libc::SIGUSR1, came.clone()).unwrap();
        let result = despite_signals(|| {
            assert!(!is_blocked(libc::SIGTERM), "the process can no longer be ended");
            raise(libc::SIGUSR1).unwrap();
            if came.swap(false, SeqCst) { Err(Error::from_errno(libc::EINTR)) } else { Ok(7) }
        });
        assert_eq!((result, came.load(SeqCst), is_blocked(libc::SIGUSR1)), (Ok(7), true, false));
    }

    #[test]
    fn eagain_from_a_device_that_stays_ready_is_a_failure() {
        let (ours, mut theirs) = UnixStream::pair().unwrap();
        let read = || refused(libc::EAGAIN, |call| while_ready(ours.as_fd(), libc::POLLIN, call));
        assert_eq!(read(), (libc::EAGAIN, 1));
        theirs.write_all(b"x").unwrap();
        assert_eq!(read(), (libc::EIO, ATTEMPTS));
    }

    #[test]
    fn a_device_that_has_just_become_ready_is_asked_again() {
        let (ours, _theirs) = UnixStream::pair().unwrap();
        let mut answers = [Err(Error::from_errno(libc::EAGAIN)), Ok(7)].into_iter();
        assert_eq!(while_ready(ours.as_fd(), libc::POLLOUT, || answers.next().unwrap()), Ok(7));
    }
}
