// SPDX-License-Identifier: BSD-2-Clause
//! Puts the preload library where every process of the run can load it.

use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, io};

use tempfile::TempPath;

pub enum Preload {
    InPlace(PathBuf),
    Copied(TempPath),
}

impl Preload {
    pub fn new(library: &Path) -> io::Result<Self> {
        let library = library.canonicalize()?;
        let mut original = fs::File::open(&library)?;
        // The dynamic linker would only warn, and the command would meet the host's own cameras.
        let mut magic = [0; 4];
        if rustix::io::pread(&original, &mut magic, 0).is_err() || magic != *b"\x7fELF" {
            return Err(io::Error::other("not a shared library"));
        }
        // LD_PRELOAD has no quoting, and root's children may become users who cannot reach it.
        let splits = library.as_os_str().as_bytes().iter().any(|byte| b" :".contains(byte));
        if !splits && !rustix::process::geteuid().is_root() {
            return Ok(Self::InPlace(library));
        }
        let mut copy = tempfile::Builder::new().prefix("videobus-").suffix(".so").tempfile()?;
        io::copy(&mut original, copy.as_file_mut())?;
        copy.as_file().set_permissions(Permissions::from_mode(0o644))?;
        Ok(Self::Copied(copy.into_temp_path()))
    }

    /// The value for `LD_PRELOAD`. What was there comes first, so a wrapper such as v4l2convert.so
    /// sits on top of the devices.
    pub fn search_list(&self) -> OsString {
        let mut list = env::var_os("LD_PRELOAD").unwrap_or_default();
        if !list.is_empty() {
            list.push(":");
        }
        list.push(match self {
            Self::InPlace(path) => path.as_os_str(),
            Self::Copied(path) => path.as_os_str(),
        });
        list
    }
}
