// SPDX-License-Identifier: BSD-2-Clause
//! Payloads become frames.

use proptest::prelude::*;
use videobus::stream::{Assembler, BusFlags, Payload};
use videobus_hosted::{Hosted, faults::ALLOCATIONS};

use crate::hosted::{Card, mode};
use crate::{flagged, seeded, whole};

/// Frames of eight bytes.
fn grey_card() -> Card {
    Card::new(mode(b"GREY", 4, 2), BusFlags::empty())
}

fn part(assembler: &mut Assembler<Hosted>, number: u32, data: &[u8]) {
    assembler.submit(Payload { frame_number: number % 2 == 1, ..Payload::default() }, data);
}

fn last(assembler: &mut Assembler<Hosted>, number: u32, data: &[u8]) {
    let frame_number = number % 2 == 1;
    assembler.submit(Payload { frame_number, end_of_frame: true, damaged: false }, data);
}

#[test]
fn a_frame_ends_at_its_mark_or_when_the_number_toggles() {
    let card = grey_card();
    let (reader, mut assembler) = (card.reader(1, 4), card.assembler());
    part(&mut assembler, 0, b"abcd");
    part(&mut assembler, 0, b"efgh");
    assert_eq!(reader.frames(), []);
    part(&mut assembler, 1, b"ijkl");
    assert_eq!(reader.frames(), [whole(0, b"abcdefgh")]);
    last(&mut assembler, 1, b"mnop");
    assert_eq!(reader.frames(), [whole(1, b"ijklmnop")]);
}

#[test]
fn the_mark_suffices_when_the_number_never_toggles() {
    let card = grey_card();
    let (reader, mut assembler) = (card.reader(1, 4), card.assembler());
    last(&mut assembler, 0, b"abcdefgh");
    last(&mut assembler, 0, b"");
    part(&mut assembler, 1, b"");
    last(&mut assembler, 0, b"ijklmnop");
    assert_eq!(reader.frames(), [whole(0, b"abcdefgh"), whole(1, b"ijklmnop")]);
}

#[test]
fn short_long_and_damaged_frames_are_flagged_and_counted() {
    let card = grey_card();
    let (reader, mut assembler) = (card.reader(1, 8), card.assembler());
    last(&mut assembler, 0, b"01234567");
    last(&mut assembler, 1, b"short");
    part(&mut assembler, 0, b"too ");
    last(&mut assembler, 0, b"long by far");
    assembler.submit(Payload { frame_number: true, end_of_frame: false, damaged: true }, b"corr");
    last(&mut assembler, 1, b"upt!");
    last(&mut assembler, 0, b"76543210");
    let frames = reader.frames();
    assert_eq!(
        frames[1..4],
        [flagged(1, b"short"), flagged(2, b"too long"), flagged(3, b"corrupt!")]
    );
    assert_eq!(frames[4], whole(4, b"76543210"));
    assert_eq!((card.counters().frames, card.counters().errors), (5, 3));
}

#[test]
fn a_stream_joined_in_mid_frame_starts_with_the_next() {
    let card = grey_card();
    let (reader, mut assembler) = (card.reader(1, 4), card.assembler());
    last(&mut assembler, 1, b"tail");
    last(&mut assembler, 0, b"abcdefgh");
    assert_eq!(reader.frames(), [whole(0, b"abcdefgh")]);
    assert_eq!(card.counters().errors, 0);
}

#[test]
fn compressed_frames_keep_their_sizes_and_must_begin_at_their_start() {
    for (fourcc, head) in [(b"MJPG", [0xff, 0xd8, 0xff]), (b"H264", [0, 0, 1])] {
        for first in [&b"the tail of a frame"[..], &[head[0]]] {
            let card = Card::new(mode(fourcc, 16, 16), BusFlags::empty());
            let (reader, mut assembler) = (card.reader(1, 4), card.assembler());
            let (small, large) = ([&head[..], b"s"].concat(), [&head[..], &[7; 900]].concat());
            last(&mut assembler, 0, first);
            last(&mut assembler, 1, &small);
            last(&mut assembler, 0, &large);
            assert_eq!(reader.frames(), [whole(0, &small), whole(1, &large)]);
        }
    }
}

#[test]
fn a_reader_that_joins_or_queues_in_mid_frame_gets_no_part_of_it() {
    let card = grey_card();
    let (first, mut assembler) = (card.reader(1, 1), card.assembler());
    last(&mut assembler, 0, b"00000000");
    part(&mut assembler, 1, b"1111");
    let second = card.reader(2, 2);
    assert_eq!(first.frames(), [whole(0, b"00000000")]);
    last(&mut assembler, 1, b"1111");
    last(&mut assembler, 0, b"22222222");
    assert_eq!(first.frames(), [whole(2, b"22222222")]);
    assert_eq!(second.frames(), [whole(0, b"22222222")]);
    assert_eq!(card.counters().drops, 1);
}

#[test]
fn each_reader_costs_one_copy_and_nothing_is_allocated() {
    let card = grey_card();
    let (readers, mut assembler) = ([1, 2, 3].map(|pid| card.reader(pid, 2)), card.assembler());
    let ((), allocations) = ALLOCATIONS.count(|| {
        part(&mut assembler, 0, b"abcd");
        last(&mut assembler, 0, b"efgh");
        readers.iter().for_each(|reader| reader.queue(reader.dequeue().unwrap().index).unwrap());
    });
    assert_eq!((allocations, card.counters().copied_bytes), (0, 3 * 8));
}

#[test]
fn no_real_pixel_reaches_a_buffer_while_recording_is_off() {
    let card = Card::new(mode(b"GREY", 4, 2), BusFlags::PHYSICAL);
    let (reader, mut assembler) = (card.reader(1, 4), card.assembler());
    for number in 0..3 {
        last(&mut assembler, number, b"SECRETS!");
    }
    assert!((0..4).all(|index| reader.contents(index) == [0; 8]));

    // A frame that began in the dark must not come out with a hole in it.
    part(&mut assembler, 1, b"SECR");
    card.system.settings.record.set(1).unwrap();
    last(&mut assembler, 1, b"ETS!");
    assert!((0..4).all(|index| reader.contents(index) == [0; 8]));
}

proptest! {
    #![proptest_config(seeded(200))]

    /// However frames are cut up, and whichever payloads get lost, a frame comes out whole or flagged.
    #[test]
    fn only_whole_frames_pass_unflagged(
        frames in prop::collection::vec(
            (prop::collection::vec((1..=8usize, prop::bool::weighted(0.1)), 8), any::<bool>()),
            1..12,
        ),
    ) {
        let card = grey_card();
        let (reader, mut assembler) = (card.reader(1, 32), card.assembler());
        let mut intact = vec![];
        for (number, (cuts, marked)) in (0..).zip(&frames) {
            let data: Vec<u8> = (0..8).map(|at| number as u8 * 8 + at).collect();
            let (mut rest, mut lost) = (&data[..], false);
            for (nth, &(size, is_lost)) in cuts.iter().enumerate() {
                let piece;
                (piece, rest) = rest.split_at(size.min(rest.len()));
                // With every payload of a frame lost, the number could not tell its neighbours apart.
                let is_lost = is_lost && nth > 0;
                lost |= is_lost && !piece.is_empty();
                if !is_lost {
                    part(&mut assembler, number, piece);
                }
            }
            if *marked {
                last(&mut assembler, number, b"");
            }
            intact.extend((!lost).then_some(data));
        }
        part(&mut assembler, frames.len() as u32, b"");
        let passed: Vec<_> = reader.frames().into_iter().filter(|f| !f.damaged).map(|f| f.data).collect();
        prop_assert_eq!(passed, intact);
    }
}
