// SPDX-License-Identifier: BSD-2-Clause
//! videobus.conf(5): pinned indices, and the cameras to make at boot.

mod lines;
mod parse;
mod pins;

use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fmt};

use lines::quoted;
pub use parse::parse_sharing;
pub(crate) use pins::Pins;

use crate::error::unless_errno;
use crate::format::{pixel_name, show_rate};
use crate::{Error, Format, Name, Result, file, os};

const PREFIX: &str = match option_env!("PREFIX") {
    Some(prefix) => prefix,
    None => "/usr/local",
};
const VERSION: u32 = 1;
const MAX_FILE_SIZE: u64 = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// Those of the cameras too.
    pub pins: Vec<Pin>,
    pub cameras: Vec<Camera>,
}

/// Gives `index` to the bus that has this name, this location, or both.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pin {
    pub index: u32,
    pub name: Option<Name>,
    pub location: Option<Name>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    pub name: Name,
    pub format: Format,
    /// A PNG file.
    pub placeholder: Option<PathBuf>,
    pub share_all: bool,
}

impl Config {
    /// Reads `path`, else `$VIDEOBUS_CONF`, else `PREFIX/etc/videobus.conf`. Only the last may be
    /// missing.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let named = env::var_os("VIDEOBUS_CONF").filter(|p| !p.is_empty() && !os::is_set_id());
        match path.or(named.as_deref().map(Path::new)) {
            Some(path) => Self::read(path),
            None => {
                let usual = Self::read(&Path::new(PREFIX).join("etc/videobus.conf"));
                unless_errno(libc::ENOENT, usual).map(Option::unwrap_or_default)
            }
        }
    }

    fn read(path: &Path) -> Result<Self> {
        let read = || {
            let mut bytes = Vec::new();
            if file::open(path)?.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes)? as u64
                > MAX_FILE_SIZE
            {
                return Err(Error::new(libc::EFBIG, "too large for a configuration file"));
            }
            Self::parse(&bytes, path.parent().unwrap_or(path))
        };
        read().map_err(|error| error.in_file(path))
    }

    /// Relative paths start from `directory`.
    pub fn parse(bytes: &[u8], directory: &Path) -> Result<Self> {
        parse::config(&lines::split(bytes)?, directory)
    }

    /// An index for each bus, given oldest first as its kernel id, name and location, and whether
    /// that index is pinned.
    ///
    /// The kernel never reuses an id. Spreading the ids over the numbers that no pin reserves
    /// therefore keeps a bus's index still while others come and go.
    pub fn indices(&self, buses: &[(u32, &Name, &Name)]) -> Vec<(u32, bool)> {
        Pins::new(&self.pins).indices(buses)
    }
}

/// A file that reads back as this configuration.
impl fmt::Display for Config {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "version = {VERSION}")?;
        for Pin { index, name, location } in &self.pins {
            writeln!(out, "\n[bus]\nindex = {index}")?;
            for (key, value) in [("name", name), ("location", location)] {
                value.iter().try_for_each(|v| writeln!(out, "{key} = {}", quoted(v.bytes())))?;
            }
        }
        for Camera { name, format, placeholder, share_all } in &self.cameras {
            writeln!(out, "\n[camera]\nname = {}", quoted(name.bytes()))?;
            writeln!(out, "size = {}x{}", format.width, format.height)?;
            writeln!(out, "format = {}", pixel_name(format.pixels))?;
            writeln!(out, "rate = {}", show_rate(format.interval))?;
            writeln!(out, "share = {}", if *share_all { "all" } else { "none" })?;
            if let Some(path) = placeholder {
                writeln!(out, "placeholder = {}", quoted(path.as_os_str().as_bytes()))?;
            }
        }
        Ok(())
    }
}
