// SPDX-License-Identifier: BSD-2-Clause
//! An output file that replaces nothing until it has something to show.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use crate::{Error, Result, os};

pub struct Destination {
    file: File,
    path: PathBuf,
    /// A file of our making, to remove unless it is committed.
    draft: Option<PathBuf>,
    /// The file that the draft is to replace.
    replaces: Option<PathBuf>,
}

impl Destination {
    /// "-" is standard output. Pipes and devices are written as they are.
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).map_err(|error| error.in_file(path))
    }

    fn open(path: &Path) -> Result<Self> {
        let with = |file, draft, replaces| Self { file, path: path.into(), draft, replaces };
        if path == Path::new("-") {
            return Ok(with(io::stdout().as_fd().try_clone_to_owned()?.into(), None, None));
        }
        super::refuse_node(path)?;
        let existing = match OpenOptions::new().write(true).open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                // The path may be a link to a file that does not exist yet.
                let file =
                    OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
                return Ok(with(file, Some(path.canonicalize()?), None));
            }
            opened => opened?,
        };
        let old = existing.metadata()?;
        if !old.is_file() || path.starts_with("/dev/fd") || path == Path::new("/dev/stdout") {
            return Ok(with(existing, None, None));
        }
        let target = path.canonicalize()?;
        let draft =
            target.with_file_name(format!(".videobus.{}.{}", std::process::id(), os::now()));
        let file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft);
        let file =
            file.map_err(|e| Error::from(e).about("cannot make its replacement beside it"))?;
        let destination = with(file, Some(draft), Some(target));
        // Only root can keep another's ownership, and some file systems have no modes.
        let _ = fchown(&destination.file, Some(old.uid()), Some(old.gid()));
        let _ = destination.file.set_permissions(old.permissions());
        Ok(destination)
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Makes what has been written so far, and all that follows, the file at the path.
    pub fn commit(&mut self) -> Result {
        if let (Some(draft), Some(target)) = (&self.draft, &self.replaces) {
            fs::rename(draft, target)?;
        }
        self.draft = None;
        Ok(())
    }

    /// Names the file in an error of writing it.
    pub fn blame(&self, error: Error) -> Error {
        let is_full = [libc::ENOSPC, libc::EDQUOT, libc::EFBIG].contains(&error.errno());
        let advice = match (is_full, &self.draft) {
            (false, _) => return error.in_file(&self.path),
            (true, None) => "it ends with the last whole frame that fitted",
            (true, Some(_)) => "make room, or write somewhere else",
        };
        Error::new(error.errno(), format!("{error}; {advice}")).in_file(&self.path)
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        // At worst an empty file stays behind.
        let _ = self.draft.as_ref().map(fs::remove_file);
    }
}
