// SPDX-License-Identifier: BSD-2-Clause
//! ioctl(2) and fcntl(2). The socket keeps the status flags and the owner.

use libc::{c_int, c_ulong};
use rustix::fs::{self, OFlags};
use videobus_abi::hosted::operation;

use crate::Result;
use crate::device::{Device, MARK, borrow};
use crate::interpose::{from_c, to_c};

const FIOSETOWN: c_ulong = 0x8901;
const FIOGETOWN: c_ulong = 0x8903;
const F_SETOWN_EX: c_int = 15;

interpose! {
    fn ioctl [fd: c_int, command: c_ulong, argument: usize] -> c_int, via next {
        device_ioctl(fd, command, argument, || next(fd, command, argument))
    }
    fn fcntl | fcntl64 [fd: c_int, command: c_int, argument: usize] -> c_int, via next {
        let concerns_us =
            matches!(command, libc::F_GETFL | libc::F_SETFL | libc::F_SETOWN | F_SETOWN_EX);
        match (concerns_us.then(|| Device::of(fd)).flatten(), command) {
            (None, _) => next(fd, command, argument),
            (Some(device), libc::F_GETFL) => device.flags.bits() as c_int,
            (Some(device), libc::F_SETFL) => {
                to_c(reconfigure(device, || next(fd, command, argument | MARK.bits() as usize)))
            }
            (Some(device), _) => to_c(reconfigure(device, || next(fd, command, argument))),
        }
    }
}

pub fn device_ioctl(
    fd: c_int,
    command: c_ulong,
    argument: usize,
    next: impl FnOnce() -> c_int,
) -> c_int {
    let Some(device) = Device::of(fd) else { return next() };
    // Programs that keep a command in an int pass it sign-extended.
    match command & c_ulong::from(u32::MAX) {
        libc::FIONBIO | libc::FIOCLEX | libc::FIONCLEX | FIOGETOWN => next(),
        libc::FIOASYNC | FIOSETOWN => to_c(reconfigure(device, next)),
        command => to_c(device.call(operation::IOCTL, [command, argument as u64, 0, 0]).map(|_| 0)),
    }
}

/// Makes a change to the socket, and tells the runtime if it bears on SIGIO.
fn reconfigure(device: Device, change: impl FnOnce() -> c_int) -> Result<c_int> {
    let socket = borrow(device.fd);
    let signalling = || -> Result<_> {
        // SAFETY: F_GETOWN takes no argument.
        let owner = unsafe { fcntl(device.fd, libc::F_GETOWN, 0) };
        Ok((owner, fs::fcntl_getfl(socket)?.contains(OFlags::ASYNC)))
    };
    let before = signalling()?;
    let result = from_c(change())?;
    let (owner, enabled) = signalling()?;
    if (owner, enabled) != before
        && let Err(error) = device.call(operation::SIGNAL, [owner as u64, enabled.into(), 0, 0])
    {
        fs::fcntl_setfl(socket, device.flags | MARK)?;
        return Err(error);
    }
    Ok(result)
}
