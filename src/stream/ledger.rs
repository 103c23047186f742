// SPDX-License-Identifier: BSD-2-Clause
//! Keeps the loans of a driver that knows them only by number, so that a stop can take them back.

use alloc::vec::Vec;

use super::{Feed, Loan};
use crate::platform::Platform;
use crate::{Errno, Result, abi, fallible};

/// Room for the buffers of one queue, and for those of readers that have left.
const MAX_LOANS: usize = 2 * abi::VID_MAX_BUFFERS as usize;

/// One mutex covers the feed and the loans, so a stop cannot miss a loan. Only `new` allocates.
/// Completing or dropping a loan wakes pollers, which must wait until that mutex is released.
pub struct Ledger<P: Platform> {
    /// Present while the stream runs.
    feed: Option<Feed<P>>,
    loans: Vec<(u64, Loan<P>)>,
}

impl<P: Platform> Ledger<P> {
    pub fn new() -> Result<Self> {
        Ok(Self { feed: None, loans: fallible::with_capacity(MAX_LOANS)? })
    }

    pub fn open(&mut self, feed: Feed<P>) {
        self.feed = Some(feed);
    }

    /// Ends the borrowing. The loans that are out stay until they are taken.
    pub fn close(&mut self) {
        self.feed = None;
    }

    /// EPIPE while the stream is stopped.
    pub fn feed(&self) -> Result<&Feed<P>> {
        self.feed.as_ref().ok_or(Errno::EPIPE)
    }

    fn has_room(&self) -> bool {
        self.loans.len() < MAX_LOANS
    }

    pub fn can_borrow(&self) -> bool {
        self.has_room() && self.feed().is_ok_and(Feed::can_borrow)
    }

    /// Enters a new loan under the number that `number_of` gives it. EAGAIN if there is no buffer.
    #[inline]
    pub fn borrow(&mut self, number_of: impl FnOnce(&Loan<P>) -> u64) -> Result<&Loan<P>> {
        let feed = self.feed()?;
        let loan = self.has_room().then(|| feed.borrow()).flatten().ok_or(Errno::EAGAIN)?;
        fallible::push_reserved(&mut self.loans, (number_of(&loan), loan));
        self.loans.last().map(|(_, loan)| loan).ok_or(Errno::EAGAIN)
    }

    pub fn get(&self, number: u64) -> Result<&Loan<P>> {
        let found = self.loans.iter().find(|entry| entry.0 == number);
        found.map(|(_, loan)| loan).ok_or_else(|| self.no_such_loan())
    }

    #[inline]
    pub fn take(&mut self, number: u64) -> Result<Loan<P>> {
        let found = fallible::remove_first(&mut self.loans, |entry| entry.0 == number);
        found.map(|(_, loan)| loan).ok_or_else(|| self.no_such_loan())
    }

    pub fn take_any(&mut self) -> Option<Loan<P>> {
        self.loans.pop().map(|(_, loan)| loan)
    }

    /// After a stop the driver is not to blame.
    fn no_such_loan(&self) -> Errno {
        self.feed().err().unwrap_or(Errno::EINVAL)
    }
}
