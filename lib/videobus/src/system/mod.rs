// SPDX-License-Identifier: BSD-2-Clause
//! `/dev/vbctl`: what there is, and changes to it.

mod change;
mod create;
mod describe;
mod find;
mod links;

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use bytemuck::Pod;
pub use change::Route;
pub(crate) use create::fixed_units;
pub use create::{CameraOptions, TestCard};
pub use describe::{Access, Bus, Counters, Device, Jail, Kind, Node, Param, Port, User};
pub(crate) use find::unit_of;
pub use find::{Direction, Target};

use crate::abi::ioctl::VBIOC_STATUS;
use crate::abi::{self, vb_status};
use crate::config::Pins;
use crate::error::unless_errno;
use crate::{Config, Error, Result, os};

const CONTROL_PATH: &str = "/dev/vbctl";

/// A connection to the kernel module.
pub struct System {
    control: File,
    config: Config,
    pins: Pins,
    /// Why the descriptor is read-only, if it is.
    denied: Option<Error>,
}

impl System {
    pub fn open(config: Config) -> Result<Self> {
        let path = Path::new(CONTROL_PATH);
        let explain = |error: Error| match error.errno() {
            libc::ENOENT | libc::ENXIO => Error::new(
                libc::ENXIO,
                "the videobus module is not loaded. As root run `kldload videobus`, \
                 and put videobus_load=\"YES\" in /boot/loader.conf",
            ),
            _ => error.in_file(path),
        };
        let (control, denied) = match os::open_device(path, true).map_err(explain) {
            Ok(control) => (control, None),
            Err(error) => (os::open_device(path, false).map_err(explain)?, Some(error)),
        };
        let system = Self { control, pins: Pins::new(&config.pins), config, denied };
        match system.status()?.version {
            abi::VB_VERSION => Ok(system),
            version => Err(Error::new(
                libc::EPROTO,
                format!(
                    "the loaded module speaks version {version} and this program version {}; \
                     install both from one release, and reload the module",
                    abi::VB_VERSION
                ),
            )),
        }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Also makes the descriptor poll as idle until the next bus, device or node comes or goes.
    pub(crate) fn status(&self) -> Result<vb_status> {
        self.ask(VBIOC_STATUS, abi::zeroed())
    }

    fn ask<T: Pod>(&self, command: u32, argument: T) -> Result<T> {
        os::ioctl(&self.control, command, argument)
    }

    /// Lists with a command that gives the first entry from a number upwards.
    fn walk<T: Pod>(
        &self,
        command: u32,
        from: impl Fn(u32) -> T,
        number: impl Fn(&T) -> u32,
    ) -> Result<Vec<T>> {
        let (mut entries, mut next) = (Vec::new(), Some(0));
        while let Some(first) = next {
            let entry = unless_errno(libc::ENOENT, self.ask(command, from(first)))?;
            next = entry.as_ref().and_then(|entry| number(entry).checked_add(1));
            entries.extend(entry);
        }
        Ok(entries)
    }
}

impl AsFd for System {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.control.as_fd()
    }
}

/// The kernel says ENOENT of what it no longer has.
pub(crate) fn gone(error: Error) -> Error {
    match error.errno() {
        libc::ENOENT | libc::ENODEV => Error::new(libc::ENODEV, "it has been removed or unplugged"),
        _ => error,
    }
}
