// SPDX-License-Identifier: BSD-2-Clause
//! A minute of full-size RGB32.
//!
//! The model numbers its frames, so every loss shows. A frame is the reader's loss if no buffer was
//! queued in time for it, and otherwise the driver's. What the emulator is too slow for is never
//! sent: the signal falls behind the clock instead.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;

use videobus_models::Standard;
use videobus_models::bench::Register;
use videobus_models::judge::Fields;
use videobus_tests::*;

use crate::card::*;

const BUFFERS: u32 = 16;
/// A driver must have a buffer this many frames before the frame that goes into it.
const NOTICE: u32 = 2;
const JUDGE_EVERY: u32 = 100;

fn run_for_a_minute(standard: Standard, frames: u32) {
    let card = Card::new();
    let node = card.open();
    card.set_standard(&node, standard);
    let (width, height) = standard.size();
    let expected = set_picture(&node, Shape::new(b"BGR4", width, height), Fields::Interlaced);
    let queue = Queue::new(&node, CAPTURE, MMAP, BUFFERS);
    let copied = counters(UNIT).copied_bytes;
    let mut queued_at = vec![card.read(Register::Frame); queue.buffers.len()];
    let queue = queue.started();

    let mut next = || {
        assert!(queue.is_ready(PATIENCE), "no frame came");
        let buffer = node.call(VIDIOC_DQBUF, buffer_request(CAPTURE, MMAP, 0)).unwrap();
        let (memory, index) = (&queue.buffers[buffer.index as usize], buffer.index as usize);
        assert_eq!(buffer.flags & V4L2_BUF_FLAG_ERROR, 0, "a frame is flagged");
        let byte = |at: usize| memory.word(at & !3).load(Relaxed).to_ne_bytes()[at % 4];
        let shown = expected.frame_number(byte);
        if buffer.sequence.is_multiple_of(JUDGE_EVERY) {
            expected.judge(&memory.head(buffer.bytesused as usize)).unwrap();
        }
        queue.enqueue(buffer.index).unwrap();
        let queued = std::mem::replace(&mut queued_at[index], card.read(Register::Frame));
        // The picture has only the low bits of its number.
        (queued_at[index] - u32::from((queued_at[index] as u16).wrapping_sub(shown)), queued)
    };

    let (first, _) = next();
    let (start, slip) = (now(), card.read(Register::Slip));
    let (mut last, mut by_driver, mut by_reader) = (first, 0, 0);
    while last - first < frames {
        let (number, queued) = next();
        assert!(number > last, "frame {number} came after {last}");
        for missed in last + 1..number {
            *if missed >= queued + NOTICE { &mut by_driver } else { &mut by_reader } += 1;
        }
        last = number;
    }
    let by_emulator = (card.read(Register::Slip) - slip) * frames / 60_000;
    let report = format!(
        "({} frames in {:.1?}; lost by the driver {by_driver}, by the reader {by_reader}; \
         the emulator fell {by_emulator} behind) ",
        last - first,
        now() - start,
    );
    std::io::stderr().write_all(report.as_bytes()).unwrap();
    assert_eq!((by_driver, counters(UNIT).copied_bytes), (0, copied));
    assert!(by_reader < frames / 2, "too few frames were read to tell");
}

#[test]
fn ntsc() {
    run_for_a_minute(Standard::Ntsc, 1800);
}

#[test]
fn pal() {
    run_for_a_minute(Standard::Pal, 1500);
}
