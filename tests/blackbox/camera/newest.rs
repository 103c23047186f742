// SPDX-License-Identifier: BSD-2-Clause
//! A reader ends on the newest frame, and has it repeated in time.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use videobus_tests::*;

use super::assert_supplied_within;

/// Frames 1 to 9, each of which the reader takes at once, so that none is kept.
fn stream_steadily(producer: &Node, queue: &Queue) {
    for number in 1..=9 {
        producer.produce(number);
        queue.expect(number);
    }
}

fn late_reader_sees(camera: &Bus, number: Option<u32>) {
    let unit = camera.units[1];
    Child::run(move || {
        let frame = Queue::capture(&Node::open(unit), 2).take();
        assert_eq!(frame.number(), number);
        assert_eq!(SMALL.is_black(&frame.bytes), number.is_none());
    });
}

#[test]
fn a_reader_that_was_busy_during_a_burst_gets_its_last_frame() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), Queue::capture(&camera.reader(), 4));
    (1..=9).for_each(|number| producer.produce(number));
    (0..4).for_each(|_| drop(queue.take()));
    assert_eq!([(); 2].map(|()| queue.take().number()), [Some(9); 2]);
}

#[test]
fn a_reader_that_joins_a_still_slide_starts_with_it() {
    let camera = Bus::camera(SMALL);
    let producer = camera.producer();
    producer.produce(1);
    late_reader_sees(&camera, Some(1));
    drop(producer);
    late_reader_sees(&camera, None);
}

#[test]
fn the_end_of_a_steady_stream_is_there_for_a_second_reader() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    stream_steadily(&producer, &queue);
    late_reader_sees(&camera, Some(9));
}

#[test]
fn the_end_of_a_steady_stream_outlasts_its_only_reader() {
    let camera = Bus::camera(SMALL);
    let producer = camera.live_producer();
    stream_steadily(&producer, &camera.capture());
    late_reader_sees(&camera, Some(9));
}

#[test]
fn nobody_else_sees_what_a_reader_draws() {
    for unmaps in [false, true] {
        let camera = Bus::camera(SMALL);
        let (producer, queue) = (camera.live_producer(), camera.capture());
        stream_steadily(&producer, &queue);
        producer.produce(10);
        // A single bit, in the last page.
        for buffer in &queue.buffers {
            buffer.word(SMALL_SIZE - 4).fetch_xor(1, SeqCst);
        }
        let _queue = Some(queue).filter(|_| !unmaps);
        let unit = camera.units[1];
        // The frame may have been saved before the drawing.
        Child::run(move || {
            let frame = Queue::capture(&Node::open(unit), 2).take();
            assert!(frame.number() == Some(10) || SMALL.is_black(&frame.bytes));
        });
    }
}

#[test]
fn a_slide_is_safe_from_a_reader_that_draws() {
    let camera = Bus::camera(SMALL);
    let (queue, producer) = (camera.capture(), camera.producer());
    producer.produce(1);
    queue.buffers.iter().for_each(|buffer| buffer.write(&[0x77; 100]));
    late_reader_sees(&camera, Some(1));
}

#[test]
fn repeats_come_within_four_periods_of_the_rate_that_each_reader_was_told() {
    let camera = Bus::camera(SMALL);
    let producer = camera.live_producer();
    producer.set_interval(OUTPUT, [1, 30]).unwrap();
    let reader = camera.reader();
    assert_eq!(reader.interval(CAPTURE), [1, 30]);
    producer.set_interval(OUTPUT, [1, 1]).unwrap();
    let is_repeat = |frame: &Frame| frame.number() == Some(0);
    assert_supplied_within(&Queue::capture(&reader, 4), Duration::from_secs(4) / 30, is_repeat);
}
