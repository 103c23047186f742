// SPDX-License-Identifier: BSD-2-Clause
//! Virtual cameras: how frames pass, and what readers see when there are none.

mod conversion;
mod h264;
mod loopback;
mod newest;
pub mod quarters;
mod truth;
mod writes;

use std::time::Duration;

use videobus_tests::*;

/// The start of a compressed key frame, followed by bytes that depend on `number`.
pub fn compressed(shape: Shape, number: u32, size: usize) -> Vec<u8> {
    let is_h264 = shape == shape.encoded(b"H264");
    let head: &[u8] = if is_h264 { &[0, 0, 0, 1, 0x65] } else { &[0xff, 0xd8, 0xff, 0xe0] };
    [head, &numbered(number, size - head.len())].concat()
}

/// Fillers must come every 500 ms, whatever the rate.
#[track_caller]
pub fn assert_kept_supplied(queue: &Queue, is_filler: impl Fn(&Frame) -> bool) {
    assert_supplied_within(queue, Duration::from_millis(500), is_filler);
}

/// A loaded machine makes any one filler late, but not every one.
#[track_caller]
fn assert_supplied_within(queue: &Queue, gap: Duration, is_filler: impl Fn(&Frame) -> bool) {
    let mut last = timestamp(&queue.take_fresh().buffer);
    let mut on_time = 0;
    queue.take_until("three fillers in a row on time", |frame| {
        let stamp = timestamp(&frame.buffer);
        assert!(is_filler(frame) && !frame.is_damaged() && stamp > last && stamp <= now());
        on_time = if stamp - last <= gap { on_time + 1 } else { 0 };
        last = stamp;
        on_time == 3
    });
}

#[test]
fn the_default_is_720p_yuyv_at_30_frames_a_second() {
    let camera = Bus::default_camera();
    for (node, type_) in [(camera.producer(), OUTPUT), (camera.reader(), CAPTURE)] {
        assert_eq!(Shape::from(node.format(type_)), Shape::new(b"YUYV", 1280, 720));
        assert_eq!(node.interval(type_), [1, 30]);
    }
}

#[test]
fn every_way_to_produce_reaches_every_way_to_read() {
    // `None` stands for write() and read().
    let methods = [None, Some(MMAP), Some(USERPTR)];
    for (produce_by, read_by) in methods.iter().flat_map(|&p| methods.map(|r| (p, r))) {
        let camera = Bus::camera(SMALL);
        let (producer, reader) = (camera.producer(), camera.reader());
        let output = produce_by.map(|memory| Queue::new(&producer, OUTPUT, memory, 2));
        let send = |number| match &output {
            None => producer.produce(number),
            Some(queue) => {
                queue.send(number % 2, &numbered(number, SMALL_SIZE)).unwrap();
                producer.stream_on(OUTPUT).unwrap();
                assert_eq!(queue.hold().buffer.index, number % 2);
            }
        };
        send(0);
        let input = read_by.map(|memory| Queue::new(&reader, CAPTURE, memory, 32).started());
        reader.poll(libc::POLLIN, Duration::ZERO);
        for number in 1..=10 {
            send(number);
            match &input {
                Some(queue) => drop(queue.expect(number)),
                None => eventually("the frame is read", || {
                    is_expected(&reader.read_up_to(2 * SMALL_SIZE).unwrap(), number)
                }),
            }
        }
    }
}

#[test]
fn every_format_passes_through_unchanged() {
    let camera = Bus::camera(SMALL);
    let formats = camera.producer().formats(OUTPUT);
    for wanted in [b"YUYV", b"UYVY", b"YU12", b"NV12", b"RGB3", b"BGR4", b"GREY", b"MJPG", b"H264"]
    {
        assert!(formats.iter().any(|format| format.pixelformat.to_le_bytes() == *wanted));
    }
    for format in formats {
        let shape = Shape { fourcc: format.pixelformat, ..SMALL };
        let producer = camera.producer().with_format(OUTPUT, shape);
        let size = producer.format(OUTPUT).sizeimage as usize;
        let frames = match format.flags & V4L2_FMT_FLAG_COMPRESSED {
            0 => [1, 2, 3].map(|number| numbered(number, size)),
            _ => [100, size, 777].map(|size| compressed(shape, 1, size)),
        };
        producer.write(&frames[2]).unwrap();
        let queue = Queue::capture(&camera.reader(), 8);
        assert_eq!(Shape::from(queue.node.format(CAPTURE)), shape);
        for sent in frames {
            assert_eq!(producer.write(&sent), Ok(sent.len()));
            queue.take_until(&format!("a frame of {shape:?}"), |frame| frame.bytes == sent);
        }
    }
}

#[test]
fn an_oversized_compressed_frame_is_refused() {
    let shape = SMALL.encoded(b"MJPG");
    let camera = Bus::camera(shape);
    let producer = camera.producer();
    let most = producer.format(OUTPUT).sizeimage as usize;
    refused!(producer.write(&compressed(shape, 1, most + 1)), EINVAL);
    refused!(producer.with_format(OUTPUT, shape).write(&compressed(shape, 1, most + 1)), EINVAL);
}

#[test]
fn an_output_buffer_holds_a_whole_frame_or_is_refused() {
    let camera = Bus::camera(SMALL);
    let output = Queue::new(&camera.producer(), OUTPUT, MMAP, 2);
    refused!(output.send(0, &numbered(1, SMALL_SIZE - 1)), EINVAL);
    let too_much = v4l2_buffer { bytesused: u32::MAX, ..output.request(0) };
    refused!(output.node.call(VIDIOC_QBUF, too_much), EINVAL);
    refused!(output.node.write(&numbered(1, SMALL_SIZE)), EBUSY);
}

#[test]
fn the_producer_has_one_output() {
    let camera = Bus::camera(SMALL);
    let node = camera.producer();
    let entry = |index| node.call(VIDIOC_ENUMOUTPUT, v4l2_output { index, ..zeroed() });
    assert_eq!(enumerate(Errno::EINVAL, entry).len(), 1);
    assert_eq!((node.get(VIDIOC_G_OUTPUT), node.call(VIDIOC_S_OUTPUT, 0u32)), (Ok(0u32), Ok(0)));
    refused!(node.call(VIDIOC_S_OUTPUT, 1u32), EINVAL);
}

#[test]
fn a_second_producer_is_told_who_the_first_is() {
    let camera = Bus::camera(SMALL);
    let (unit, _first) = (camera.units[0], camera.live_producer());
    Child::run(move || {
        let second = Node::open(unit);
        refused!(second.write(&numbered(1, SMALL_SIZE)), EBUSY);
        refused!(second.request_buffers(OUTPUT, MMAP, 2), EBUSY);
        refused!(second.set_format(OUTPUT, QVGA), EBUSY);
    });
    assert!(text(&node_info(unit).note).contains(&format!("pid {}", std::process::id())));
}

#[test]
fn readers_are_offered_just_what_the_producer_set() {
    let (camera, shape) = (Bus::camera(SMALL), Shape::new(b"NV12", 100, 50));
    let reader = camera.reader();
    let producer = camera.producer().with_format(OUTPUT, shape);
    assert_eq!(producer.set_interval(OUTPUT, [1001, 24_000]), Ok([1001, 24_000]));
    assert_eq!(reader.formats(CAPTURE).len(), 1);
    assert_eq!(reader.shapes(shape.fourcc), [shape]);
    assert_eq!(reader.intervals(shape), [[1001, 24_000]]);
    assert_eq!(Shape::from(reader.set_format(CAPTURE, QVGA).unwrap()), shape);
    assert_eq!(reader.set_interval(CAPTURE, [1, 60]), Ok([1001, 24_000]));
}

#[test]
fn without_a_producer_readers_get_black() {
    for fourcc in [b"YUYV", b"UYVY", b"YU12", b"NV12", b"RGB3", b"BGR4", b"RGBP", b"GREY"] {
        let shape = SMALL.encoded(fourcc);
        let camera = Bus::camera(shape);
        assert!(shape.is_black(&camera.capture().take().bytes), "{shape:?}");
    }
}

#[test]
fn even_a_slow_camera_supplies_a_frame_every_half_second() {
    let mut request = camera_request(SMALL);
    request.format.vf_interval = vid_interval { vi_num: 10, vi_den: 1 };
    let camera = Bus::create(request).unwrap();
    assert_kept_supplied(&camera.capture(), |frame| SMALL.is_black(&frame.bytes));
}

#[test]
fn a_silent_producer_has_its_last_frame_repeated() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    producer.produce(1);
    queue.expect(1);
    assert_kept_supplied(&queue, |frame| frame.number() == Some(1));
    drop(producer);
    queue.take_until("the placeholder", |frame| SMALL.is_black(&frame.bytes));
}

#[test]
fn a_placeholder_can_be_set_and_cleared_while_readers_watch() {
    let camera = Bus::camera(SMALL);
    let queue = camera.capture();
    camera.set_placeholder(SMALL, &numbered(7, SMALL_SIZE)).unwrap();
    assert_kept_supplied(&queue, |frame| frame.number() == Some(7));
    refused!(camera.set_placeholder(SMALL, &numbered(8, SMALL_SIZE - 1)), EINVAL);
    refused!(camera.set_placeholder(SMALL.encoded(b"none"), &numbered(8, SMALL_SIZE)), EINVAL);
    assert_eq!(queue.take_fresh().number(), Some(7));

    camera.producer().produce(1);
    queue.take_until("the live frame", |frame| frame.number() == Some(1));
    assert_eq!(queue.take_fresh().number(), Some(7));
    camera.set_placeholder(SMALL, &[]).unwrap();
    assert!(SMALL.is_black(&queue.take_fresh().bytes));
}

#[test]
fn a_placeholder_is_stretched_and_converted() {
    let camera = Bus::camera(SMALL);
    let quarters = [[200, 0, 0], [0, 200, 0], [0, 0, 200], [255, 255, 255]];
    camera.set_placeholder(Shape::new(b"RGB3", 2, 2), quarters.as_flattened()).unwrap();
    for shape in [SMALL, QVGA.encoded(b"NV12"), SMALL.encoded(b"BGR4")] {
        camera.producer().with_format(OUTPUT, shape);
        let frame = Queue::capture(&camera.reader(), 2).take();
        for ((column, row), color) in [(5, 5), (60, 5), (5, 40), (60, 40)].into_iter().zip(quarters)
        {
            assert!(is_near(shape.cell(&frame.bytes, column, row), color), "{shape:?}");
        }
    }
}
