// SPDX-License-Identifier: BSD-2-Clause
//! A black baseline JPEG, sampled 4:2:2 as cameras do.

use super::Sink;
use super::bits::{BitWriter, Escape};
use crate::base::Result;

const DEFINE_QUANTIZATION: u8 = 0xdb;
const START_OF_FRAME: u8 = 0xc0;
const DEFINE_HUFFMAN: u8 = 0xc4;
const START_OF_SCAN: u8 = 0xda;

fn segment(sink: Sink<'_>, marker: u8, parts: &[&[u8]]) -> Result {
    let length = 2 + parts.iter().map(|part| part.len() as u16).sum::<u16>();
    sink(&[0xff, marker])?;
    sink(&length.to_be_bytes())?;
    parts.iter().try_for_each(|part| sink(part))
}

pub(super) fn write_black(width: u32, height: u32, sink: Sink<'_>) -> Result {
    sink(&[0xff, 0xd8])?;
    segment(sink, DEFINE_QUANTIZATION, &[&[0], &[8; 64]])?;
    let (rows, columns) = ((height as u16).to_be_bytes(), (width as u16).to_be_bytes());
    let components = [3, 1, 0x21, 0, 2, 0x11, 0, 3, 0x11, 0];
    segment(sink, START_OF_FRAME, &[&[8], &rows, &columns, &components])?;
    for table in 0..2 {
        // DC: "0" is no change and "10" a change of eight bits. AC: "0" ends the block.
        segment(sink, DEFINE_HUFFMAN, &[&[table, 1, 1], &[0; 14], &[0, 8]])?;
        segment(sink, DEFINE_HUFFMAN, &[&[0x10 | table, 1], &[0; 15], &[0]])?;
    }
    segment(sink, START_OF_SCAN, &[&[3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0]])?;

    let mut bits = BitWriter::new(sink, Escape::Jpeg);
    // The first block steps down by 128, from grey to black; all others repeat their component.
    bits.put(0b10, 2)?;
    bits.put(0b0111_1111, 8)?;
    bits.put(0, 1)?;
    for _ in 1..4 * width.div_ceil(16) * height.div_ceil(8) {
        bits.put(0, 2)?;
    }
    bits.align(1)?;
    sink(&[0xff, 0xd9])
}
