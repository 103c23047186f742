// SPDX-License-Identifier: BSD-2-Clause
//! Errors: an errno for programs, and the cause and remedy in words for people.

use std::path::Path;
use std::{fmt, io};

use crate::text;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    errno: i32,
    message: String,
}

pub type Result<T = ()> = std::result::Result<T, Error>;

impl Error {
    pub fn new(errno: i32, message: impl Into<String>) -> Self {
        Self { errno, message: message.into() }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(libc::EINVAL, message)
    }

    pub fn from_errno(errno: i32) -> Self {
        io::Error::from_raw_os_error(errno).into()
    }

    pub fn errno(&self) -> i32 {
        self.errno
    }

    /// Puts what the error is about in front of its message.
    #[must_use]
    pub fn about(self, subject: impl fmt::Display) -> Self {
        Self::new(self.errno, format!("{subject}: {}", self.message))
    }

    #[must_use]
    pub fn in_file(self, path: &Path) -> Self {
        self.about(text::show_path(path))
    }

    /// Keeps the errno, and says it better.
    #[must_use]
    pub fn saying(self, message: impl Into<String>) -> Self {
        Self::new(self.errno, message)
    }
}

impl From<rustix::io::Errno> for Error {
    fn from(errno: rustix::io::Errno) -> Self {
        Self::from_errno(errno.raw_os_error())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let message = error.to_string();
        let message = message.split(" (os error").next().unwrap_or_default();
        Self::new(error.raw_os_error().unwrap_or(libc::EIO), message)
    }
}

impl From<videobus_abi::Errno> for Error {
    fn from(errno: videobus_abi::Errno) -> Self {
        Self::from_errno(errno.0)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Turns the failure with this errno into `None`.
pub(crate) fn unless_errno<T>(errno: i32, result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.errno == errno => Ok(None),
        other => other.map(Some),
    }
}
