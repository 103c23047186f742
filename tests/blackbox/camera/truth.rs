// SPDX-License-Identifier: BSD-2-Clause
//! What readers are told of the rate, the colours and the time is true.

use std::time::Duration;

use videobus_tests::*;

use super::quarters::{self, BT709, await_picture};
use crate::clients::set_format_carelessly;

fn colors(node: &Node) -> (u32, u32) {
    let format = node.format(CAPTURE);
    (format.colorspace, format.quantization)
}

fn declare(producer: &Node, colorspace: u32) {
    let fmt = store(v4l2_pix_format { colorspace, ..producer.format(OUTPUT) });
    producer.call(VIDIOC_S_FMT, v4l2_format { type_: OUTPUT, fmt, ..zeroed() }).unwrap();
}

/// Sends frames at `rate` until `is_done`, which is told how many have gone.
fn pace(producer: &Node, rate: u32, mut is_done: impl FnMut(u32) -> bool) {
    let start = now();
    for number in (0..).take_while(|&number| !is_done(number)) {
        assert!(now() - start < PATIENCE, "gave up at {rate} frames a second");
        std::thread::sleep(
            (start + Duration::from_secs(number.into()) / rate).saturating_sub(now()),
        );
        producer.produce(number);
    }
}

#[test]
fn a_new_producer_inherits_neither_rate_nor_colours() {
    for stays_open in [false, true] {
        let camera = Bus::camera(SMALL);
        let (first, second, reader) = (camera.producer(), camera.producer(), camera.reader());
        declare(&first, V4L2_COLORSPACE_REC709);
        first.set_interval(OUTPUT, [1, 60]).unwrap();
        first.produce(1);
        assert_eq!(
            (colors(&reader).0, reader.interval(CAPTURE)),
            (V4L2_COLORSPACE_REC709, [1, 60])
        );
        first.stream_off(OUTPUT).unwrap();
        let _first = Some(first).filter(|_| stays_open);
        set_format_carelessly(&second, SMALL).unwrap();
        second.produce(2);
        assert_eq!((colors(&reader).0, reader.interval(CAPTURE)), (V4L2_COLORSPACE_SRGB, [1, 5]));
    }
}

#[test]
fn what_a_tool_sets_in_advance_holds_for_the_next_producer() {
    let camera = Bus::camera(SMALL);
    drop(camera.live_producer());
    declare(&camera.producer(), V4L2_COLORSPACE_REC709);
    camera.producer().set_interval(OUTPUT, [1, 25]).unwrap();
    let (producer, reader) = (camera.producer(), camera.reader());
    set_format_carelessly(&producer, SMALL).unwrap();
    producer.produce(1);
    assert_eq!((colors(&reader).0, reader.interval(CAPTURE)), (V4L2_COLORSPACE_REC709, [1, 25]));
}

#[test]
fn a_jpeg_cameras_colours_do_not_rub_off_on_the_next_format() {
    let camera = Bus::camera(SMALL.encoded(b"MJPG"));
    set_format_carelessly(&camera.producer(), SMALL).unwrap();
    assert_eq!(colors(&camera.reader()), (V4L2_COLORSPACE_SRGB, 0));
}

#[test]
fn a_rate_is_measured_unless_it_is_declared() {
    let camera = Bus::camera(SMALL);
    let (producer, reader) = (camera.producer(), camera.reader());
    pace(&producer, 20, |_| reader.interval(CAPTURE) == [1, 20]);
    assert_eq!(reader.intervals(SMALL), [[1, 20]]);
    producer.set_interval(OUTPUT, [1, 50]).unwrap();
    pace(&producer, 20, |sent| sent == 45);
    assert_eq!(reader.interval(CAPTURE), [1, 50]);
}

#[test]
fn the_owners_colours_hold_for_a_producer_that_names_none() {
    let camera = Bus::camera(SMALL);
    let earlier = camera.capture();
    let set = |value| vbctl().call(VBIOC_COLORS, vb_choice { bus: camera.id, value, ..zeroed() });
    set(VB_COLORS_BT709).unwrap();
    let producer = camera.producer();
    set_format_carelessly(&producer, SMALL).unwrap();
    producer.write(&quarters::drawn(SMALL, BT709, 0)).unwrap();
    assert_eq!(colors(&camera.reader()), (V4L2_COLORSPACE_REC709, 0));

    // It was told BT.601, and still gets that.
    assert_eq!(colors(&earlier.node), (V4L2_COLORSPACE_SRGB, 0));
    await_picture(&earlier, SMALL);
    drop(earlier);
    assert_eq!(camera.capture().take().bytes, quarters::drawn(SMALL, BT709, 0));

    declare(&producer, V4L2_COLORSPACE_SMPTE170M);
    assert_eq!(colors(&camera.reader()), (V4L2_COLORSPACE_SMPTE170M, 0));
    drop(producer);
    set(VB_COLORS_BT709 | VB_COLORS_FULL_RANGE).unwrap();
    assert_eq!(colors(&camera.reader()), (V4L2_COLORSPACE_REC709, V4L2_QUANTIZATION_FULL_RANGE));
    assert_eq!(camera.capture().take().bytes[..4], [0, 128, 0, 128]);
    camera.producer().with_format(OUTPUT, SMALL.encoded(b"RGB3"));
    assert_eq!(colors(&camera.reader()), (V4L2_COLORSPACE_SRGB, 0));
}

#[test]
fn a_producers_timestamp_passes_when_it_asks_and_that_is_plausible() {
    let camera = Bus::camera(SMALL);
    let output = Queue::new(&camera.producer(), OUTPUT, MMAP, 1);
    output.node.stream_on(OUTPUT).unwrap();
    let send = |number, flags, time: Duration| {
        output.buffers[0].write(&numbered(number, SMALL_SIZE));
        let timestamp =
            timeval { tv_sec: time.as_secs() as _, tv_usec: time.subsec_micros().into() };
        output
            .node
            .call(VIDIOC_QBUF, v4l2_buffer { flags, timestamp, ..output.request(0) })
            .unwrap();
        output.hold();
    };
    let (lag, copy) = (Duration::from_millis(200), V4L2_BUF_FLAG_TIMESTAMP_COPY);
    send(0, copy, now() - 2 * lag);
    let queue = camera.capture();
    // Repeats in between do not get ahead of it.
    for number in 1..=2 {
        queue.take();
        let given = now() - lag / number;
        send(number, copy, given);
        assert_eq!(timestamp(&queue.expect(number).buffer).as_micros(), given.as_micros());
    }
    let implausible = [(0, now() - lag), (copy, now() + 10 * PATIENCE), (copy, Duration::ZERO)];
    for (number, (flags, given)) in (3..).zip(implausible) {
        let before = now().as_micros();
        send(number, flags, given);
        let stamp = timestamp(&queue.expect(number).buffer).as_micros();
        assert!((before..=now().as_micros()).contains(&stamp));
    }
}
