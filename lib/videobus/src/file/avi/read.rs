// SPDX-License-Identifier: BSD-2-Clause
//! Reads the first video stream of an AVI file from front to back.
//!
//! It needs no index and believes no list's size, so a file that was cut short reads like any
//! other. Lists are entered rather than recursed into.

use std::io::Read;

use super::{BITMAP, CODINGS, MAGIC, padded_stride};
use crate::file::{corrupt, interleave_chroma, last_of, outcome, read_exactly, skip, unsupported};
use crate::format::DEFAULT_INTERVAL;
use crate::text::show;
use crate::{Advance, Format, Frame, Interval, Result, Source};

/// As much of `strh` and `strf` as matters here.
const STREAM_HEADER_SIZE: u64 = 36;
const BITMAP_HEADER_SIZE: u64 = 20;

struct Chunks<R> {
    input: R,
    /// What is left of the current chunk, with its padding.
    left: u64,
}

impl<R: Read> Chunks<R> {
    /// The next chunk's id and size. A list gives its type for an id, and its members come next.
    fn next(&mut self) -> Result<Option<([u8; 4], u64)>> {
        skip(&mut self.input, std::mem::take(&mut self.left))?;
        let mut bytes = Vec::new();
        if !read_exactly(&mut self.input, 8, &mut bytes)? {
            return Ok(None);
        }
        let (id, size) = (word(&bytes, 0), u64::from(number(&bytes, 4)));
        match &id {
            // After a crash, some file systems leave zeros where the last writes should be.
            [0, 0, 0, 0] => Ok(None),
            b"RIFF" | b"LIST" => {
                Ok(read_exactly(&mut self.input, 4, &mut bytes)?.then(|| (word(&bytes, 0), 0)))
            }
            _ if id.iter().all(|byte| (b' '..=b'~').contains(byte)) => {
                self.left = size.next_multiple_of(2);
                Ok(Some((id, size)))
            }
            _ => Err(corrupt("the AVI file is corrupt: a chunk has no name")),
        }
    }

    /// The start of the current chunk; false if there is not that much.
    fn read(&mut self, size: u64, bytes: &mut Vec<u8>) -> Result<bool> {
        let Some(left) = self.left.checked_sub(size) else { return Ok(false) };
        self.left = left;
        read_exactly(&mut self.input, size, bytes)
    }

    fn header(&mut self, size: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read(size, &mut bytes)?
            .then_some(bytes)
            .ok_or_else(|| corrupt("an AVI header is cut short"))
    }
}

fn word(bytes: &[u8], at: usize) -> [u8; 4] {
    std::array::from_fn(|index| bytes[at + index])
}

fn number(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(word(bytes, at))
}

struct Video {
    /// The two digits that its chunks' ids start with.
    prefix: String,
    format: Format,
    length: u32,
    is_bitmap: bool,
    bottom_up: bool,
}

impl Video {
    fn parse(stream: usize, header: &[u8], bitmap: &[u8]) -> Result<Self> {
        let interval = Interval::new(number(header, 20), number(header, 24));
        let (width, height) = (number(bitmap, 4), number(bitmap, 8) as i32);
        let (bits, tag) = ((number(bitmap, 12) >> 16) as u16, word(bitmap, 16));
        let is_bitmap = &tag == BITMAP;
        let coding = CODINGS.iter().find(|(_, known, depth)| {
            known.eq_ignore_ascii_case(&tag) && (!is_bitmap || *depth == bits)
        });
        let (code, ..) = coding.ok_or_else(|| {
            let name = if is_bitmap { format!("{bits}-bit bitmap") } else { show(&tag) };
            unsupported(format!(
                "cannot read {name} video; convert it with ffmpeg -c:v mjpeg, or to a .y4m file"
            ))
        })?;
        let (fourcc, interval) = (u32::from_le_bytes(**code), interval.unwrap_or(DEFAULT_INTERVAL));
        Ok(Self {
            prefix: format!("{stream:02}"),
            format: Format::new(fourcc, width, height.unsigned_abs(), interval)?,
            length: number(header, 32),
            is_bitmap,
            bottom_up: is_bitmap && height > 0,
        })
    }

    fn owns(&self, id: &[u8; 4]) -> bool {
        matches!(id.strip_prefix(self.prefix.as_bytes()), Some(b"db" | b"dc"))
    }

    /// Bytes from one row to the next in a chunk of `size`, if its rows need rearranging.
    fn row_pitch(&self, size: u64) -> Result<Option<usize>> {
        let (stride, padded) = (self.format.stride(), padded_stride(&self.format));
        // Some writers pad the rows of grey frames as they do those of bitmaps.
        let may_pad = self.is_bitmap || &self.format.code() == b"GREY";
        if may_pad && padded != stride && size == padded as u64 * u64::from(self.format.height) {
            return Ok(Some(padded));
        }
        self.format.check_frame(size as usize).map_err(|error| corrupt(error.to_string()))?;
        Ok(self.bottom_up.then_some(stride))
    }
}

pub struct Reader<R> {
    chunks: Chunks<R>,
    video: Video,
    data: Vec<u8>,
    /// Slots passed so far, the empty ones too.
    slots: u64,
}

impl<R: Read> Reader<R> {
    pub fn new(mut input: R) -> Result<Self> {
        let mut start = Vec::new();
        if !(read_exactly(&mut input, 12, &mut start)?
            && start.starts_with(MAGIC)
            && start.ends_with(b"AVI "))
        {
            return Err(corrupt("not an AVI file"));
        }
        let mut chunks = Chunks { input, left: 0 };
        let (mut streams, mut header, mut video) = (0, Vec::new(), None);
        loop {
            match &chunks.next()?.ok_or_else(|| corrupt("the AVI file ends before its frames"))?.0 {
                b"strh" => (streams, header) = (streams + 1, chunks.header(STREAM_HEADER_SIZE)?),
                b"strf" if video.is_none() && header.starts_with(b"vids") => {
                    let bitmap = chunks.header(BITMAP_HEADER_SIZE)?;
                    video = Some(Video::parse(streams - 1, &header, &bitmap)?);
                }
                b"movi" => break,
                _ => {}
            }
        }
        let video = video.ok_or_else(|| unsupported("the AVI file has no video"))?;
        Ok(Self { chunks, video, data: Vec::new(), slots: 0 })
    }

    fn read_frame(&mut self) -> Result<bool> {
        let size = loop {
            let Some((id, size)) = self.chunks.next()? else { return Ok(false) };
            if self.video.owns(&id) {
                self.slots += 1;
                // An empty chunk stands for a lost frame.
                if size > 0 {
                    break size;
                }
            }
        };
        let pitch = self.video.row_pitch(size)?;
        if !self.chunks.read(size, &mut self.data)? {
            return Ok(false);
        }
        if let Some(pitch) = pitch {
            let stride = self.video.format.stride();
            let mut rows: Vec<_> = self.data.chunks(pitch).map(|row| &row[..stride]).collect();
            if self.video.bottom_up {
                rows.reverse();
            }
            self.data = rows.concat();
        }
        interleave_chroma(&self.video.format, &mut self.data);
        Ok(true)
    }
}

impl<R: Read> Source for Reader<R> {
    fn format(&self) -> Format {
        self.video.format
    }

    fn advance(&mut self) -> Result<Advance> {
        let found = self.read_frame();
        outcome(found, &mut self.data)
    }

    fn frame(&self) -> Frame<'_> {
        last_of(self.slots, &self.data, self.video.format.interval)
    }

    fn length(&self) -> Option<u64> {
        Some(self.video.length.into()).filter(|&length| length > 0)
    }
}
