// SPDX-License-Identifier: BSD-2-Clause
//! Jobs on the module's taskqueue(9).

use alloc::sync::Arc;
use core::cell::UnsafeCell;
use core::ffi::c_void;

use videobus::platform::{self, Job, Nanos, Platform};
use videobus::{Result, fallible};

use crate::kernel::Kernel;
use crate::sys;

pub struct Timer {
    raw: *mut sys::vbk_timer,
    /// Only the task touches it, until `drop`.
    _job: Arc<dyn Send>,
}

// SAFETY: the job is `Send`, and any thread may destroy the task.
unsafe impl Send for Timer {}
// SAFETY: a shared reference can only kick the task, which the taskqueue locks.
unsafe impl Sync for Timer {}

/// # Safety
/// `job` points to a live `J` that nothing else is using.
unsafe extern "C" fn run<J: Job>(job: *mut c_void) -> Nanos {
    // SAFETY: C runs a job once at a time, and never after vbk_timer_destroy.
    unsafe { &mut *job.cast::<J>() }.run(Kernel::now()).unwrap_or(Nanos::MAX)
}

fn start<J: Job>(job: J) -> Result<Timer> {
    let job = fallible::arc(UnsafeCell::new(job))?;
    // SAFETY: the timer keeps the job alive until the task is destroyed.
    let raw = unsafe { sys::vbk_timer_create(Some(run::<J>), job.get().cast()) };
    Ok(Timer { raw, _job: job })
}

impl platform::Timer for Timer {
    fn start(job: impl Job) -> Result<Self> {
        start(job).inspect(Self::kick)
    }

    fn kick(&self) {
        // SAFETY: the task is alive.
        unsafe { sys::vbk_timer_kick(self.raw) }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: nothing can kick it any more.
        unsafe { sys::vbk_timer_destroy(self.raw) }
    }
}
