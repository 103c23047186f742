// SPDX-License-Identifier: BSD-2-Clause
//! The calls that well-known programs make, in their order and with their checks.

use std::time::Duration;

use videobus_tests::*;

use crate::testcard::assert_picture;

/// Asserts that a client has taken a good frame.
type Check<'a> = &'a dyn Fn(&Queue, Shape);

/// Runs a capturing client on a test card, and on a camera with a producer.
fn on_card_and_camera(client: impl Fn(u32, Check<'_>)) {
    let card = Bus::test_card(0);
    client(card.units[0], &|queue, shape| {
        assert_picture(shape, &queue.take().bytes);
    });

    let (camera, size) = (Bus::camera(QVGA), QVGA.size());
    let producer = camera.producer();
    producer.set_interval(OUTPUT, [1, 30]).unwrap();
    producer.write(&numbered(0, size)).unwrap();
    client(camera.units[1], &|queue, shape| {
        assert_eq!(shape, QVGA);
        let frame = queue.take_until("the producer's frame", |frame| {
            producer.write(&numbered(1, size)).unwrap();
            frame.number() == Some(1)
        });
        assert_eq!(frame.bytes.len(), size);
    });
}

/// The first of `fourccs` that the node lists.
fn preferred(node: &Node, fourccs: &[&[u8; 4]]) -> Option<Shape> {
    let listed = node.formats(CAPTURE);
    let mut shapes = fourccs.iter().map(|fourcc| QVGA.encoded(fourcc));
    shapes.find(|shape| listed.iter().any(|format| format.pixelformat == shape.fourcc))
}

/// The first of `fourccs` that S_FMT takes. Another fourcc may come back, but no error.
fn negotiated(node: &Node, fourccs: &[&[u8; 4]]) -> Shape {
    let is_taken = |shape: &Shape| Shape::from(node.set_format(CAPTURE, *shape).unwrap()) == *shape;
    fourccs.iter().map(|fourcc| QVGA.encoded(fourcc)).find(is_taken).unwrap()
}

/// A device that claims TIMEPERFRAME must accept S_PARM.
fn ask_for_30_frames_a_second(node: &Node, type_: u32) {
    assert_ne!(node.parameters(type_).capability & V4L2_CAP_TIMEPERFRAME, 0);
    assert_eq!(node.set_interval(type_, [1000, 30_000]).map(|[n, d]| d / n), Ok(30));
}

/// G_FMT and S_FMT, sending back the stride of the format before.
pub fn set_format_carelessly(node: &Node, shape: Shape) -> Result<v4l2_format> {
    let Shape { fourcc: pixelformat, width, height } = shape;
    let sizeimage = shape.size() as u32;
    let fmt =
        store(v4l2_pix_format { pixelformat, width, height, sizeimage, ..node.format(OUTPUT) });
    node.call(VIDIOC_S_FMT, v4l2_format { type_: OUTPUT, fmt, ..zeroed() })
}

#[test]
fn ffmpeg_captures() {
    on_card_and_camera(|unit, check| {
        let node = Node::open(unit);
        let needed = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING;
        assert_eq!(node.capabilities().capabilities & needed, needed);
        let index = node.get(VIDIOC_G_INPUT).unwrap();
        node.call(VIDIOC_ENUMINPUT, v4l2_input { index, ..zeroed() }).unwrap();
        node.format(CAPTURE);
        let shape = negotiated(&node, &[b"YU12", b"YV12", b"422P", b"YUYV"]);
        refused!(node.get::<u64>(VIDIOC_G_STD), ENOTTY);
        ask_for_30_frames_a_second(&node, CAPTURE);

        let queue = Queue::capture(&node, 256);
        assert!(queue.buffers.len() >= 2 && queue.buffers.iter().all(|b| b.size() >= shape.size()));
        assert_eq!(queue.dequeue().unwrap().bytes.len(), shape.size());
        check(&queue, shape);
        node.stream_off(CAPTURE).unwrap();
    });
}

#[test]
fn ffmpeg_produces() {
    let (camera, shape) = (Bus::default_camera(), QVGA.encoded(b"YU12"));
    let node = camera.producer();
    set_format_carelessly(&node, shape).unwrap();
    node.write(&numbered(0, shape.size())).unwrap();
    let queue = camera.capture();
    assert_eq!(queue.node.format(CAPTURE).bytesperline, shape.width);
    for sent in (1..=3).map(|number| numbered(number, shape.size())) {
        assert_eq!(node.write(&sent), Ok(shape.size()));
        queue.take_until("the frame", |frame| frame.bytes == sent);
    }
}

/// OBS 31.0.2 sends STREAMON once and needs it to succeed. Later versions send it again if it does,
/// and end with STREAMOFF.
pub fn obs_virtual_camera(camera: &Bus, is_new: bool) {
    let node = camera.producer();
    let found = node.capabilities();
    assert_ne!(found.capabilities & found.device_caps & V4L2_CAP_VIDEO_OUTPUT, 0);
    node.format(OUTPUT);
    node.set_interval(OUTPUT, [1, 60]).unwrap();
    set_format_carelessly(&node, SMALL).unwrap();
    for _ in 0..=u8::from(is_new) {
        node.stream_on(OUTPUT).unwrap();
    }
    node.produce(0);
    let queue = camera.capture();
    assert_eq!(queue.node.interval(CAPTURE), [1, 60]);
    for number in 1..=3 {
        node.produce(number);
        queue.expect(number);
    }
    if is_new {
        node.stream_off(OUTPUT).unwrap();
    }
}

#[test]
fn old_obs_produces() {
    obs_virtual_camera(&Bus::default_camera(), false);
}

#[test]
fn new_obs_produces() {
    obs_virtual_camera(&Bus::default_camera(), true);
}

#[test]
fn obs_captures() {
    on_card_and_camera(|unit, check| {
        let node = Node::open_with(unit, libc::O_RDWR | libc::O_NONBLOCK);
        let index: u32 = node.get(VIDIOC_G_INPUT).unwrap();
        node.call(VIDIOC_S_INPUT, index).unwrap();
        assert_eq!(node.inputs()[index as usize].capabilities & V4L2_IN_CAP_STD, 0);
        node.format(CAPTURE);
        let shape = negotiated(&node, &[b"YUYV"]);
        ask_for_30_frames_a_second(&node, CAPTURE);
        let queue = Queue::capture(&node, 4);
        assert_eq!(Waiter::Select.wait(&node, Ready::ToRead, PATIENCE), Ok(true));
        check(&queue, shape);
        node.stream_off(CAPTURE).unwrap();
    });
}

const CHROMIUM_FOURCCS: [&[u8; 4]; 5] = [b"YU12", b"NV12", b"YUYV", b"RGB3", b"MJPG"];

pub fn chromium_lists(unit: u32) -> bool {
    let node = Node::open_with(unit, libc::O_RDONLY);
    let directions =
        node.capabilities().device_caps & (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_OUTPUT);
    if directions != V4L2_CAP_VIDEO_CAPTURE {
        return false;
    }
    let shapes = preferred(&node, &CHROMIUM_FOURCCS).map_or(Vec::new(), |s| node.shapes(s.fourcc));
    for id in [V4L2_CID_PAN_ABSOLUTE, V4L2_CID_TILT_ABSOLUTE, V4L2_CID_ZOOM_ABSOLUTE] {
        assert!(node.query_control(id).is_err());
    }
    shapes.iter().any(|&shape| !node.intervals(shape).is_empty())
}

#[test]
fn chromium_captures_and_restarts() {
    on_card_and_camera(|unit, check| {
        assert!(chromium_lists(unit));
        let node = Node::open(unit);
        // It resets the controls, and does not mind if there are none.
        node.set_control(V4L2_CID_AUTO_WHITE_BALANCE, 0).ok();
        node.extended_controls(VIDIOC_S_EXT_CTRLS, V4L2_CTRL_CLASS_USER, &[(V4L2_CID_HUE, 0)]).ok();
        let shape = preferred(&node, &CHROMIUM_FOURCCS).unwrap();
        let node = node.with_format(CAPTURE, shape);
        ask_for_30_frames_a_second(&node, CAPTURE);
        for _ in 0..2 {
            let queue = Queue::capture(&node, 4);
            check(&queue, shape);
            node.stream_off(CAPTURE).unwrap();
            drop(queue);
            assert_eq!(node.request_buffers(CAPTURE, MMAP, 0), Ok(0));
        }
    });
}

#[test]
fn firefox_captures() {
    on_card_and_camera(|unit, check| {
        let listing = Node::open_with(unit, libc::O_RDONLY);
        let identity = text(&listing.capabilities().bus_info);
        assert_ne!(listing.capabilities().device_caps & V4L2_CAP_VIDEO_CAPTURE, 0);
        let tried = listing.try_format(CAPTURE, QVGA.encoded(b"MJPG")).unwrap();
        assert_eq!((tried.width, tried.height), (320, 240));

        // It finds the node again by the first `bus_info` that starts with the one it noted.
        let is_it = |other: &u32| {
            let node = Node::open_path(&video_path(*other), libc::O_RDONLY);
            node.is_ok_and(|node| text(&node.capabilities().bus_info).starts_with(&identity))
        };
        assert_eq!((0..64).find(is_it), Some(unit));

        let node = Node::open_with(unit, libc::O_RDWR | libc::O_NONBLOCK);
        let shape = preferred(&node, &[b"YU12", b"YUYV", b"UYVY", b"NV12", b"MJPG"]).unwrap();
        let node = node.with_format(CAPTURE, shape);
        ask_for_30_frames_a_second(&node, CAPTURE);
        let queue = Queue::capture(&node, 4);
        assert_eq!(Waiter::Select.wait(&node, Ready::ToRead, PATIENCE), Ok(true));
        check(&queue, shape);
        // It unmaps before it stops.
        drop(queue);
        std::thread::sleep(MOMENT);
        node.stream_off(CAPTURE).unwrap();
    });
}

#[test]
fn opencv_captures() {
    on_card_and_camera(|unit, check| {
        let node = Node::open_with(unit, libc::O_RDWR | libc::O_NONBLOCK);
        assert_ne!(node.capabilities().capabilities & V4L2_CAP_VIDEO_CAPTURE, 0);
        node.format(CAPTURE);
        let shape = negotiated(&node, &[b"BGR3", b"RGB3", b"YV12", b"YU12", b"411P", b"YUYV"]);
        ask_for_30_frames_a_second(&node, CAPTURE);
        let queue = Queue::with_protection(&node, CAPTURE, MMAP, 4, libc::PROT_READ).started();
        let first = queue.dequeue().or_else(|error| {
            assert_eq!(error, Errno::EAGAIN);
            assert_eq!(Waiter::Select.wait(&node, Ready::ToRead, PATIENCE), Ok(true));
            queue.dequeue()
        });
        let buffer = first.unwrap().buffer;
        assert_eq!(buffer.length as usize, queue.buffers[buffer.index as usize].size());
        check(&queue, shape);
        node.stream_off(CAPTURE).unwrap();
    });
}

#[test]
fn gstreamer_probes_and_captures() {
    on_card_and_camera(|unit, check| {
        let node = Node::open(unit);
        assert!(!node.inputs().is_empty());
        refused!(node.get::<v4l2_standard>(VIDIOC_ENUMSTD), ENOTTY);
        let shape = negotiated(&node, &[b"YUYV"]);
        // Any other errno would make it choose DMABUF.
        refused!(
            node.call(VIDIOC_EXPBUF, v4l2_exportbuffer { type_: CAPTURE, ..zeroed() }),
            ENOTTY
        );
        for memory in [MMAP, USERPTR] {
            assert_eq!(node.request_buffers(CAPTURE, memory, 0), Ok(0));
            let probe =
                v4l2_create_buffers { memory, format: format_request(CAPTURE, shape), ..zeroed() };
            node.call(VIDIOC_CREATE_BUFS, probe).unwrap();
        }
        let queue = Queue::capture(&node, 4);
        assert_eq!(node.poll(libc::POLLIN | libc::POLLPRI, Duration::ZERO) & libc::POLLERR, 0);
        check(&queue, shape);
    });
}
