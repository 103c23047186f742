// SPDX-License-Identifier: BSD-2-Clause
//! videobus.conf(5): pinned indices, conversion, and the cameras to make at boot.

mod lines;
mod parse;
mod pins;

use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fmt};

use lines::quoted;
pub use parse::{parse_sharing, parse_switch};
pub(crate) use pins::Pins;

use crate::error::unless_errno;
use crate::format::{pixel_name, show_rate};
use crate::{CameraOptions, Error, Format, Name, Result, file, os};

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
    pub conversions: Vec<Conversion>,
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

/// Whether the buses that have this name, this location, or both, convert for their readers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conversion {
    pub on: bool,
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
    pub options: CameraOptions,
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

    /// Whether such a bus is to convert, if a `[bus]` section says.
    pub fn conversion(&self, name: &Name, location: &Name) -> Option<bool> {
        let having = |wanted: &pins::Pattern| {
            self.conversions.iter().find(|one| pins::pattern(&one.name, &one.location) == *wanted)
        };
        pins::patterns_fitting(name, location).iter().find_map(having).map(|found| found.on)
    }
}

/// A file that reads back as this configuration.
impl fmt::Display for Config {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "version = {VERSION}")?;
        for Pin { index, name, location } in &self.pins {
            writeln!(out, "\n[bus]\nindex = {index}")?;
            write_pattern(out, name, location)?;
        }
        for Conversion { on, name, location } in &self.conversions {
            writeln!(out, "\n[bus]\nconvert = {}", yes_or_no(*on))?;
            write_pattern(out, name, location)?;
        }
        for Camera { name, format, placeholder, options } in &self.cameras {
            writeln!(out, "\n[camera]\nname = {}", quoted(name.bytes()))?;
            writeln!(out, "size = {}x{}", format.width, format.height)?;
            writeln!(out, "format = {}", pixel_name(format.pixels))?;
            writeln!(out, "rate = {}", show_rate(format.interval))?;
            writeln!(out, "share = {}", if options.share_all { "all" } else { "none" })?;
            writeln!(out, "convert = {}", yes_or_no(options.convert))?;
            writeln!(out, "colors = {}", options.colors)?;
            writeln!(out, "like-v4l2loopback = {}", yes_or_no(options.like_v4l2loopback))?;
            if let Some(node) = options.node {
                writeln!(out, "node = {node}")?;
            }
            if let Some(path) = placeholder {
                writeln!(out, "placeholder = {}", quoted(path.as_os_str().as_bytes()))?;
            }
        }
        Ok(())
    }
}

fn write_pattern(
    out: &mut fmt::Formatter<'_>,
    name: &Option<Name>,
    at: &Option<Name>,
) -> fmt::Result {
    for (key, value) in [("name", name), ("location", at)] {
        value.iter().try_for_each(|v| writeln!(out, "{key} = {}", quoted(v.bytes())))?;
    }
    Ok(())
}

fn yes_or_no(on: bool) -> &'static str {
    if on { "yes" } else { "no" }
}
