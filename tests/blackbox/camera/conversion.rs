// SPDX-License-Identifier: BSD-2-Clause
//! A reader keeps its format, whatever the producer does.

use videobus_tests::*;

use super::quarters::{self, await_picture, shows, shows_as};
use crate::clients::set_format_carelessly;

const WIDE: Shape = Shape::new(b"YU12", 160, 90);
const UPRIGHT: Shape = Shape::new(b"BGR4", 90, 160);

fn allow_conversion(bus: u32) -> Result {
    vbctl().call(VBIOC_CONVERT, vb_choice { bus, value: 1, ..zeroed() }).map(drop)
}

fn showing(camera: &Bus, shape: Shape) -> Node {
    let producer = camera.producer().with_format(OUTPUT, shape);
    producer.write(&quarters::frame(shape)).unwrap();
    producer
}

#[test]
fn producers_of_any_size_and_format_take_turns() {
    let camera = Bus::camera(QVGA);
    let queue = Queue::capture(&camera.reader(), 4);
    for shape in
        [WIDE, UPRIGHT, QVGA.encoded(b"RGB3"), Shape::new(b"YU12", 853, 480), UPRIGHT, QVGA]
    {
        let producer = camera.producer();
        set_format_carelessly(&producer, shape).unwrap();
        producer.write(&quarters::frame(shape)).unwrap();
        await_picture(&queue, shape);
        assert_eq!(Shape::from(queue.node.format(CAPTURE)), QVGA);
        assert_eq!(Shape::from(camera.reader().format(CAPTURE)), shape);
    }
}

#[test]
fn a_producer_turns_without_a_black_frame_and_bytes_pass_again_when_formats_agree() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (showing(&camera, SMALL), camera.capture());
    for shape in [UPRIGHT, WIDE] {
        producer.set_format(OUTPUT, shape).unwrap();
        assert!(!SMALL.is_black(&queue.take_fresh().bytes));
        producer.write(&quarters::frame(shape)).unwrap();
        await_picture(&queue, shape);
    }
    producer.with_format(OUTPUT, SMALL).produce(7);
    queue.take_until("the very bytes", |frame| frame.number() == Some(7));
}

#[test]
fn every_way_to_read_converts() {
    let camera = Bus::camera(SMALL);
    let unit = camera.units[1];
    let ring = [unit; 2].map(Ring::join);
    let mapped = Child::ready(move |parent| {
        let queue = Queue::new(&Node::open(unit), CAPTURE, USERPTR, 2).started();
        parent.ask(0);
        await_picture(&queue, WIDE);
    });
    let reader = camera.reader();
    reader.read_up_to(SMALL_SIZE).unwrap();
    let output = Queue::new(&camera.producer().with_format(OUTPUT, WIDE), OUTPUT, MMAP, 1);
    output.send(0, &quarters::frame(WIDE)).unwrap();
    output.node.stream_on(OUTPUT).unwrap();
    mapped.send(0);
    mapped.finish();
    eventually("read() has it", || shows(SMALL, &reader.read_up_to(SMALL_SIZE).unwrap(), WIDE));
    for member in &ring {
        eventually("the ring has it", || shows(SMALL, &member.take().1.head(SMALL_SIZE), WIDE));
    }
    assert_eq!(Ring::join(unit).format.vf_width, WIDE.width);
}

#[test]
fn the_readers_own_call_converts_and_the_producer_copies_once() {
    let camera = Bus::camera(SMALL);
    let reader = camera.reader().with_format(CAPTURE, SMALL);
    let producer = showing(&camera, WIDE);
    let queue = Queue::capture(&reader, 8);
    let copied = || counters(camera.units[1]).copied_bytes as usize;
    let before = copied();
    (0..20).for_each(|_| assert!(producer.write(&quarters::frame(WIDE)).is_ok()));
    assert_eq!(copied() - before, 20 * WIDE.size());
    assert!(queue.buffers.iter().all(Mapping::is_zero));

    // Of so many it gets the last four.
    let frames = [(); 4].map(|()| queue.hold());
    assert!(frames.iter().all(|frame| shows(SMALL, &frame.bytes, WIDE)));
    assert!(frames[0].buffer.sequence >= 16);
    assert_eq!(copied() - before, 20 * WIDE.size() + 4 * SMALL_SIZE);
}

#[test]
fn a_stalled_reader_takes_no_frame_from_another() {
    let camera = Bus::camera(SMALL);
    let unit = camera.units[1];
    let stalled = Child::ready(move |parent| {
        let _queue = Queue::capture(&Node::open(unit), 8);
        parent.ask(0);
    });
    let queue = camera.capture();
    let producer = camera.producer().with_format(OUTPUT, SMALL.encoded(b"UYVY"));
    for number in 1..20 {
        let mut frame = numbered(number, SMALL_SIZE);
        frame.chunks_mut(2).for_each(|pair| pair.swap(0, 1));
        producer.write(&frame).unwrap();
        queue.expect(number);
    }
    stalled.kill();
}

#[test]
fn a_reader_keeps_what_it_has_set_or_seen_before_it_has_buffers() {
    for ask in
        [|node: Node| node.with_format(CAPTURE, SMALL), |node: Node| (node.format(CAPTURE), node).1]
    {
        let camera = Bus::camera(SMALL);
        let reader = ask(camera.reader());
        let _producer = showing(&camera, WIDE);
        assert!(shows(SMALL, &Queue::capture(&reader, 2).take().bytes, WIDE));
    }
}

#[test]
fn a_compressed_side_narrows_what_the_producer_is_offered() {
    let jpeg = SMALL.encoded(b"MJPG");
    for (held, impossible) in [(SMALL, jpeg), (jpeg, SMALL), (jpeg, QVGA.encoded(b"MJPG"))] {
        let camera = Bus::camera(held);
        let (producer, _queue) = (camera.producer(), camera.capture());
        let offered = producer.formats(OUTPUT);
        assert_eq!(offered.len(), if held == jpeg { 1 } else { 26 });
        let listed = offered.iter().map(|entry| Shape { fourcc: entry.pixelformat, ..QVGA });
        for wanted in listed.chain([impossible]) {
            let granted = Shape::from(producer.try_format(OUTPUT, wanted).unwrap());
            assert_eq!(Shape::from(producer.set_format(OUTPUT, granted).unwrap()), granted);
        }
        refused!(producer.set_format(OUTPUT, impossible), EBUSY);
        refused!(producer.write(&numbered(1, SMALL_SIZE)), EBUSY);
        let note = text(&node_info(camera.units[0]).note);
        assert!(note.contains(&format!("(pid {}) is reading 64x48", std::process::id())), "{note}");
    }
}

#[test]
fn a_reader_whose_format_has_become_impossible_gets_no_buffers() {
    let camera = Bus::camera(SMALL);
    let (reader, jpeg) = (camera.reader().with_format(CAPTURE, SMALL), SMALL.encoded(b"MJPG"));
    camera.producer().with_format(OUTPUT, jpeg);
    refused!(reader.request_buffers(CAPTURE, MMAP, 2), EBUSY);
    assert_eq!(Shape::from(reader.format(CAPTURE)), jpeg);
    assert_eq!(reader.request_buffers(CAPTURE, MMAP, 2), Ok(2));
}

#[test]
fn with_conversion_on_each_process_has_its_own_choice() {
    let camera = Bus::camera(SMALL);
    let (unit, _producer) = (camera.units[1], showing(&camera, UPRIGHT));
    allow_conversion(camera.id).unwrap();
    let reader = camera.reader();
    let fourccs = reader.formats(CAPTURE).into_iter().map(|entry| entry.pixelformat.to_le_bytes());
    assert_eq!(fourccs.collect::<Vec<_>>(), [*b"BGR4", *b"YUYV", *b"YU12", *b"NV12", *b"RGB3"]);
    for fourcc in [b"YUYV", b"YU12", b"NV12", b"RGB3"] {
        let shape = QVGA.encoded(fourcc);
        let sizes = reader.shapes(shape.fourcc);
        for (width, height) in [(90, 160), (320, 240), (640, 480), (1280, 720), (1920, 1080)] {
            assert!(sizes.contains(&Shape { width, height, ..shape }), "{sizes:?}");
        }
        assert_eq!(reader.intervals(shape), [[1, 5]]);
        let queue = Queue::capture(&camera.reader().with_format(CAPTURE, shape), 2);
        await_picture(&queue, UPRIGHT);
        assert_eq!(Shape::from(reader.format(CAPTURE)), shape);
        Child::run(move || {
            assert_eq!(Queue::capture(&Node::open(unit), 2).take().bytes, quarters::frame(UPRIGHT));
        });
    }
}

#[test]
fn a_compressed_producer_leaves_no_choice() {
    let jpeg = SMALL.encoded(b"MJPG");
    let camera = Bus::camera(jpeg);
    allow_conversion(camera.id).unwrap();
    assert_eq!(camera.reader().formats(CAPTURE).len(), 1);
    assert_eq!(camera.reader().try_format(CAPTURE, QVGA).map(Shape::from), Ok(jpeg));
}

/// Has a child take the driver's frames as `QVGA`, beside a reader in the driver's own format.
fn second_reader(driver: &Driver, deliver: impl Fn(&[u8])) {
    let (unit, first) = (driver.unit, Queue::capture(&driver.open(), 4));
    let tried = move |wanted| {
        Child::run(move || {
            assert_eq!(Node::open(unit).try_format(CAPTURE, QVGA).map(Shape::from), Ok(wanted))
        })
    };
    tried(SMALL);
    allow_conversion(driver.bus).unwrap();
    tried(QVGA);
    let second = Child::ready(move |parent| {
        let queue = Queue::capture(&Node::open(unit).with_format(CAPTURE, QVGA), 2);
        while parent.ask(0) == 0 {
            assert!(shows(QVGA, &queue.take().bytes, SMALL));
        }
    });
    let mut first = Some(first);
    // It goes on alone too.
    for is_alone in [false, false, true, true, true, true, true] {
        first.take_if(|_| is_alone);
        deliver(&quarters::frame(SMALL));
        first.iter().for_each(|queue| assert_eq!(queue.take().bytes, quarters::frame(SMALL)));
        second.send(0);
        second.receive();
    }
    second.send(1);
    second.finish();
}

#[test]
fn a_second_program_has_its_own_size_from_a_driver_that_borrows() {
    let driver = Driver::borrowing();
    second_reader(&driver, |frame| {
        let (loan, memory) = driver.borrow().unwrap();
        memory.write(frame);
        driver.complete(loan, frame.len()).unwrap();
    });
}

#[test]
fn a_second_program_has_its_own_size_from_a_driver_that_submits() {
    let driver = Driver::submitting();
    second_reader(&driver, |frame| driver.submit(0, VID_FRAME_END, frame).unwrap());
}

#[test]
fn a_second_program_keeps_its_size_when_the_first_leaves_before_it_has_buffers() {
    let driver = Driver::submitting();
    allow_conversion(driver.bus).unwrap();
    let (unit, first) = (driver.unit, Queue::capture(&driver.open(), 2));
    let second = Child::ready(move |parent| {
        let node = Node::open(unit).with_format(CAPTURE, QVGA);
        parent.ask(0);
        assert_eq!(Queue::capture(&node, 2).buffers[0].size(), QVGA.size());
    });
    drop(first);
    second.send(0);
    second.finish();
}

#[test]
fn a_reader_that_adds_buffers_and_stalls_does_not_use_up_the_spares() {
    let camera = Bus::camera(SMALL);
    let (unit, other) = (camera.units[1], SMALL.encoded(b"UYVY"));
    let stalled = Child::ready(move |parent| {
        let queue = Queue::capture(&Node::open(unit), 1);
        parent.ask(0);
        let format = queue.node.call(VIDIOC_G_FMT, format_request(CAPTURE, SMALL)).unwrap();
        let more = v4l2_create_buffers { count: 7, memory: MMAP, format, ..zeroed() };
        queue.node.call(VIDIOC_CREATE_BUFS, more).unwrap();
        (1..8).for_each(|index| assert!(queue.enqueue(index).is_ok()));
        parent.ask(0);
    });
    let producer = camera.producer().with_format(OUTPUT, other);
    stalled.send(0);
    stalled.receive();
    (1..=9).for_each(|number| producer.produce(number));
    assert_eq!(camera.capture().take().number(), Some(9));
    stalled.kill();
}

#[test]
fn a_frame_that_waits_is_black_once_recording_is_off() {
    let recording = Override::new(RECORD, 1);
    let driver = Driver::capture(VID_BUS_PHYSICAL, 0, &[SMALL]);
    allow_conversion(driver.bus).unwrap();
    let (unit, _first) = (driver.unit, Queue::capture(&driver.open(), 2));
    let second = Child::ready(move |parent| {
        let queue = Queue::capture(&Node::open(unit).with_format(CAPTURE, QVGA), 2);
        parent.ask(0);
        assert!((0..3).all(|_| QVGA.is_black(&queue.take().bytes)));
    });
    driver.submit(0, VID_FRAME_END, &quarters::frame(SMALL)).unwrap();
    let blanked = Override::new(RECORD, 0);
    second.send(0);
    second.finish();
    drop((blanked, recording));
}

#[test]
fn only_the_owner_switches_conversion_on_or_sets_colours() {
    need!(can_switch_user());
    let camera = Bus::camera(SMALL);
    let request = vb_choice { bus: camera.id, value: 1, ..zeroed() };
    Child::run_as(GUESTS[0], move || {
        refused!(vbctl().call(VBIOC_CONVERT, request), EPERM);
        refused!(vbctl().call(VBIOC_COLORS, request), EPERM);
    });
    refused!(vbctl().call(VBIOC_COLORS, vb_choice { value: 4, ..request }), EINVAL);
    assert_eq!(bus_info(camera.id).map(|bus| (bus.options, bus.colors)), Some((0, 0)));
}

#[test]
fn flips_apply_at_once_to_a_still_picture() {
    let camera = Bus::camera(SMALL);
    let (queue, _producer) = (camera.capture(), showing(&camera, SMALL));
    for (control, value, order) in [
        (V4L2_CID_HFLIP, 1, [1, 0, 3, 2]),
        (V4L2_CID_VFLIP, 1, [3, 2, 1, 0]),
        (V4L2_CID_HFLIP, 0, [2, 3, 0, 1]),
    ] {
        queue.node.set_control(control, value).unwrap();
        queue.take_until("the flip", |frame| shows_as(SMALL, &frame.bytes, SMALL, order));
    }
    queue.node.set_control(V4L2_CID_VFLIP, 0).unwrap();
    queue.take_until("the very bytes", |frame| frame.bytes == quarters::frame(SMALL));
}

#[test]
fn ffmpeg_starts_at_an_odd_size_while_a_reader_is_there() {
    need!(has_program("ffmpeg"));
    let camera = Bus::camera(QVGA);
    let (queue, drawn) = (Queue::capture(&camera.reader(), 4), Shape::new(b"RGB3", 426, 242));
    let file = Scratch::holding("rgb", &quarters::frame(drawn));
    for pixels in ["yuv420p", "yuyv422"] {
        let _ffmpeg = Program::start(&format!(
            "ffmpeg -v error -re -stream_loop -1 -f rawvideo -pix_fmt rgb24 -s 426x242 -r 5 \
             -i {file} -vf scale=213:121 -pix_fmt {pixels} -f v4l2 {}",
            video_path(camera.units[0])
        ));
        queue.take_fresh();
        await_picture(&queue, drawn);
    }
}

/// Chromium's capture process crashes on subsampled colour at an odd size.
#[test]
fn an_odd_size_is_listed_as_the_even_one_below() {
    for odd in [Shape::new(b"YU12", 213, 120), Shape::new(b"YUYV", 212, 121)] {
        let (camera, even) = (Bus::camera(SMALL), Shape { width: 212, height: 120, ..odd });
        let (_producer, reader) = (showing(&camera, odd), camera.reader());
        assert_eq!(reader.shapes(odd.fourcc), [even]);
        assert_eq!(reader.try_format(CAPTURE, odd).map(Shape::from), Ok(odd));
        let frame = await_picture(&Queue::capture(&reader.with_format(CAPTURE, even), 2), odd);
        assert_eq!(frame.bytes[..212], quarters::frame(odd)[..212]);
    }
    let odd = Shape::new(b"RGB3", 213, 121);
    assert_eq!(Bus::camera(odd).reader().shapes(odd.fourcc), [odd]);
}

#[test]
fn v4l2_compliance_finds_nothing_with_every_option() {
    need!(has_program("v4l2-compliance"));
    let request = vb_create { flags: VB_CREATE_V4L2LOOPBACK, ..camera_request(SMALL) };
    let camera = Bus::create(request).unwrap();
    allow_conversion(camera.id).unwrap();
    for path in camera.units.map(video_path) {
        assert_compliance(&format!("-d {path}"), &["VIDIOC_S_FMT", "VIDIOC_G/S_CTRL"]);
    }
}
