// SPDX-License-Identifier: BSD-2-Clause
//! Recordings.

pub mod avi;
mod destination;
mod timeline;
pub mod y4m;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use destination::Destination;

use crate::system::unit_of;
use crate::{Advance, Error, Format, Frame, Interval, Result};

/// Opens a file or a pipe for reading, but not a video node.
pub fn open(path: &Path) -> Result<File> {
    refuse_node(path)?;
    Ok(File::open(path)?)
}

/// std repeats a call for as long as it fails with EINTR, which a node's driver could keep up.
fn refuse_node(path: &Path) -> Result {
    unit_of(path).map_or(Ok(()), |_| Err(Error::invalid("this is a video node, not a file")))
}

fn corrupt(why: impl Into<String>) -> Error {
    Error::new(libc::EBADMSG, why)
}

fn unsupported(why: impl Into<String>) -> Error {
    Error::new(libc::ENOTSUP, why)
}

/// Replaces `bytes` with the next `size`; false if the input ends first. Memory grows only as data
/// arrives, so a size that lies costs nothing.
fn read_exactly(input: &mut impl Read, size: u64, bytes: &mut Vec<u8>) -> Result<bool> {
    bytes.clear();
    Ok(input.take(size).read_to_end(bytes)? as u64 == size)
}

/// Reads rather than seeks, so that pipes work.
fn skip(input: &mut impl Read, size: u64) -> Result {
    io::copy(&mut input.take(size), &mut io::sink())?;
    Ok(())
}

/// What `advance` says once a reader has tried to read a frame into `data`.
fn outcome(found: Result<bool>, data: &mut Vec<u8>) -> Result<Advance> {
    if found == Ok(true) {
        return Ok(Advance::Frame);
    }
    data.clear();
    found.map(|_| Advance::End)
}

/// The frame in the last of so many slots.
fn last_of(slots: u64, data: &[u8], interval: Interval) -> Frame<'_> {
    let slot = slots.saturating_sub(1);
    Frame::new(data, timeline::time_of(slot, interval), slot as u32)
}

/// Files keep 4:4:4 in three planes, and videobus only as NV24. Other formats pass unchanged.
fn interleave_chroma(format: &Format, frame: &mut Vec<u8>) {
    if &format.code() == b"NV24" {
        let planar = frame.split_off(frame.len() / 3);
        let (cb, cr) = planar.split_at(planar.len() / 2);
        frame.extend(cb.iter().zip(cr).flat_map(|(cb, cr)| [cb, cr]));
    }
}

fn separate_chroma<'a>(format: &Format, frame: &'a [u8]) -> Cow<'a, [u8]> {
    if &format.code() != b"NV24" {
        return frame.into();
    }
    let (luma, chroma) = frame.split_at(frame.len() / 3);
    let (cb, cr) = (chroma.iter().step_by(2), chroma.iter().skip(1).step_by(2));
    luma.iter().chain(cb).chain(cr).copied().collect()
}
