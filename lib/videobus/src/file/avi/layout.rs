// SPDX-License-Identifier: BSD-2-Clause
//! The bytes of the headers and indexes that the writer makes.

use super::BITMAP;
use crate::Format;
use crate::abi::vid_interval;

pub const FRAME_ID: &[u8; 4] = b"00dc";
/// With segments of a gigabyte, four terabytes.
pub const MAX_SEGMENTS: usize = 4096;
const SUPER_ENTRY_SIZE: usize = 16;

const HAS_INDEX: u32 = 0x10;
const OLD_INDEX_KEY_FRAME: u32 = 0x10;
const NOT_A_KEY_FRAME: u32 = 1 << 31;

/// A chunk in a `movi` list.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Of its header, from the list's type.
    pub offset: u32,
    pub size: u32,
    pub is_key: bool,
}

/// Where a finished segment has its index.
pub struct Segment {
    pub index_at: u64,
    pub index_size: u32,
    pub slots: u32,
}

pub struct Summary<'a> {
    pub format: &'a Format,
    pub tag: &'a [u8; 4],
    pub bits: u16,
    pub slots: u32,
    /// Those in the first segment, which is all that a reader without OpenDML sees.
    pub first_slots: u32,
    pub largest: u32,
    pub segments: &'a [Segment],
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

pub fn chunk_header(id: &[u8; 4], size: usize) -> Vec<u8> {
    words(&[u32::from_le_bytes(*id), size as u32])
}

fn chunk(id: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [chunk_header(id, body.len()), body].concat()
}

/// The start of a list whose size is filled in later.
pub fn open_list(id: &[u8; 4], kind: &[u8; 4]) -> Vec<u8> {
    chunk(id, &[kind])
}

/// The `hdrl` list, whose size never changes.
pub fn headers(summary: &Summary<'_>) -> Vec<u8> {
    let &Summary { format, tag, bits, slots, first_slots, largest, segments } = summary;
    let Format { width, height, .. } = *format;
    let vid_interval { vi_num, vi_den } = format.interval.into();
    let microseconds = (format.interval.nanos() / 1000).try_into().unwrap_or(u32::MAX);
    let byte_rate = (f64::from(largest) * format.rate()) as u32;
    let flags = if segments.is_empty() { 0 } else { HAS_INDEX };

    let main =
        words(&[microseconds, byte_rate, 0, flags, first_slots, 0, 1, largest, width, height]);
    let timing = words(&[0, 0, 0, vi_num, vi_den, 0, slots, largest, u32::MAX, 0]);
    let rectangle = words(&[0, height << 16 | width]);
    // A negative height puts the top row of a bitmap first.
    let rows = if tag == BITMAP { height.wrapping_neg() } else { height };
    let depth = u32::from(bits) << 16 | 1;
    let picture = words(&[40, width, rows, depth, u32::from_le_bytes(*tag), largest, 0, 0, 0, 0]);

    let stream = [
        chunk(b"strh", &[b"vids", tag, &timing, &rectangle]),
        chunk(b"strf", &[&picture]),
        super_index(segments),
    ];
    let stream = chunk(b"LIST", &[b"strl", &stream.concat()]);
    let extension = chunk(b"LIST", &[b"odml", &chunk(b"dmlh", &[&words(&[slots]), &[0; 244]])]);
    chunk(b"LIST", &[b"hdrl", &chunk(b"avih", &[&main, &[0; 16]]), &stream, &extension])
}

fn super_index(segments: &[Segment]) -> Vec<u8> {
    let mut entries = Vec::new();
    for segment in segments {
        entries.extend(segment.index_at.to_le_bytes());
        entries.extend(words(&[segment.index_size, segment.slots]));
    }
    entries.resize(MAX_SEGMENTS * SUPER_ENTRY_SIZE, 0);
    let head = words(&[(SUPER_ENTRY_SIZE / 4) as u32, segments.len() as u32]);
    let id = if segments.is_empty() { b"JUNK" } else { b"indx" };
    chunk(id, &[&head, FRAME_ID, &[0; 12], &entries])
}

/// OpenDML's index of one segment, whose `movi` is at `base`.
pub fn segment_index(base: u64, entries: &[Entry]) -> Vec<u8> {
    const TWO_WORDS_A_CHUNK: u32 = 1 << 24 | 2;
    let entry = |entry: &Entry| {
        words(&[entry.offset + 8, entry.size | if entry.is_key { 0 } else { NOT_A_KEY_FRAME }])
    };
    let head = words(&[TWO_WORDS_A_CHUNK, entries.len() as u32]);
    let entries: Vec<_> = entries.iter().flat_map(entry).collect();
    chunk(b"ix00", &[&head, FRAME_ID, &base.to_le_bytes(), &[0; 4], &entries])
}

/// The index of the first segment, for readers without OpenDML.
pub fn old_index(entries: &[Entry]) -> Vec<u8> {
    let entry = |entry: &Entry| {
        let flags = if entry.is_key { OLD_INDEX_KEY_FRAME } else { 0 };
        words(&[u32::from_le_bytes(*FRAME_ID), flags, entry.offset, entry.size])
    };
    chunk(b"idx1", &[&entries.iter().flat_map(entry).collect::<Vec<_>>()])
}
