// SPDX-License-Identifier: BSD-2-Clause
//! Writes an AVI file that is whole after every frame.
//!
//! What is appended goes down as a `JUNK` chunk, gets its real name once it is complete, and is
//! then counted in the headers. A writer that is killed therefore leaves no partial frame, and
//! lacks only the index of its last segment.

use std::io::Seek;
use std::os::unix::fs::FileExt;

use super::layout::{self, Entry, FRAME_ID, MAX_SEGMENTS, Segment, Summary, chunk_header};
use super::{BITMAP, CODINGS, padded_stride};
use crate::file::timeline::Timeline;
use crate::file::{Destination, separate_chroma};
use crate::{Converter, Error, Format, Frame, Result, Sink};

/// OpenDML's advice for the size of a RIFF list.
const SEGMENT_SIZE: u64 = 1 << 30;
/// Bounds the memory that an index takes, should the frames be tiny.
const SEGMENT_SLOTS: usize = 1 << 20;
/// An hour at 60 frames a second.
const LONGEST_GAP: u64 = 216_000;

pub struct Writer {
    converter: Converter,
    timeline: Timeline,
    riff: Riff,
    /// Of a write, after which no more frames are taken.
    failure: Option<Error>,
}

/// `format`, or else the nearest that AVI readers know.
fn stored_format(format: &Format) -> Result<Format> {
    match &format.code() {
        code if CODINGS.iter().any(|(known, ..)| *known == code) => Ok(*format),
        b"JPEG" => format.with_pixels(b"MJPG"),
        b"VYUY" | b"NV16" => format.with_pixels(b"YUYV"),
        b"Y16 " => format.with_pixels(b"GREY"),
        _ => format.with_pixels(b"BGR3"),
    }
}

impl Writer {
    pub fn new(destination: Destination, format: &Format) -> Result<Self> {
        if destination.file().stream_position().is_err() {
            let why = "AVI cannot be written to a pipe; use Y4M";
            return Err(destination.blame(Error::new(libc::ESPIPE, why)));
        }
        let stored = stored_format(format)?;
        let coding = CODINGS.iter().find(|(code, ..)| **code == stored.code());
        let &(_, tag, bits) = coding.ok_or(Error::from_errno(libc::ENOTSUP))?;
        let riff = Riff {
            destination,
            format: stored,
            tag,
            bits,
            segment_size: SEGMENT_SIZE,
            finished: Vec::new(),
            open: None,
            headers: Vec::new(),
            end: 0,
            largest: 0,
        };
        let timeline = Timeline::new(format.interval, LONGEST_GAP);
        Ok(Self { converter: Converter::new(format, &stored)?, timeline, riff, failure: None })
    }

    /// Starts a new RIFF list after fewer bytes than the usual gigabyte.
    pub fn set_segment_size(&mut self, bytes: u64) {
        self.riff.segment_size = bytes.min(SEGMENT_SIZE);
    }
}

impl Sink for Writer {
    fn write(&mut self, frame: &Frame<'_>) -> Result {
        self.failure.clone().map_or(Ok(()), Err)?;
        let format = self.riff.format;
        let mut data = separate_chroma(&format, self.converter.convert(frame.data)?);
        let (stride, padded) = (format.stride(), padded_stride(&format));
        if self.riff.tag == BITMAP && padded != stride {
            let rows = data.chunks(stride).flat_map(|row| [row, &[0; 3][..padded - stride]]);
            data = rows.collect::<Vec<_>>().concat().into();
        }
        let is_key = &format.code() != b"H264" || has_idr_slice(&data);
        let written = self.riff.add_frame(self.timeline.place(frame.time), &data, is_key);
        self.failure = written.err().map(|error| self.riff.destination.blame(error));
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn finish(&mut self) -> Result {
        self.riff.close_segment().map_err(|error| self.riff.destination.blame(error))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // The file plays without its index.
        let _ = self.finish();
    }
}

fn has_idr_slice(h264: &[u8]) -> bool {
    h264.windows(4).any(|start| start[..3] == [0, 0, 1] && start[3] & 0x1f == 5)
}

struct Riff {
    destination: Destination,
    format: Format,
    tag: &'static [u8; 4],
    bits: u16,
    segment_size: u64,
    finished: Vec<Segment>,
    open: Option<OpenSegment>,
    /// The `hdrl` list as the file has it.
    headers: Vec<u8>,
    /// Of all that is whole.
    end: u64,
    largest: u32,
}

struct OpenSegment {
    riff_at: u64,
    list_at: u64,
    entries: Vec<Entry>,
}

impl OpenSegment {
    /// Where the word `movi` is, from which indexes count.
    fn base(&self) -> u64 {
        self.list_at + 8
    }
}

impl Riff {
    /// Appends all of `parts` or nothing, and returns where they start.
    fn append(&mut self, parts: &[&[u8]]) -> Result<u64> {
        let (file, start) = (self.destination.file(), self.end);
        let write =
            |at: u64, part: &&[u8]| file.write_all_at(part, at).map(|()| at + part.len() as u64);
        // The first error is the one to report.
        self.end =
            parts.iter().try_fold(start, write).inspect_err(|_| drop(file.set_len(start)))?;
        Ok(start)
    }

    fn patch(&self, at: u64, bytes: &[u8]) -> Result {
        Ok(self.destination.file().write_all_at(bytes, at)?)
    }

    /// Makes the list that starts at `at` reach to the end of the file.
    fn extend_list(&self, at: u64) -> Result {
        self.patch(at + 4, &((self.end - at - 8) as u32).to_le_bytes())
    }

    fn add_frame(&mut self, gap: u64, data: &[u8], is_key: bool) -> Result {
        let is_full = |open: &OpenSegment| {
            self.end - open.riff_at + data.len() as u64 > self.segment_size
                || open.entries.len() >= SEGMENT_SLOTS
        };
        if self.open.as_ref().is_some_and(is_full) {
            self.close_segment()?;
        }
        let mut open = self.open.take().map_or_else(|| self.open_segment(), Ok)?;
        let added = self.add_chunks(&mut open, gap as usize, data, is_key);
        if open.entries.is_empty() {
            self.end = open.riff_at;
            // An empty list is harmless, should it stay.
            let _ = self.destination.file().set_len(self.end);
        } else {
            self.open = Some(open);
        }
        added?;
        self.update_headers()?;
        self.destination.commit()
    }

    fn open_segment(&mut self) -> Result<OpenSegment> {
        let start = match self.finished.len() {
            0 => {
                self.headers = self.current_headers();
                [layout::open_list(b"RIFF", b"AVI "), self.headers.clone()].concat()
            }
            MAX_SEGMENTS => return Err(Error::from_errno(libc::EFBIG)),
            _ => layout::open_list(b"RIFF", b"AVIX"),
        };
        let riff_at = self.append(&[&start, &layout::open_list(b"LIST", b"movi")])?;
        Ok(OpenSegment { riff_at, list_at: riff_at + start.len() as u64, entries: Vec::new() })
    }

    /// An empty chunk for each lost frame, and then the frame.
    fn add_chunks(
        &mut self,
        open: &mut OpenSegment,
        gap: usize,
        data: &[u8],
        is_key: bool,
    ) -> Result {
        let empty = chunk_header(FRAME_ID, 0);
        let headers = [empty.repeat(gap), chunk_header(b"JUNK", data.len())].concat();
        let start = self.append(&[&headers, data, &[0][..data.len() % 2]])?;
        let at = |slot: usize| start + (slot * empty.len()) as u64;
        self.patch(at(gap), FRAME_ID)?;

        let base = open.base();
        let entry = |slot, size, is_key| Entry { offset: (at(slot) - base) as u32, size, is_key };
        open.entries.extend((0..gap).map(|slot| entry(slot, 0, false)));
        open.entries.push(entry(gap, data.len() as u32, is_key));
        self.largest = self.largest.max(data.len() as u32);
        self.extend_list(open.list_at)?;
        self.extend_list(open.riff_at)
    }

    fn close_segment(&mut self) -> Result {
        let Some(open) = self.open.take() else { return Ok(()) };
        let index = layout::segment_index(open.base(), &open.entries);
        let old = if self.finished.is_empty() { layout::old_index(&open.entries) } else { vec![] };
        let index_at = self.append(&[&index, &old])?;
        let list_size = index_at + index.len() as u64 - open.base();
        self.patch(open.list_at + 4, &(list_size as u32).to_le_bytes())?;
        self.extend_list(open.riff_at)?;
        let (index_size, slots) = (index.len() as u32, open.entries.len() as u32);
        self.finished.push(Segment { index_at, index_size, slots });
        self.update_headers()
    }

    fn current_headers(&self) -> Vec<u8> {
        let open = self.open.iter().map(|open| open.entries.len() as u32);
        let mut slots = self.finished.iter().map(|segment| segment.slots).chain(open);
        layout::headers(&Summary {
            format: &self.format,
            tag: self.tag,
            bits: self.bits,
            slots: slots.clone().fold(0, u32::saturating_add),
            first_slots: slots.next().unwrap_or(0),
            largest: self.largest,
            segments: &self.finished,
        })
    }

    /// Rewrites the blocks that have changed, the counts after the index entries that they count.
    fn update_headers(&mut self) -> Result {
        const HEADERS_AT: usize = 12;
        const BLOCK: usize = 1024;
        let headers = self.current_headers();
        let blocks = headers.chunks(BLOCK).zip(self.headers.chunks(BLOCK)).enumerate().rev();
        for (index, (block, _)) in blocks.filter(|(_, (new, old))| new != old) {
            self.patch((HEADERS_AT + index * BLOCK) as u64, block)?;
        }
        self.headers = headers;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use super::*;
    use crate::Interval;

    #[test]
    fn the_indexes_find_frames_past_4_gib() {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let grey = u32::from_le_bytes(*b"GREY");
        let format = Format::new(grey, 8, 1, Interval::per_second(1)).unwrap();
        let mut writer = Writer::new(Destination::create(&path).unwrap(), &format).unwrap();
        for number in 0..6_u64 {
            writer.write(&Frame::new(&number.to_le_bytes(), 0, 0)).unwrap();
            // A hole stands in for the rest of a segment's frames.
            writer.riff.append(&[&chunk_header(b"JUNK", SEGMENT_SIZE as usize)]).unwrap();
            writer.riff.end += SEGMENT_SIZE;
        }
        writer.finish().unwrap();

        let file = File::open(&path).unwrap();
        let read = |at: u64, size: usize| {
            let mut bytes = [0; 8];
            file.read_exact_at(&mut bytes[..size], at).unwrap();
            u64::from_le_bytes(bytes)
        };
        let is = |at, id: &[u8; 4]| read(at, 4) == u32::from_le_bytes(*id).into();
        let super_index = (0..1000).find(|&at| is(at, b"indx")).unwrap();
        assert_eq!(read(super_index + 12, 4), 6);
        let mut riff = 0;
        for number in 0..6 {
            let index = read(super_index + 32 + 16 * number, 8);
            let frame = read(index + 20, 8) + read(index + 32, 4);
            assert!(is(riff, b"RIFF") && is(index, b"ix00") && frame > number << 30);
            assert_eq!((read(frame, 8), read(index + 36, 4)), (number, 8));
            riff += 8 + read(riff + 4, 4);
        }
        assert_eq!(riff, file.metadata().unwrap().len());
    }
}
