// SPDX-License-Identifier: BSD-2-Clause
//! Limits, and what memory may show.

use bytemuck::{Pod, bytes_of};
use videobus_tests::*;

/// A frame of exactly one mebibyte.
const MEBIBYTE: Shape = Shape::new(b"GREY", 1024, 1024);

fn grant(unit: u32) -> Result<u32> {
    Node::open(unit).request_buffers(CAPTURE, MMAP, VID_MAX_BUFFERS)
}

#[test]
fn a_frame_is_at_most_8192_pixels_each_way() {
    let largest = Shape::new(b"GREY", 8192, 8192);
    refused!(Bus::create(camera_request(Shape { width: 8193, ..largest })), EINVAL);
    refused!(Bus::create(camera_request(Shape { height: 8193, ..largest })), EINVAL);
    let camera = Bus::camera(largest);
    let huge = Shape { width: u32::MAX, height: u32::MAX, ..largest };
    assert_eq!(Shape::from(camera.producer().set_format(OUTPUT, huge).unwrap()), largest);
}

#[test]
fn the_size_limits_are_tunable() {
    let _width = Override::new("hw.videobus.max_width", 320);
    let _height = Override::new("hw.videobus.max_height", 240);
    refused!(Bus::create(camera_request(Shape { width: 322, ..QVGA })), EINVAL);
    let card = Bus::test_card(0);
    assert_eq!(Node::open(card.units[0]).shapes(SMALL.fourcc), [SMALL, QVGA]);
}

#[test]
fn reqbufs_grants_fewer_under_each_limit() {
    let camera = Bus::camera(MEBIBYTE);
    let limits = [
        "hw.videobus.max_buffers",
        "hw.videobus.max_queue_mb",
        "hw.videobus.max_user_mb",
        "hw.videobus.max_total_mb",
    ];
    for (limit, value) in limits.into_iter().zip(2..) {
        let _limit = Override::new(limit, value);
        assert_eq!(grant(camera.units[1]), Ok(value), "{limit}");
    }
}

#[test]
fn with_no_room_at_all_the_answer_is_enomem() {
    let camera = Bus::camera(Shape { height: 1025, ..MEBIBYTE });
    let _limit = Override::new("hw.videobus.max_queue_mb", 1);
    refused!(grant(camera.units[1]), ENOMEM);
    refused!(camera.reader().read_up_to(1), ENOMEM);
    assert!(text(&node_info(camera.units[1]).note).contains("hw.videobus"));

    let fmt = store(v4l2_pix_format { sizeimage: u32::MAX, ..zeroed() });
    let format = v4l2_format { type_: CAPTURE, fmt, ..zeroed() };
    let request = v4l2_create_buffers { count: u32::MAX, memory: MMAP, format, ..zeroed() };
    refused!(camera.reader().call(VIDIOC_CREATE_BUFS, request), ENOMEM);
}

#[test]
fn each_user_has_an_allowance_within_the_total() {
    need!(can_switch_user());
    let _user = Override::new("hw.videobus.max_user_mb", 3);
    let _total = Override::new("hw.videobus.max_total_mb", 5);
    let cameras = [Bus::camera(MEBIBYTE), Bus::camera(MEBIBYTE)];
    let (held, unit) = (cameras[0].reader(), cameras[1].units[1]);
    assert_eq!(held.request_buffers(CAPTURE, MMAP, 32), Ok(3));
    refused!(grant(unit), ENOMEM);
    Child::run_as(GUESTS[0], move || assert_eq!(grant(unit), Ok(2)));
}

#[test]
fn a_buffer_kept_only_by_a_mapping_still_counts() {
    let _limit = Override::new("hw.videobus.max_user_mb", 4);
    let camera = Bus::camera(MEBIBYTE);
    let kept = Queue::new(&camera.reader(), CAPTURE, MMAP, 3).buffers;
    assert_eq!((node_info(camera.units[1]).opens, status().wired_bytes), (0, 3 << 20));
    assert_eq!(grant(camera.units[1]), Ok(1));
    drop(kept);
    assert_eq!(grant(camera.units[1]), Ok(4));
    assert_eq!(status().wired_bytes, 0);
}

#[test]
fn there_are_at_most_256_nodes() {
    let mut cameras = Vec::new();
    let error = loop {
        match Bus::create(camera_request(SMALL)) {
            Ok(camera) => cameras.push(camera),
            Err(error) => break error,
        }
    };
    // Three nodes were there, and a camera takes two.
    assert_eq!((error, cameras.len()), (Errno::ENOSPC, 126));
    let last = Bus::test_card(0);
    assert_eq!(last.units[0], 255);
    refused!(Bus::create(vb_create { kind: VB_KIND_TESTCARD, ..zeroed() }), ENOSPC);
    assert_eq!(last.open_small().read_up_to(SMALL_SIZE).unwrap().len(), SMALL_SIZE);
}

#[test]
fn the_node_limits_are_tunable() {
    let all = Override::new("hw.videobus.max_nodes", 4);
    refused!(Bus::create(camera_request(SMALL)), ENOSPC);
    drop(all);
    if can_switch_user() {
        let _each = Override::new("hw.videobus.max_user_nodes", 3);
        Child::run_as(GUESTS[0], || {
            let _first = Bus::camera(SMALL);
            refused!(Bus::create(camera_request(SMALL)), ENOSPC);
        });
    }
}

#[test]
fn new_buffers_are_zero_to_the_end_of_their_last_page() {
    let whole = SMALL_SIZE.next_multiple_of(page_size());
    let camera = Bus::camera(SMALL);
    for (node, type_) in [(camera.producer(), OUTPUT), (camera.reader(), CAPTURE)] {
        // Later rounds are likely to get the pages that earlier ones dirtied.
        for _ in 0..5 {
            let queue = Queue::new(&node, type_, MMAP, 8);
            for index in 0..8 {
                let offset = view::<u32, _>(&queue.query(index).unwrap().m).into();
                let pages = Mapping::shared(&node, offset, whole, READ_WRITE).unwrap();
                assert!(pages.is_zero());
                pages.write(&vec![0xff; whole]);
            }
        }
    }
}

#[test]
fn memory_left_mapped_never_shows_a_later_frame() {
    let driver = Driver::borrowing();
    let closed = Queue::capture(&driver.open(), 2);
    (0..2).for_each(|number| driver.render(number).unwrap());
    let Queue { buffers: after_close, node, .. } = closed;
    drop(node);

    let node = driver.open();
    let after_reqbufs = Queue::new(&node, CAPTURE, MMAP, 2).buffers;
    let queue = Queue::capture(&node, 2);
    for number in 2..20 {
        driver.render(number).unwrap();
        assert_eq!(queue.take().number(), Some(number));
    }
    assert!(after_close.iter().map(|kept| number_of(&kept.bytes())).eq([Some(0), Some(1)]));
    assert!(after_reqbufs.iter().all(Mapping::is_zero));
}

/// Calls with zeros, and then with ones, wherever `fill` sets nothing. The answers must be equal.
#[track_caller]
fn assert_overwritten<T: Pod>(node: &Node, command: u32, fill: impl Fn(T) -> T) {
    let answer = |byte| {
        let request = fill(bytemuck::pod_read_unaligned(&vec![byte; size_of::<T>()]));
        node.call(command, request).unwrap()
    };
    assert_eq!(bytes_of(&answer(0)), bytes_of(&answer(0xff)));
}

#[test]
fn answers_leave_no_byte_as_it_was() {
    let card = Bus::test_card(0);
    let (node, type_, index, id) = (&card.open_small(), CAPTURE, 0, V4L2_CID_HUE);
    let Shape { fourcc: pixel_format, width, height } = SMALL;
    node.call(VIDIOC_S_INPUT, 1u32).unwrap();
    assert_overwritten(node, VIDIOC_ENUM_FMT, |a| v4l2_fmtdesc { type_, index, mbus_code: 0, ..a });
    assert_overwritten(node, VIDIOC_G_FMT, |a| v4l2_format { type_, ..a });
    assert_overwritten(node, VIDIOC_G_PARM, |a| v4l2_streamparm { type_, ..a });
    assert_overwritten(node, VIDIOC_ENUM_FRAMESIZES, |a| v4l2_frmsizeenum {
        index,
        pixel_format,
        ..a
    });
    assert_overwritten(node, VIDIOC_ENUM_FRAMEINTERVALS, |a| v4l2_frmivalenum {
        index,
        pixel_format,
        width,
        height,
        ..a
    });
    assert_overwritten(node, VIDIOC_ENUMINPUT, |a| v4l2_input { index, ..a });
    assert_overwritten(node, VIDIOC_ENUMSTD, |a| v4l2_standard { index, ..a });
    assert_overwritten(node, VIDIOC_QUERYCTRL, |a| v4l2_queryctrl { id, ..a });
    assert_overwritten(node, VIDIOC_QUERY_EXT_CTRL, |a| v4l2_query_ext_ctrl { id, ..a });
    assert_overwritten(node, VIDIOC_REQBUFS, |a| v4l2_requestbuffers {
        type_,
        memory: MMAP,
        count: 2,
        ..a
    });
    assert_overwritten(node, VIDIOC_QUERYBUF, |a| v4l2_buffer { type_, index, ..a });
    assert_overwritten(&vbctl(), VBIOC_BUS, |a| vb_bus { bus: card.id, ..a });
    assert_overwritten(&vbctl(), VBIOC_NODE, |a| vb_node { unit: card.units[0], ..a });
}

#[test]
fn padding_is_zero() {
    let is_zero = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
    let card = Bus::test_card(0);
    let node = card.open_small();
    let found = node.capabilities();
    for name in [&found.driver[..], &found.card, &found.bus_info] {
        assert!(is_zero(&name[text(name).len()..]));
    }
    assert!(is_zero(bytes_of(&found.reserved)) && is_zero(bytes_of(&status().spare)));

    let format = node.call(VIDIOC_G_FMT, format_request(CAPTURE, SMALL)).unwrap();
    assert!(is_zero(&bytes_of(&format)[4..8]) && is_zero(&bytes_of(&format)[56..]));
    let buffer = Queue::capture(&node, 2).take().buffer;
    assert!(
        [20..24, 40..56, 68..72, 76..88].into_iter().all(|gap| is_zero(&bytes_of(&buffer)[gap]))
    );
    node.subscribe(V4L2_EVENT_CTRL, V4L2_CID_HUE, V4L2_EVENT_SUB_FL_SEND_INITIAL).unwrap();
    let event = node.next_event();
    assert!(
        [4..8, 20..24, 44..72, 100..136].into_iter().all(|gap| is_zero(&bytes_of(&event)[gap]))
    );
}
