// SPDX-License-Identifier: BSD-2-Clause
//! A process that gets a signal for each frame.

use core::ptr;

use videobus::{Result, platform};

use crate::kernel::CurrentThread;
use crate::{check, sys};

pub struct Recipient(*mut sys::vbk_recipient);

// SAFETY: it belongs to no thread.
unsafe impl Send for Recipient {}
// SAFETY: the sigio lock protects it.
unsafe impl Sync for Recipient {}

impl platform::Recipient<CurrentThread> for Recipient {
    fn new(_: &CurrentThread, signal: u32) -> Result<Self> {
        let mut raw = ptr::null_mut();
        // SAFETY: `raw` can take the result, and C checks the number.
        check(unsafe { sys::vbk_recipient_create(signal, &mut raw) }).map(|()| Self(raw))
    }

    fn signal(&self) {
        // SAFETY: the recipient is alive.
        unsafe { sys::vbk_recipient_signal(self.0) }
    }
}

impl Drop for Recipient {
    fn drop(&mut self) {
        // SAFETY: this is its last use.
        unsafe { sys::vbk_recipient_destroy(self.0) }
    }
}
