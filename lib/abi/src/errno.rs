// SPDX-License-Identifier: BSD-2-Clause
//! Error numbers, as the system that the core runs on counts them.

/// A positive errno. A platform may also pass its own values, such as `ERESTART`, through the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Errno(pub i32);

pub type Result<T = ()> = core::result::Result<T, Errno>;

impl Errno {
    pub const EPERM: Self = Self(1);
    pub const ENOENT: Self = Self(2);
    pub const EINTR: Self = Self(4);
    pub const EIO: Self = Self(5);
    pub const ENXIO: Self = Self(6);
    pub const EBADF: Self = Self(9);
    pub const ENOMEM: Self = Self(12);
    pub const EACCES: Self = Self(13);
    pub const EFAULT: Self = Self(14);
    pub const EBUSY: Self = Self(16);
    pub const EEXIST: Self = Self(17);
    pub const ENODEV: Self = Self(19);
    pub const EINVAL: Self = Self(22);
    pub const EMFILE: Self = Self(24);
    pub const ENOTTY: Self = Self(25);
    pub const ENOSPC: Self = Self(28);
    pub const EPIPE: Self = Self(32);
    pub const ERANGE: Self = Self(34);
    pub const EAGAIN: Self = Self::by_system(35, 11);
    pub const EOPNOTSUPP: Self = Self::by_system(45, 95);
    pub const ENOBUFS: Self = Self::by_system(55, 105);
    pub const ETIMEDOUT: Self = Self::by_system(60, 110);
    const LAST: Self = Self::by_system(97, 133);

    const fn by_system(freebsd: i32, linux: i32) -> Self {
        Self(if cfg!(target_os = "linux") { linux } else { freebsd })
    }

    /// Reads a driver's status. Values outside errno's range steer the kernel, so they become EIO.
    pub fn check(status: i32) -> Result {
        match status {
            0 => Ok(()),
            _ if (1..=Self::LAST.0).contains(&status) => Err(Self(status)),
            _ => Err(Self::EIO),
        }
    }

    /// Fails with this error unless `condition` holds.
    pub fn unless(self, condition: bool) -> Result {
        if condition { Ok(()) } else { Err(self) }
    }
}
