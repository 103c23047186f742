// SPDX-License-Identifier: BSD-2-Clause
//! Programs for the chip's DMA engine.
//!
//! Each frame of the signal gets a program, in one of a ring of slots. A program ends like this:
//!
//! ```text
//! link:  JUMP idle    report the slot's number, and interrupt
//! idle:  let a frame go by
//!        JUMP link
//! ```
//!
//! The next program is appended by changing the first jump's target, which is a single word. So
//! the chip never sees half a program, never runs one twice, and needs no prompt interrupt.

use core::ops::Range;

use videobus_driver::Field;
use videobus_pci::{Buffer, Host, Layout, PAGE_SIZE};

const WRITE: u32 = 1 << 28;
const JUMP: u32 = 7 << 28;
const SYNC: u32 = 8 << 28;
const WRITE_PLANES: u32 = 9 << 28;
const WRITE_LUMA: u32 = 11 << 28;

const START_OF_LINE: u32 = 1 << 27;
const END_OF_LINE: u32 = 1 << 26;
const INTERRUPT: u32 = 1 << 24;
/// Lets a SYNC discard what comes before its code.
const RESYNC: u32 = 1 << 15;

/// The codes that a SYNC waits for. The odd field is the top one.
const PACKED_FOLLOWS: u32 = 6;
const PLANAR_FOLLOWS: u32 = 14;
const ODD_ENDED: u32 = 12;
const EVEN_ENDED: u32 = 4;

pub const SLOTS: usize = 5;
/// The longest program, for 768 x 576 in planar 4:2:2 with VBI, takes under 4,000.
const SLOT_WORDS: usize = 4096;
const PROLOGUE_WORDS: usize = 4;
pub const PROGRAM_WORDS: usize = PROLOGUE_WORDS + SLOTS * SLOT_WORDS;

/// Where part of a frame goes.
pub type Target<'a, B> = Option<(&'a Layout, &'a B)>;

/// The word that names what follows a program.
#[derive(Clone, Copy)]
pub struct Link(usize);

impl Link {
    pub fn lead_to(self, host: &impl Host, slot: usize) {
        host.publish_program();
        host.store_program(self.0, address_of(host, words_of(slot).start));
        host.publish_program();
    }
}

fn words_of(slot: usize) -> Range<usize> {
    let start = PROLOGUE_WORDS + slot * SLOT_WORDS;
    start..start + SLOT_WORDS
}

fn address_of(host: &impl Host, word: usize) -> u32 {
    host.program_address() + (word * size_of::<u32>()) as u32
}

/// The slot whose program ended last, from INT_STAT.
pub fn reported_slot(status: u32) -> usize {
    (status >> 28) as usize
}

/// Writes, at the start of the program memory, a wait for the next frame. It must be linked
/// before the chip is started.
pub fn write_prologue(host: &impl Host) -> Link {
    for (index, word) in [SYNC | RESYNC | EVEN_ENDED, 0, JUMP].into_iter().enumerate() {
        host.store_program(index, word);
    }
    Link(PROLOGUE_WORDS - 1)
}

/// `None` if a buffer or the slot is too small. The chip must be set to capture VBI, wanted or not.
pub fn write_frame<B: Buffer>(
    host: &impl Host,
    slot: usize,
    picture: Target<'_, B>,
    vbi: Target<'_, B>,
) -> Option<Link> {
    let mut out = Writer { host, free: words_of(slot) };
    for (field, end) in [(Field::Top, ODD_ENDED), (Field::Bottom, EVEN_ENDED)] {
        // Blanking lines begin with the same code as a packed picture, so it is always taken.
        out.sync(PACKED_FOLLOWS)?;
        if let Some((layout, buffer)) = vbi {
            let (lines, stride) = (layout.format.height as usize / 2, layout.format.stride);
            let first = if field == Field::Top { 0 } else { lines };
            (first..first + lines)
                .try_for_each(|line| out.packed(buffer, line * stride, stride))?;
        }
        if let Some((layout, buffer)) = picture.filter(|(layout, _)| layout.has(field)) {
            out.field(layout, buffer, field)?;
        }
        out.sync(end)?;
    }
    let (link, number) = (out.free.start, slot as u32);
    let report = (!number & 0xf) << 20 | number << 16 | INTERRUPT;
    out.emit(&[JUMP | report, address_of(host, link + 2)])?;
    out.sync(EVEN_ENDED)?;
    out.emit(&[JUMP, address_of(host, link)])?;
    Some(Link(link + 1))
}

struct Writer<'a, H> {
    host: &'a H,
    free: Range<usize>,
}

fn left_in_page(offset: usize) -> usize {
    PAGE_SIZE - offset % PAGE_SIZE
}

/// The flags and count for `size` bytes that follow `done` in a line of `total`.
fn piece(done: usize, size: usize, total: usize) -> u32 {
    let start = if done == 0 { START_OF_LINE } else { 0 };
    start | if done + size == total { END_OF_LINE } else { 0 } | size as u32
}

impl<H: Host> Writer<'_, H> {
    fn emit(&mut self, words: &[u32]) -> Option<()> {
        for &word in words {
            self.host.store_program(self.free.next()?, word);
        }
        Some(())
    }

    fn sync(&mut self, code: u32) -> Option<()> {
        self.emit(&[SYNC | RESYNC | code, 0])
    }

    fn field(&mut self, layout: &Layout, buffer: &impl Buffer, field: Field) -> Option<()> {
        let (shift, stride) = (layout.chroma_shift(), layout.format.stride);
        self.sync(if shift.is_some() { PLANAR_FOLLOWS } else { PACKED_FOLLOWS })?;
        (0..layout.lines()).try_for_each(|line| {
            let start = layout.start(field, line);
            match shift {
                None => self.packed(buffer, start, stride),
                Some(shift) => {
                    self.planar(buffer, start, layout.chroma_starts(field, line), shift, stride)
                }
            }
        })
    }

    fn packed(&mut self, buffer: &impl Buffer, start: usize, total: usize) -> Option<()> {
        let mut done = 0;
        while done < total {
            let size = left_in_page(start + done).min(total - done);
            self.emit(&[WRITE | piece(done, size, total), buffer.address(start + done)?])?;
            done += size;
        }
        Some(())
    }

    /// A line is split wherever one of its planes leaves a page.
    fn planar(
        &mut self,
        buffer: &impl Buffer,
        luma: usize,
        chroma: Option<[usize; 2]>,
        shift: u32,
        total: usize,
    ) -> Option<()> {
        let mut done = 0;
        while done < total {
            let chroma = chroma.map(|starts| starts.map(|start| start + (done >> shift)));
            let rooms = chroma.iter().flatten().map(|&offset| left_in_page(offset) << shift);
            let size = rooms.fold(left_in_page(luma + done).min(total - done), usize::min);
            let opcode = if chroma.is_some() { WRITE_PLANES } else { WRITE_LUMA };
            let counts = (size >> shift) as u32 * 0x1_0001;
            self.emit(&[opcode | piece(done, size, total), counts, buffer.address(luma + done)?])?;
            chroma.iter().flatten().try_for_each(|&at| self.emit(&[buffer.address(at)?]))?;
            done += size;
        }
        Some(())
    }
}
