// SPDX-License-Identifier: BSD-2-Clause
//! The kernel as the core's platform.

use core::fmt;

use videobus::picture::kernels::Kernels;
use videobus::platform::{self, Identity, Nanos, Platform, User};
use videobus::{Errno, Name, Result, Text};

use crate::memory::Memory;
use crate::node::Node;
use crate::sync::{Lock, RawMutex, RawSleepLock};
use crate::timer::Timer;
use crate::{check, sys};

type Line = Text<200>;

pub struct Kernel;

impl Platform for Kernel {
    type Mutex<T: Send> = Lock<RawMutex, T>;
    type SleepLock<T: Send> = Lock<RawSleepLock, T>;
    type Memory = Memory;
    type Caller = CurrentThread;
    type Notifier = Notifier;
    type Recipient = crate::recipient::Recipient;
    type Timer = Timer;
    type Node = Node;

    fn now() -> Nanos {
        // SAFETY: it only reads the clock.
        unsafe { sys::vbk_now() }
    }

    fn time_of_day() -> Nanos {
        // SAFETY: it only reads the clock.
        unsafe { sys::vbk_time_of_day() }
    }

    fn physical_memory() -> u64 {
        // SAFETY: it only reads a variable.
        unsafe { sys::vbk_physical_memory() }
    }

    fn log(message: fmt::Arguments<'_>) {
        // SAFETY: a `Text` ends with a NUL.
        unsafe { sys::vbk_log(Line::format(message).to_array().as_ptr().cast()) }
    }

    fn announce_reader(unit: u32, process: &Identity, started: bool, readers: usize) {
        let Identity { user: User { uid, jail }, pid, command, .. } = *process;
        // Only printable characters, for devd reads lines.
        let command = Name::format(format_args!("{command}")).to_array().map(|byte| byte as _);
        let who = sys::vbk_identity { started: process.started, uid, jail, pid, command };
        let node = videobus::node_name(unit).to_array();
        // SAFETY: both names end with a NUL.
        unsafe { sys::vbk_reader_announce(node.as_ptr().cast(), &who, readers as u32, started) }
    }

    fn publish(unit: u32) -> Result<Node> {
        Node::publish(unit)
    }

    fn with_kernels(work: impl FnOnce(&dyn Kernels) -> Result) -> Result {
        crate::vector::with_kernels(work)
    }
}

pub struct Notifier(pub *mut sys::vbk_notifier);

// SAFETY: it belongs to no thread.
unsafe impl Send for Notifier {}
// SAFETY: selinfo, knlist and sigio do their own locking.
unsafe impl Sync for Notifier {}

impl platform::Notifier for Notifier {
    fn new() -> Result<Self> {
        // SAFETY: it only allocates.
        Ok(Self(unsafe { sys::vbk_notifier_create() }))
    }

    fn notify(&self) {
        // SAFETY: the notifier is alive.
        unsafe { sys::vbk_notify(self.0) }
    }
}

impl Drop for Notifier {
    fn drop(&mut self) {
        // SAFETY: every file that used it is closed.
        unsafe { sys::vbk_notifier_destroy(self.0) }
    }
}

pub struct CurrentThread;

impl platform::Caller<Memory> for CurrentThread {
    fn identity(&self) -> Identity {
        let mut found = sys::vbk_identity { started: 0, uid: 0, jail: 0, pid: 0, command: [0; 32] };
        // SAFETY: it only fills in the struct.
        unsafe { sys::vbk_identify(&mut found) };
        let sys::vbk_identity { started, uid, jail, pid, command } = found;
        Identity {
            user: User { uid, jail },
            pid,
            started,
            command: Name::new(command.map(|byte| u8::from_ne_bytes(byte.to_ne_bytes()))),
        }
    }

    fn is_privileged(&self) -> bool {
        // SAFETY: it only reads the thread's credentials.
        unsafe { sys::vbk_is_privileged() }
    }

    fn is_32_bit(&self) -> bool {
        // SAFETY: it only reads the process's flags.
        unsafe { sys::vbk_is_32_bit() }
    }

    fn can_dequeue_events(&self) -> bool {
        // SAFETY: it only reads the process's flags and a variable.
        unsafe { sys::vbk_can_dequeue_events() }
    }

    fn may_see(&self, process: &Identity) -> bool {
        // SAFETY: any number may be looked up.
        unsafe { sys::vbk_may_see(process.pid, process.started) }
    }

    fn tell(&self, message: fmt::Arguments<'_>) {
        // SAFETY: a `Text` ends with a NUL.
        unsafe { sys::vbk_tell(Line::format(message).to_array().as_ptr().cast()) }
    }

    fn copy_in(&self, address: u64, to: &mut [u8]) -> Result {
        // SAFETY: the slice is ours, and copyin(9) checks the user's address.
        check(unsafe { sys::vbk_copyin(address, to.as_mut_ptr().cast(), to.len()) })
    }

    fn copy_out(&self, from: &[u8], address: u64) -> Result {
        // SAFETY: the slice is ours, and copyout(9) checks the user's address.
        check(unsafe { sys::vbk_copyout(from.as_ptr().cast(), address, from.len()) })
    }

    fn copy_in_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        // SAFETY: `range` checks our side, and copyin(9) the user's.
        check(unsafe { sys::vbk_copyin(address, to.range(at, size)?.cast(), size) })
    }

    fn copy_in_resident_frame(&self, address: u64, to: &Memory, at: usize, size: usize) -> Result {
        // SAFETY: `range` checks our side, and copyin_nofault(9) the user's.
        let status = unsafe { sys::vbk_copyin_nofault(address, to.range(at, size)?.cast(), size) };
        Errno::EAGAIN.unless(status == 0)
    }

    fn copy_out_frame(&self, from: &Memory, at: usize, size: usize, address: u64) -> Result {
        // SAFETY: `range` checks our side, and copyout(9) the user's.
        check(unsafe { sys::vbk_copyout(from.range(at, size)?.cast(), address, size) })
    }
}
