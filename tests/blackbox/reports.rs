// SPDX-License-Identifier: BSD-2-Clause
//! Twenty-four things that users have reported of v4l2loopback, akvcam and webcamd.
//!
//! Report 23, a service that starts but makes no node, is about installing, so the packaging tests
//! have it. Report 22 is about the permissions of real device nodes, so it runs in FreeBSD only.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use videobus_tests::*;

use crate::camera::quarters;
use crate::camera::{assert_kept_supplied, compressed};
use crate::clients::{chromium_lists, obs_virtual_camera, set_format_carelessly};
use crate::sharing::{attentive_reader, feed, stalled_reader};

/// A process that sets the format, writes one frame and stays.
fn producer_process(unit: u32, number: u32) -> Child {
    Child::ready(move |parent| {
        let node = Node::open(unit).with_format(OUTPUT, SMALL);
        node.produce(number);
        parent.ask(0);
    })
}

fn kill_producer(producer: Child, unit: u32) {
    producer.kill();
    eventually("the producer's node closes", || node_info(unit).opens == 0);
}

#[test]
fn r01_chrome_lists_a_new_camera() {
    assert_eq!(Bus::default_camera().units.map(chromium_lists), [false, true]);
}

#[test]
fn r02_a_producer_works_again_after_a_close_or_a_kill() {
    let camera = Bus::camera(SMALL);
    for has_reader in [false, true] {
        let queue = has_reader.then(|| camera.capture());
        for number in 1..=100 {
            if let Some(queue) = &queue {
                while queue.is_ready(Duration::ZERO) {
                    queue.take();
                }
            }
            if number % 2 == 0 {
                kill_producer(producer_process(camera.units[0], number), camera.units[0]);
            } else {
                camera.producer().with_format(OUTPUT, SMALL).produce(number);
            }
            if let Some(queue) = &queue {
                queue
                    .take_until("the new producer's frame", |frame| frame.number() == Some(number));
            }
        }
    }
    assert_eq!(counters(camera.units[0]).frames, 200);
}

#[test]
fn r03_only_queued_buffers_come_back() {
    let camera = Bus::camera(SMALL);
    let output = Queue::new(&camera.producer(), OUTPUT, MMAP, 4);
    let input = Queue::new(&camera.reader(), CAPTURE, MMAP, 4);
    for (queue, type_) in [(&output, OUTPUT), (&input, CAPTURE)] {
        queue.node.set_nonblocking(true);
        queue.node.stream_on(type_).unwrap();
    }
    let returned = |queue: &Queue| enumerate(Errno::EAGAIN, |_| Ok(queue.dequeue()?.buffer.index));
    for index in [0, 1] {
        input.enqueue(index).unwrap();
    }
    for number in 0..5 {
        for index in [0, 1] {
            output.send(index, &numbered(number, SMALL_SIZE)).unwrap();
        }
        assert_eq!(returned(&output), [0, 1]);
    }
    assert_eq!(returned(&input), [0, 1]);
}

#[test]
fn r04_padding_is_not_passed_on_but_compressed_sizes_are() {
    let (raw, jpeg) = (Shape::new(b"YU12", 1920, 1080), QVGA.encoded(b"MJPG"));
    let cases = [(raw, numbered(1, 3_112_960), 3_110_400), (jpeg, compressed(jpeg, 1, 5001), 5001)];
    for (shape, sent, size) in cases {
        let camera = Bus::camera(shape);
        let mut output = Queue::new(&camera.producer(), OUTPUT, USERPTR, 1);
        output.buffers[0] =
            Mapping::anonymous(output.buffers[0].size().next_multiple_of(page_size()));
        output.node.stream_on(OUTPUT).unwrap();
        let input = Queue::capture(&camera.reader(), 2);
        input.take_until("the frame at its true size", |frame| {
            output.send(0, &sent).unwrap();
            output.hold();
            frame.bytes == sent[..size]
        });
    }
}

#[test]
fn r04_a_mapped_buffer_may_be_queued_with_its_whole_length() {
    let camera = Bus::camera(SMALL);
    let output = Queue::new(&camera.producer(), OUTPUT, MMAP, 1);
    output.node.stream_on(OUTPUT).unwrap();
    let input = camera.capture();
    output.buffers[0].write(&numbered(1, SMALL_SIZE));
    let bytesused = output.query(0).unwrap().length;
    output.node.call(VIDIOC_QBUF, v4l2_buffer { bytesused, ..output.request(0) }).unwrap();
    input.expect(1);
}

#[test]
fn r05_a_held_frame_never_changes() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    producer.produce(1);
    let held = std::iter::repeat_with(|| queue.hold()).find(|frame| is_expected(&frame.bytes, 1));
    for number in 2..=101 {
        producer.produce(number);
        queue.expect(number);
    }
    assert_eq!(number_of(&queue.buffers[held.unwrap().buffer.index as usize].bytes()), Some(1));
}

#[test]
fn r06_a_stalled_reader_holds_up_neither_the_others_nor_the_producer() {
    let camera = Bus::camera(SMALL);
    let (producer, unit) = (camera.live_producer(), camera.units[1]);
    producer.set_nonblocking(true);
    let _stalled = stalled_reader(unit);
    feed(&[unit; 2].map(attentive_reader), 50, |number| producer.produce(number));
}

#[test]
fn r07_old_and_new_obs_take_turns_on_one_camera() {
    let camera = Bus::default_camera();
    for is_new in [false, true, false, true] {
        obs_virtual_camera(&camera, is_new);
    }
}

#[test]
fn r08_a_new_camera_has_a_valid_format_on_both_sides() {
    let camera = Bus::default_camera();
    for format in [camera.producer().format(OUTPUT), camera.reader().format(CAPTURE)] {
        assert_eq!((format.bytesperline, format.sizeimage), (2 * 1280, 2 * 1280 * 720));
        assert_eq!((format.field, format.colorspace), (V4L2_FIELD_NONE, V4L2_COLORSPACE_SRGB));
    }
}

/// Takes frames for `time`. Each is stamped later than the one before, and never in the future.
fn watch_for(queue: &Queue, time: Duration, is_right: impl Fn(&Frame) -> bool) {
    let start = timestamp(&queue.take_fresh().buffer);
    let mut last = start;
    queue.take_until("the timestamps to follow the clock", |frame| {
        let stamp = timestamp(&frame.buffer);
        assert!(is_right(frame) && stamp > last && stamp <= now());
        last = stamp;
        stamp > start + time
    });
}

#[test]
fn r09_a_reader_may_start_long_before_the_producer() {
    let camera = Bus::camera(SMALL);
    assert!(chromium_lists(camera.units[1]));
    let queue = camera.capture();
    watch_for(&queue, Duration::from_secs(5), |frame| SMALL.is_black(&frame.bytes));
    let _producer = producer_process(camera.units[0], 1);
    queue.expect(1);
}

#[test]
fn r10_a_reader_outlasts_a_producer_that_is_gone_for_15_seconds() {
    let camera = Bus::camera(SMALL);
    let (unit, queue) = (camera.units[0], camera.capture());
    let producer = producer_process(unit, 1);
    queue.expect(1);
    kill_producer(producer, unit);
    let is_black = |frame: &Frame| SMALL.is_black(&frame.bytes);
    queue.take_until("the placeholder", is_black);
    watch_for(&queue, Duration::from_secs(15), is_black);
    assert_kept_supplied(&queue, is_black);
    let _producer = producer_process(unit, 2);
    queue.expect(2);
}

#[test]
fn r11_timestamps_follow_the_clock_through_a_pause() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    producer.produce(1);
    queue.expect(1);
    watch_for(&queue, Duration::from_secs(10), |frame| frame.number() == Some(1));
    let before = now().as_micros();
    producer.produce(2);
    assert!((before..=now().as_micros()).contains(&timestamp(&queue.expect(2).buffer).as_micros()));
}

#[test]
fn r12_a_producer_that_ignores_the_answer_to_its_format_cannot_garble_the_picture() {
    let pinned = Shape::new(b"YUYV", 640, 480);
    let camera = Bus::camera(pinned);
    let queue = Queue::capture(&camera.reader(), 2);
    // The second has as many bytes as the pinned format.
    for shape in [Shape::new(b"YUYV", 1280, 720), Shape::new(b"YUYV", 480, 640)] {
        let producer = camera.producer();
        set_format_carelessly(&producer, shape).unwrap();
        producer.write(&quarters::frame(shape)).unwrap();
        quarters::await_picture(&queue, shape);
    }
}

#[test]
fn r13_idle_descriptors_are_in_nobodys_way() {
    let camera = Bus::camera(QVGA);
    let idle = [camera.producer(), camera.reader()];
    for watcher in &idle {
        watcher.subscribe(VB_EVENT_READERS, 0, 0).unwrap();
        assert!(!watcher.has_event());
    }
    let producer = camera.producer().with_format(OUTPUT, SMALL);
    let queue = camera.capture();
    producer.produce(1);
    queue.expect(1);
}

#[test]
fn r14_waiting_before_the_first_read_starts_the_stream() {
    let camera = Bus::camera(SMALL);
    let producer = camera.live_producer();
    for &waiter in Waiter::ALL {
        let reader = Node::open_with(camera.units[1], libc::O_RDONLY | libc::O_NONBLOCK);
        let waiting =
            Pending::start(&reader, move |node| waiter.wait(node, Ready::ToRead, PATIENCE));
        eventually("the wait counts as reading", || producer.readers() == 1);
        producer.produce(1);
        assert_eq!(waiting.finish(), Ok(true), "{waiter:?}");
        eventually("the frame is read", || {
            reader.read_up_to(SMALL_SIZE).is_ok_and(|frame| is_expected(&frame, 1))
        });
    }
}

#[test]
fn r15_the_producer_learns_when_readers_come_and_go() {
    let camera = Bus::camera(SMALL);
    let producer = camera.live_producer();
    producer.subscribe(VB_EVENT_READERS, 0, V4L2_EVENT_SUB_FL_SEND_INITIAL).unwrap();
    let expect = |count: u32| {
        let event = producer.next_event();
        assert_eq!(
            (event.type_, view(&event.u), producer.readers()),
            (VB_EVENT_READERS, count, count)
        );
    };
    expect(0);
    let node = camera.reader();
    node.capabilities();
    let queue = Queue::new(&node, CAPTURE, MMAP, 2);
    assert!(!producer.has_event() && producer.readers() == 0);

    let queue = queue.started();
    expect(1);
    let unit = camera.units[1];
    let by_read = Child::ready(move |parent| {
        let node = Node::open(unit);
        node.read_up_to(SMALL_SIZE).unwrap();
        parent.ask(0);
    });
    expect(2);
    queue.node.stream_off(CAPTURE).unwrap();
    expect(1);
    by_read.kill();
    expect(0);
}

#[test]
fn r16_cameras_can_be_told_apart() {
    let cameras = [SMALL; 12].map(Bus::camera);
    let units = cameras.iter().flat_map(|camera| camera.units);
    let mut places: Vec<_> = units.map(|u| text(&Node::open(u).capabilities().bus_info)).collect();
    places.sort();
    assert!(places.is_sorted_by(|earlier, later| !later.starts_with(earlier.as_str())));
    let names = cameras.iter().map(|camera| text(&camera.reader().capabilities().card));
    assert_eq!(names.collect::<std::collections::HashSet<_>>().len(), 12);
}

#[test]
fn r17_enumerating_is_safe_while_others_stream() {
    let camera = Bus::camera(SMALL);
    camera.producer().set_interval(OUTPUT, [1, 100]).unwrap();
    let [output, input] = camera.units;
    let reader =
        move |_: &Link| (0..20).for_each(|_| drop(Queue::capture(&Node::open(input), 2).take()));
    let writer = move |_: &Link| (0..100).for_each(|number| Node::open(output).produce(number));
    let others = [Child::spawn(reader), Child::spawn(reader), Child::spawn(writer)];
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        for (unit, type_) in [(output, OUTPUT), (input, CAPTURE)].repeat(4) {
            let (done, start) = (&done, now());
            scope.spawn(move || {
                // A producer is offered the compressed ones only while no reader holds buffers.
                let counts = if type_ == OUTPUT { 26..=29 } else { 1..=1 };
                while !done.load(SeqCst) && now() - start < PATIENCE {
                    assert!(counts.contains(&Node::open(unit).formats(type_).len()));
                    thread::sleep(Duration::from_millis(5));
                }
            });
        }
        others.into_iter().for_each(Child::finish);
        done.store(true, SeqCst);
    });
    eventually("nothing is left", || status().buffers == 0 && node_info(input).opens == 0);
}

#[test]
fn r18_frames_are_defined_while_a_producer_comes_and_goes() {
    let camera = Bus::camera(SMALL);
    camera.producer().set_interval(OUTPUT, [1, 100]).unwrap();
    let (unit, queue) = (camera.units[0], Queue::capture(&camera.reader(), 4));
    let mut producer = Child::spawn(move |_| {
        let mut random = Rng::with_seed(18);
        for number in 0..50 {
            Node::open(unit).produce(number);
            thread::sleep(Duration::from_millis(random.u64(..40)));
        }
    });
    queue.take_until("the producer to finish", |frame| {
        assert!(frame.bytes.len() == SMALL_SIZE && !frame.is_damaged());
        assert!(frame.number().is_some() || SMALL.is_black(&frame.bytes));
        producer.has_ended()
    });
    producer.finish();
    queue.take_until("the placeholder", |frame| SMALL.is_black(&frame.bytes));
}

#[test]
fn r19_new_buffers_can_be_mapped_and_read_as_zero() {
    let camera = Bus::default_camera();
    for (node, type_) in [(camera.producer(), OUTPUT), (camera.reader(), CAPTURE)] {
        let buffers = Queue::new(&node, type_, MMAP, 4).buffers;
        assert!(buffers.len() == 4 && buffers.iter().all(Mapping::is_zero));
    }
}

#[test]
fn r20_a_capture_format_on_the_producer_is_refused_and_harms_nothing() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.producer(), camera.capture());
    for number in 1..=2 {
        refused!(producer.set_format(CAPTURE, SMALL), EINVAL);
        producer.produce(number);
        queue.expect(number);
    }
}

#[test]
fn r21_removal_leaves_no_process_stuck() {
    let camera = Bus::camera(SMALL);
    crate::removal::assert_wakes_every_sleeper(camera.units[1], || drop(camera));
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn r22_the_video_group_may_open_the_nodes_and_nobody_else() {
    for (group, error) in [(VIDEO_GROUP, None), (GUESTS[0], Some(Errno::EACCES))] {
        Child::run(move || {
            become_user(GUESTS[0], group);
            for path in [CONTROL_PATH, "/dev/video0", "/dev/video1", "/dev/video2"] {
                for flags in [libc::O_RDONLY, libc::O_RDWR] {
                    assert_eq!(Node::open_path(path, flags).err(), error, "{path}");
                }
            }
        });
    }
}

#[test]
fn r24_capabilities_never_change() {
    let camera = Bus::camera(QVGA);
    let both = || bytemuck::bytes_of(&camera.units.map(|u| Node::open(u).capabilities())).to_vec();
    let before = both();
    let producer = producer_process(camera.units[0], 1);
    assert_eq!(both(), before);
    let _queue = camera.capture();
    assert_eq!(both(), before);
    kill_producer(producer, camera.units[0]);
    assert_eq!(both(), before);
}
