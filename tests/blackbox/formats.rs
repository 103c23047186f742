// SPDX-License-Identifier: BSD-2-Clause
//! Capabilities, formats, rates, inputs, standards and priority.

use videobus_tests::*;

pub const CARD_FOURCCS: [&[u8; 4]; 9] =
    [b"YUYV", b"UYVY", b"YU12", b"NV12", b"RGB3", b"RGB4", b"BGR4", b"RGBO", b"RGBP"];

pub fn input_named(node: &Node, name: &str) -> u32 {
    node.inputs().iter().find(|input| text(&input.name) == name).expect(name).index
}

#[test]
fn the_standard_nodes_each_have_one_direction() {
    let (capture, output) = (V4L2_CAP_VIDEO_CAPTURE, V4L2_CAP_VIDEO_OUTPUT);
    for (unit, direction) in [(0, capture), (1, output), (2, capture)] {
        let found = Node::open(unit).capabilities();
        let io = V4L2_CAP_STREAMING | V4L2_CAP_READWRITE | V4L2_CAP_EXT_PIX_FORMAT;
        assert_eq!(found.device_caps, direction | io);
        assert_eq!(found.capabilities, found.device_caps | V4L2_CAP_DEVICE_CAPS);
        assert_eq!(text(&found.driver), "videobus");
        assert!(text(&found.bus_info).starts_with("platform:"));
        assert!(!text(&found.card).is_empty() && found.version >> 16 >= 3);
    }
}

#[test]
fn other_ioctls_get_enotty() {
    let node = Node::open(0);
    refused!(node.get::<v4l2_exportbuffer>(VIDIOC_EXPBUF), ENOTTY);
    refused!(node.get::<v4l2_tuner>(VIDIOC_G_TUNER), ENOTTY);
    refused!(node.get::<v4l2_frequency>(VIDIOC_G_FREQUENCY), ENOTTY);
    refused!(node.get::<v4l2_output>(VIDIOC_ENUMOUTPUT), ENOTTY);
    refused!(node.get::<vb_status>(VBIOC_STATUS), ENOTTY);
    refused!(node.get::<u32>(VIDIOC_G_INPUT | 0xff), ENOTTY);
    // The number of G_INPUT, with an argument twice as large.
    refused!(node.get::<u64>(VIDIOC_G_INPUT + (4 << 16)), ENOTTY);
    refused!(Node::open(1).get::<v4l2_input>(VIDIOC_ENUMINPUT), ENOTTY);
    refused!(vbctl().get::<v4l2_capability>(VIDIOC_QUERYCAP), ENOTTY);
}

#[test]
fn every_listed_format_can_be_set_and_is_tightly_packed() {
    let card = Bus::test_card(0);
    let node = Node::open(card.units[0]);
    let listed: Vec<u32> = node.formats(CAPTURE).iter().map(|entry| entry.pixelformat).collect();
    assert_eq!(listed, CARD_FOURCCS.map(|fourcc| u32::from_le_bytes(*fourcc)));
    for fourcc in CARD_FOURCCS {
        let shapes = node.shapes(u32::from_le_bytes(*fourcc));
        assert!(shapes.contains(&Shape::new(fourcc, 3840, 2160)));
        for shape in shapes {
            let set = node.set_format(CAPTURE, shape).unwrap();
            assert_eq!((Shape::from(set), set.sizeimage as usize), (shape, shape.size()));
            let is_planar = matches!(fourcc, b"YU12" | b"NV12");
            let stride = if is_planar { shape.width } else { set.sizeimage / shape.height };
            assert_eq!((set.bytesperline, set.field), (stride, V4L2_FIELD_NONE));
            assert_eq!(bytemuck::bytes_of(&node.format(CAPTURE)), bytemuck::bytes_of(&set));
        }
    }
}

#[test]
fn an_unknown_format_has_no_sizes_and_an_unknown_size_no_intervals() {
    let node = Node::open(0);
    assert!(node.shapes(SMALL.encoded(b"none").fourcc).is_empty());
    assert!(node.intervals(Shape { width: 66, ..SMALL }).is_empty());
    assert!(node.formats(OUTPUT).is_empty());
}

#[test]
fn try_fmt_adjusts_anything_and_changes_nothing() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let nearest = |shape| Shape::from(node.try_format(CAPTURE, shape).unwrap());
    assert_eq!(nearest(Shape::new(b"NV12", 322, 236)), QVGA.encoded(b"NV12"));
    assert_eq!(nearest(Shape::new(b"YUYV", 0, 0)), SMALL);
    assert_eq!(nearest(Shape::new(b"YUYV", u32::MAX, u32::MAX)), Shape::new(b"YUYV", 3840, 2160));
    let substitute = nearest(QVGA.encoded(b"none"));
    assert!(node.shapes(substitute.fourcc).contains(&substitute));
    assert_eq!(Shape::from(node.format(CAPTURE)), SMALL);
}

#[test]
fn the_wrong_buffer_type_is_invalid() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    for type_ in [0, OUTPUT, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE, u32::MAX] {
        for command in [VIDIOC_G_FMT, VIDIOC_TRY_FMT, VIDIOC_S_FMT] {
            refused!(node.call(command, format_request(type_, SMALL)), EINVAL);
        }
        for command in [VIDIOC_G_PARM, VIDIOC_S_PARM] {
            refused!(node.call(command, v4l2_streamparm { type_, ..zeroed() }), EINVAL);
        }
    }
}

#[test]
fn the_format_outlasts_the_descriptor() {
    let card = Bus::test_card(0);
    drop(card.open_small());
    assert_eq!(Shape::from(Node::open(card.units[0]).format(CAPTURE)), SMALL);
}

#[test]
fn s_parm_takes_the_nearest_listed_interval() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    assert_eq!(node.parameters(CAPTURE).capability, V4L2_CAP_TIMEPERFRAME);
    let listed = node.intervals(SMALL);
    assert!(listed.contains(&[1, 30]) && listed.contains(&[1, 60]));
    for &interval in &listed {
        assert_eq!(node.set_interval(CAPTURE, interval), Ok(interval));
        assert_eq!(node.interval(CAPTURE), interval);
    }
    assert_eq!(node.set_interval(CAPTURE, [1001, 30_000]), Ok([1, 30]));
    assert_eq!(node.set_interval(CAPTURE, [1, u32::MAX]), Ok([1, 60]));
    for nonsense in [[0, 0], [1, 0], [0, 1]] {
        assert!(listed.contains(&node.set_interval(CAPTURE, nonsense).unwrap()));
    }
}

#[test]
fn frames_come_no_faster_than_the_rate() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    node.set_interval(CAPTURE, [1, 5]).unwrap();
    let start = now();
    let queue = Queue::capture(&node, 4);
    let fourth = queue.take_until("four frames", |frame| frame.buffer.sequence >= 3);
    assert!((timestamp(&fourth.buffer) - start).as_millis() >= 599);
}

#[test]
fn inputs_are_the_sources_of_the_bus() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let names: Vec<_> = node.inputs().iter().map(|input| text(&input.name)).collect();
    assert_eq!(names, ["camera", "main composite", "svideo", "inset composite"]);
    assert_eq!(node.get(VIDIOC_G_INPUT), Ok(0u32));
    for (index, port) in [(1u32, "main/composite"), (3, "inset/composite"), (2, "main/svideo")] {
        node.call(VIDIOC_S_INPUT, index).unwrap();
        assert_eq!(node.get(VIDIOC_G_INPUT), Ok(index));
        assert_eq!(active_ports(card.id), [port]);
    }
    refused!(node.call(VIDIOC_S_INPUT, 4u32), EINVAL);
    assert_eq!(node.get(VIDIOC_G_INPUT), Ok(2u32));
}

#[test]
fn only_analogue_inputs_have_standards() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    refused!(node.get::<u64>(VIDIOC_G_STD), ENOTTY);
    refused!(node.get::<v4l2_standard>(VIDIOC_ENUMSTD), ENOTTY);

    let input = node.inputs()[input_named(&node, "svideo") as usize];
    assert_eq!(input.capabilities, V4L2_IN_CAP_STD);
    node.call(VIDIOC_S_INPUT, input.index).unwrap();
    let entry = |index| node.call(VIDIOC_ENUMSTD, v4l2_standard { index, ..zeroed() });
    let standards = enumerate(Errno::EINVAL, entry);
    assert_eq!(standards.iter().fold(0, |all, standard| all | standard.id), input.std);
    for standard in standards {
        node.call(VIDIOC_S_STD, standard.id).unwrap();
        assert_eq!(node.get(VIDIOC_G_STD), Ok(standard.id));
        let is_ntsc = standard.id & u64::from(VID_STD_NTSC) != 0;
        let wanted = if is_ntsc { (525, [1001, 30_000]) } else { (625, [1, 25]) };
        assert_eq!((standard.framelines, view::<[u32; 2], _>(&standard.frameperiod)), wanted);
    }
    let detected: u64 = node.get(VIDIOC_QUERYSTD).unwrap();
    assert!(detected != 0 && detected & !input.std == 0);
    refused!(node.call(VIDIOC_S_STD, 0u64), EINVAL);

    node.call(VIDIOC_S_STD, u64::from(VID_STD_PAL)).unwrap();
    node.request_buffers(CAPTURE, MMAP, 2).unwrap();
    refused!(node.call(VIDIOC_S_STD, u64::from(VID_STD_NTSC)), EBUSY);
    node.call(VIDIOC_S_STD, u64::from(VID_STD_PAL)).unwrap();
}

#[test]
fn a_higher_priority_keeps_others_from_changing_anything() {
    let card = Bus::test_card(0);
    let (recorder, other) = (card.open_small(), Node::open(card.units[0]));
    assert_eq!(other.get(VIDIOC_G_PRIORITY), Ok(V4L2_PRIORITY_DEFAULT));
    for invalid in [V4L2_PRIORITY_UNSET, V4L2_PRIORITY_RECORD + 1] {
        refused!(recorder.call(VIDIOC_S_PRIORITY, invalid), EINVAL);
    }
    recorder.call(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD).unwrap();
    assert_eq!(other.get(VIDIOC_G_PRIORITY), Ok(V4L2_PRIORITY_RECORD));

    refused!(other.call(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD), EBUSY);
    refused!(other.set_format(CAPTURE, QVGA), EBUSY);
    refused!(other.set_interval(CAPTURE, [1, 5]), EBUSY);
    refused!(other.call(VIDIOC_S_INPUT, 1u32), EBUSY);
    refused!(other.set_control(V4L2_CID_HUE, 1), EBUSY);
    refused!(other.request_buffers(CAPTURE, MMAP, 2), EBUSY);
    refused!(route(card.id, VB_ROUTE_SELECT, "main/svideo"), EBUSY);
    assert_eq!(other.control(V4L2_CID_HUE), Ok(0));
    other.try_format(CAPTURE, QVGA).unwrap();
    assert_eq!(recorder.set_control(V4L2_CID_HUE, 1), Ok(1));

    drop(recorder);
    assert_eq!(other.get(VIDIOC_G_PRIORITY), Ok(V4L2_PRIORITY_DEFAULT));
    other.with_format(CAPTURE, QVGA);
}

#[test]
fn a_background_descriptor_yields_to_any_other() {
    let card = Bus::test_card(0);
    let background = card.open_small();
    background.call(VIDIOC_S_PRIORITY, V4L2_PRIORITY_BACKGROUND).unwrap();
    let other = Node::open(card.units[0]);
    refused!(background.set_control(V4L2_CID_HUE, 1), EBUSY);
    drop(other);
    assert_eq!(background.set_control(V4L2_CID_HUE, 1), Ok(1));
}
