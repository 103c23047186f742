// SPDX-License-Identifier: BSD-2-Clause
//! A process that gets a signal for each frame. A pidfd never comes to mean another process.

use std::os::fd::OwnedFd;

use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal};
use videobus::{Errno, Result, platform};

use crate::allocator::platform_allocation;
use crate::machine::Counted;
use crate::{Caller, errno, witness};

pub struct Recipient {
    /// `None` for a simulated caller, whose id is made up.
    process: Option<OwnedFd>,
    signal: Signal,
    _counted: Counted,
}

impl platform::Recipient<Caller> for Recipient {
    fn new(caller: &Caller, signal: u32) -> Result<Self> {
        let signal = Signal::from_named_raw(signal as i32).ok_or(Errno::EINVAL)?;
        let pid = Pid::from_raw(caller.identity.pid as i32).filter(|_| !caller.is_simulated());
        let process = pid.map(|pid| pidfd_open(pid, PidfdFlags::empty())).transpose();
        let _counted = platform_allocation(|| Counted::new("recipient"))?;
        Ok(Self { process: process.map_err(errno)?, signal, _counted })
    }

    /// Linux judges by the runtime's credentials, which are those of whoever ran the caller.
    fn signal(&self) {
        witness::forbid_under_mutex("sending a signal");
        if let Some(process) = &self.process {
            // It may have ended.
            let _ = pidfd_send_signal(process, self.signal);
        }
    }
}

impl Drop for Recipient {
    fn drop(&mut self) {
        witness::forbid_under_mutex("dropping a recipient");
    }
}
