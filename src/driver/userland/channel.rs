// SPDX-License-Identifier: BSD-2-Clause
//! Carries requests to a userland device, and its answers back.
//!
//! An asker holds the bus's configuration lock, so there is one at a time. It waits for a limited
//! time, and a signal ends the wait. What the device was asked and did not answer in time is
//! followed by its undoing, so the device ends up in the state that the bus believes.

use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::base::abi::vb_request;
use crate::base::platform::{MILLISECOND, Mutex, Notifier, Platform};
use crate::base::{Errno, Result, fallible};
use crate::stream::LiveBus;

/// The most requests that can wait unread.
const BACKLOG: usize = 64;

/// One call can make hundreds of requests. A device that answers each just in time must not keep
/// the bus locked, and other users' closes waiting, for longer than this.
const TIMEOUTS_PER_CALL: u64 = 3;

/// What to do about a request whose asker stops waiting.
#[derive(Clone, Copy)]
pub(super) enum IfAbandoned {
    /// It stands: the bus acts as if it had succeeded.
    Deliver,
    /// Withdraw it or, if the device has read it, send this after it.
    Undo(Option<vb_request>),
}

struct Mailbox {
    unread: Vec<vb_request>,
    awaited: Option<u64>,
    answer: Option<vb_request>,
    last_id: u64,
    /// The last request timed out, and the device has done nothing since.
    hung: bool,
    closed: bool,
}

impl Mailbox {
    fn post(&mut self, request: vb_request) -> Result<u64> {
        self.last_id += 1;
        let rejected =
            fallible::push_reserved(&mut self.unread, vb_request { id: self.last_id, ..request });
        Errno::ETIMEDOUT.unless(rejected.is_none()).map(|()| self.last_id)
    }
}

pub(super) struct Channel<P: Platform> {
    bus: Arc<LiveBus<P>>,
    mailbox: P::Mutex<Mailbox>,
    pub notifier: Arc<P::Notifier>,
}

impl<P: Platform> Channel<P> {
    pub fn new(bus: Arc<LiveBus<P>>, notifier: Arc<P::Notifier>) -> Result<Self> {
        let unread = fallible::with_capacity(BACKLOG)?;
        let (hung, closed) = (false, false);
        let mailbox = Mailbox { unread, awaited: None, answer: None, last_id: 0, hung, closed };
        Ok(Self { bus, mailbox: P::Mutex::new(c"videobus mailbox", mailbox)?, notifier })
    }

    fn wake(&self) {
        self.mailbox.wake_all();
        self.notifier.notify();
    }

    pub fn ask(&self, request: vb_request, if_abandoned: IfAbandoned) -> Result<vb_request> {
        let mut mailbox = self.mailbox.lock();
        Errno::ENODEV.unless(!mailbox.closed)?;
        let id = mailbox.post(request)?;
        (mailbox.awaited, mailbox.answer) = (Some(id), None);
        // A close sends several of these, and should not sit out a timeout for each.
        let is_pointless = mailbox.hung && matches!(if_abandoned, IfAbandoned::Deliver);
        drop(mailbox);
        self.wake();

        let timeout = u64::from(self.bus.settings.request_timeout_ms.get()) * MILLISECOND;
        let deadline = P::now() + if is_pointless { 0 } else { timeout };
        let deadline = deadline.min(self.bus.locked_at() + TIMEOUTS_PER_CALL * timeout);
        let mut mailbox = self.mailbox.lock();
        let mut waited = Ok(());
        while mailbox.answer.is_none() && waited.is_ok() {
            waited = Errno::ENODEV.unless(!mailbox.closed);
            waited = waited.and_then(|()| P::Mutex::wait(&mut mailbox, Some(deadline)));
        }
        mailbox.awaited = None;
        if let Some(answer) = mailbox.answer.take() {
            // The asker had no signal, and programs repeat a call for as long as it gives EINTR.
            Errno::EIO.unless(answer.error != Errno::EINTR.0)?;
            return Errno::check(answer.error).map(|()| answer);
        }

        mailbox.hung |= waited == Err(Errno::ETIMEDOUT);
        if let IfAbandoned::Undo(undo) = if_abandoned {
            let was_read = fallible::remove_first(&mut mailbox.unread, |r| r.id == id).is_none();
            if undo.filter(|_| was_read).is_some_and(|undo| mailbox.post(undo).is_ok()) {
                drop(mailbox);
                self.wake();
            }
            waited?;
        }
        Ok(request)
    }

    pub fn has_request(&self) -> bool {
        !self.mailbox.lock().unread.is_empty()
    }

    pub fn next_request(&self, nonblocking: bool) -> Result<vb_request> {
        let mut mailbox = self.mailbox.lock();
        mailbox.hung = false;
        loop {
            if let Some(request) = fallible::remove_first(&mut mailbox.unread, |_| true) {
                return Ok(request);
            }
            Errno::ENODEV.unless(!mailbox.closed)?;
            Errno::EAGAIN.unless(!nonblocking)?;
            P::Mutex::wait(&mut mailbox, None)?;
        }
    }

    pub fn answer(&self, answer: &vb_request) -> Result {
        let mut mailbox = self.mailbox.lock();
        Errno::ENOENT.unless(mailbox.awaited == Some(answer.id))?;
        (mailbox.awaited, mailbox.answer) = (None, Some(*answer));
        self.mailbox.wake_all();
        Ok(())
    }

    /// Fails the waiting request, and all later ones, with ENODEV.
    pub fn close(&self) {
        self.mailbox.lock().closed = true;
        self.mailbox.wake_all();
    }
}
