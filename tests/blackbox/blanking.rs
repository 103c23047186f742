// SPDX-License-Identifier: BSD-2-Clause
//! `kern.video.record`.

use videobus_tests::*;

use crate::camera::compressed;
use crate::programs::assert_decodes_to_black;
use crate::testcard::assert_picture;

#[test]
fn a_physical_card_is_black_in_every_format_until_recording_is_on() {
    assert_eq!(setting(RECORD), Ok(0));
    let card = Bus::test_card(VB_CREATE_PHYSICAL | VB_CREATE_ALL_NODES);
    assert_eq!(bus_info(card.id).unwrap().blanked, 1);
    for unit in card.units {
        for shape in crate::formats::CARD_FOURCCS.map(|fourcc| SMALL.encoded(fourcc)) {
            let queue = Queue::capture(&Node::open(unit).with_format(CAPTURE, shape), 2);
            for frame in [queue.take(), queue.take(), queue.take()] {
                assert!(shape.is_black(&frame.bytes) && !frame.is_damaged(), "{shape:?}");
            }
        }
    }
    let _recording = Override::new(RECORD, 1);
    assert_eq!(bus_info(card.id).unwrap().blanked, 0);
    assert_picture(SMALL, &card.open_small().read_up_to(SMALL_SIZE).unwrap());
}

#[test]
fn read_and_the_ring_are_blanked_too() {
    let card = Bus::test_card(VB_CREATE_PHYSICAL);
    assert!(SMALL.is_black(&card.open_small().read_up_to(SMALL_SIZE).unwrap()));
    assert!(SMALL.is_black(&Ring::join(card.units[0]).take().1.bytes()));
}

#[test]
fn the_switch_acts_on_a_running_stream() {
    let card = Bus::test_card(VB_CREATE_PHYSICAL | VB_CREATE_ALL_NODES);
    for unit in card.units {
        let queue = Queue::capture(&Node::open(unit).with_format(CAPTURE, SMALL), 4);
        for _ in 0..2 {
            let recording = Override::new(RECORD, 1);
            let real = queue.take_until("a picture", |frame| !SMALL.is_black(&frame.bytes));
            assert_picture(SMALL, &real.bytes);
            drop(recording);
            assert!((0..5).all(|_| SMALL.is_black(&queue.take_fresh().bytes)));
        }
    }
}

#[test]
fn test_cards_and_cameras_are_not_blanked() {
    assert_eq!(setting(RECORD), Ok(0));
    let (card, camera) = (Bus::test_card(0), Bus::camera(SMALL));
    assert_picture(SMALL, &card.open_small().read_up_to(SMALL_SIZE).unwrap());
    let (producer, queue) = (camera.live_producer(), camera.capture());
    producer.produce(1);
    queue.expect(1);
}

#[test]
fn a_blanked_driver_gets_no_buffer_to_render_into() {
    let driver = Driver::capture(VID_BUS_PHYSICAL, VID_STREAM_BORROWS, &[SMALL]);
    let queue = Queue::capture(&driver.open(), VID_MAX_BUFFERS);
    for _ in 0..5 {
        refused!(driver.borrow(), EAGAIN);
        assert!(SMALL.is_black(&queue.take().bytes));
    }
    let _recording = Override::new(RECORD, 1);
    while queue.is_ready(MOMENT) {
        queue.take();
    }
    driver.render(1).unwrap();
    queue.take_until("the rendered frame", |frame| frame.number() == Some(1));
}

#[test]
fn a_frame_on_loan_when_recording_ends_is_recalled_and_erased() {
    let recording = Override::new(RECORD, 1);
    let driver = Driver::capture(VID_BUS_PHYSICAL, VID_STREAM_BORROWS, &[SMALL]);
    let queue = Queue::capture(&driver.open(), 2);
    let (loan, lent) = driver.borrow().unwrap();
    lent.write(&numbered(1, SMALL_SIZE));
    driver.requests();
    drop(recording);
    let kinds = driver.requests().into_iter().map(|request| request.kind);
    let told: Vec<_> = kinds.filter(|&kind| kind != VB_REQUEST_PORT).collect();
    assert_eq!(told, [VB_REQUEST_STOP, VB_REQUEST_START]);
    refused!(driver.complete(loan, SMALL_SIZE), EINVAL);
    assert!(queue.buffers.iter().all(|buffer| number_of(&buffer.bytes()).is_none()));
    assert!((0..4).all(|_| SMALL.is_black(&queue.take().bytes)));
}

/// Submits secret frames to a blanked stream, and returns the frames that its reader gets.
fn frames_in_place_of_secrets(shape: Shape, secret: &[u8]) -> Vec<Vec<u8>> {
    let driver = Driver::capture(VID_BUS_PHYSICAL, 0, &[shape]);
    let queue = Queue::capture(&driver.open(), 4);
    let (head, tail) = secret.split_at(secret.len() / 2);
    let take = |number: u32| {
        for (flags, piece) in [(0, head), (VID_FRAME_END, tail)] {
            driver.submit(number % 2, flags, piece).unwrap();
            let leaked = |buffer: &Mapping| buffer.head(head.len())[16..] == head[16..];
            assert!(!queue.buffers.iter().any(leaked), "real pixels are in a buffer");
        }
        let frame = queue.take();
        assert!(!frame.is_damaged());
        frame.bytes
    };
    let frames = (0..5).map(take).collect();
    assert_eq!(counters(driver.unit).copied_bytes, 0);
    frames
}

#[test]
fn raw_payloads_never_touch_a_readers_buffer() {
    let frames = frames_in_place_of_secrets(SMALL, &numbered(1, SMALL_SIZE));
    assert!(frames.iter().all(|frame| SMALL.is_black(frame)));
}

#[test]
fn compressed_streams_decode_to_black() {
    for fourcc in [b"MJPG", b"H264"] {
        // The second size is no whole number of blocks.
        for shape in [QVGA.encoded(fourcc), Shape::new(fourcc, 202, 90)] {
            let frames = frames_in_place_of_secrets(shape, &compressed(shape, 1, 2000));
            assert_decodes_to_black(shape, &frames);
        }
    }
}

#[test]
fn a_process_is_told_to_stop_even_between_loans_for_it_keeps_its_mappings() {
    let _recording = Override::new(RECORD, 1);
    let driver = Driver::capture(VID_BUS_PHYSICAL, VID_STREAM_BORROWS, &[SMALL]);
    let _queue = Queue::capture(&driver.open(), 2);
    driver.render(1).unwrap();
    set_setting(RECORD, 0).unwrap();
    assert!(driver.requests().iter().any(|request| request.kind == VB_REQUEST_STOP));
}
