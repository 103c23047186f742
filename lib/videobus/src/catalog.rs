// SPDX-License-Identifier: BSD-2-Clause
//! Opens sources and sinks by name.

use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::file::{self, Destination, avi, y4m};
use crate::system::unit_of;
use crate::text::listed;
use crate::{
    Advance, Capture, Config, Direction, Error, Format, Frame, Node, Output, Result, Sink, Source,
    System, Wish,
};

/// A kind of source and sink.
pub trait Provider {
    /// It gets the names that start with this and a colon, or end with a dot and this.
    fn name(&self) -> &str;
    fn open_source(&self, path: &OsStr) -> Result<Box<dyn Source>>;
    fn open_sink(&self, path: &OsStr, format: &Format) -> Result<Box<dyn Sink>>;
}

/// The providers: `bus`, `avi`, `y4m`, and those that were added.
pub struct Catalog {
    providers: Vec<Box<dyn Provider>>,
}

impl Catalog {
    pub fn new(config: &Config) -> Self {
        let buses = Box::new(Buses(config.clone()));
        Self { providers: vec![buses, Box::new(Files::Avi), Box::new(Files::Y4m)] }
    }

    pub fn add(&mut self, provider: Box<dyn Provider>) -> Result {
        if self.named(provider.name().as_bytes()).is_some() {
            let why = format!("there is already a module named {}", provider.name());
            return Err(Error::new(libc::EEXIST, why));
        }
        self.providers.push(provider);
        Ok(())
    }

    /// A file with any other name is known by its contents.
    pub fn open_source(&self, name: &OsStr) -> Result<Box<dyn Source>> {
        let (provider, path) = self.resolve(name).unwrap_or((&Files::Avi, name));
        provider.open_source(path)
    }

    pub fn open_sink(&self, name: &OsStr, format: &Format) -> Result<Box<dyn Sink>> {
        let (provider, path) = self.resolve(name).ok_or_else(|| {
            let endings = self.providers.iter().skip(1).map(|p| format!(".{}", p.name()));
            let why = format!("its name must end in one of {}", listed(endings));
            Error::new(libc::ENOTSUP, why).in_file(Path::new(name))
        })?;
        provider.open_sink(path, format)
    }

    fn named(&self, name: &[u8]) -> Option<&dyn Provider> {
        let found = self.providers.iter().find(|p| p.name().as_bytes().eq_ignore_ascii_case(name));
        found.map(AsRef::as_ref)
    }

    fn resolve<'a>(&self, name: &'a OsStr) -> Option<(&dyn Provider, &'a OsStr)> {
        let (bytes, path) = (name.as_bytes(), Path::new(name));
        let prefixed = bytes.iter().position(|&byte| byte == b':').and_then(|colon| {
            Some((self.named(&bytes[..colon])?, OsStr::from_bytes(&bytes[colon + 1..])))
        });
        let kind = match unit_of(path) {
            Some(_) => Some(&b"bus"[..]),
            None if bytes == b"-" => Some(&b"y4m"[..]),
            None => path.extension().map(OsStr::as_bytes),
        };
        prefixed.or_else(|| Some((self.named(kind?)?, name)))
    }
}

struct Buses(Config);

impl Buses {
    fn find(&self, device: &OsStr, direction: Direction) -> Result<(System, Node)> {
        let system = System::open(self.0.clone())?;
        let node = system.node_for(&system.find(device)?, direction)?;
        Ok((system, node))
    }
}

impl Provider for Buses {
    fn name(&self) -> &str {
        "bus"
    }

    fn open_source(&self, device: &OsStr) -> Result<Box<dyn Source>> {
        let (system, node) = self.find(device, Direction::Capture)?;
        Ok(Box::new(Capture::open(&system, &node, &Wish::default())?))
    }

    fn open_sink(&self, device: &OsStr, format: &Format) -> Result<Box<dyn Sink>> {
        let (system, node) = self.find(device, Direction::Output)?;
        Ok(Box::new(Output::open(&system, &node, format)?))
    }
}

enum Files {
    Avi,
    Y4m,
}

impl Provider for Files {
    fn name(&self) -> &str {
        if matches!(self, Self::Avi) { "avi" } else { "y4m" }
    }

    fn open_source(&self, path: &OsStr) -> Result<Box<dyn Source>> {
        let path = Path::new(path);
        let reader = open_recording(path).map_err(|error| error.in_file(path))?;
        Ok(Box::new(Recording { reader, path: path.into() }))
    }

    fn open_sink(&self, path: &OsStr, format: &Format) -> Result<Box<dyn Sink>> {
        let destination = Destination::create(Path::new(path))?;
        Ok(match self {
            Self::Avi => Box::new(avi::Writer::new(destination, format)?),
            Self::Y4m => Box::new(y4m::Writer::new(destination, format)?),
        })
    }
}

/// Goes by what the file holds, whatever its name says.
fn open_recording(path: &Path) -> Result<Box<dyn Source>> {
    let file = match path == Path::new("-") {
        true => io::stdin().as_fd().try_clone_to_owned()?.into(),
        false => file::open(path)?,
    };
    let size = Some(file.metadata()?).filter(|about| about.is_file()).map(|about| about.len());
    let mut input = BufReader::new(file);
    // A pipe may not have the whole of a signature yet.
    let start = input.fill_buf()?;
    let starts_like = |magic: &[u8]| start.iter().zip(magic).all(|(one, other)| one == other);
    match (start.is_empty(), starts_like(avi::MAGIC), starts_like(y4m::MAGIC)) {
        (true, ..) => Err(Error::new(libc::EBADMSG, "the file is empty")),
        (_, true, _) => Ok(Box::new(avi::Reader::new(input)?)),
        (_, _, true) => Ok(Box::new(y4m::Reader::new(input, size)?)),
        _ => Err(Error::new(libc::ENOTSUP, "neither AVI nor Y4M; convert it to one with ffmpeg")),
    }
}

/// Names the file in its reader's errors.
struct Recording {
    reader: Box<dyn Source>,
    path: Box<Path>,
}

impl Source for Recording {
    fn format(&self) -> Format {
        self.reader.format()
    }

    fn advance(&mut self) -> Result<Advance> {
        self.reader.advance().map_err(|error| error.in_file(&self.path))
    }

    fn frame(&self) -> Frame<'_> {
        self.reader.frame()
    }

    fn length(&self) -> Option<u64> {
        self.reader.length()
    }
}
