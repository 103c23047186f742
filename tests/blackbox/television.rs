// SPDX-License-Identifier: BSD-2-Clause
//! What V4L2 has for television cards: tuners, audio inputs, fields, cropping and VBI.

use videobus_tests::*;

const TUNER_INPUT: u32 = 3;

fn selection(node: &Node, command: u32, target: u32, rect: [i32; 4]) -> Result<[i32; 4]> {
    let request = v4l2_selection { type_: CAPTURE, target, r: store(rect), ..zeroed() };
    node.call(command, request).map(|answer| view(&answer.r))
}

fn crop(node: &Node, rect: [i32; 4]) -> Result<[i32; 4]> {
    selection(node, VIDIOC_S_SELECTION, V4L2_SEL_TGT_CROP, rect)
}

fn current_crop(node: &Node) -> [i32; 4] {
    selection(node, VIDIOC_G_SELECTION, V4L2_SEL_TGT_CROP, [0; 4]).unwrap()
}

fn set_size(node: &Node, width: u32, height: u32, field: u32) -> (u32, u32, u32) {
    let fmt = store(v4l2_pix_format { width, height, field, ..node.format(CAPTURE) });
    let taken = node.call(VIDIOC_S_FMT, v4l2_format { type_: CAPTURE, fmt, ..zeroed() }).unwrap();
    let taken: v4l2_pix_format = view(&taken.fmt);
    (taken.width, taken.height, taken.field)
}

/// Returns the frequency that was taken.
fn tune(node: &Node, frequency: u32) -> Result<u32> {
    node.tune(frequency).map(|()| node.frequency().unwrap())
}

fn open_vbi(card: &Television) -> Node {
    Node::open_path(&card.vbi_path(), libc::O_RDWR).unwrap()
}

#[test]
fn the_tuner_takes_frequencies_within_its_range() {
    let card = Television::bktr();
    let node = card.driver.open();
    assert_eq!(node.inputs()[TUNER_INPUT as usize].type_, V4L2_INPUT_TYPE_TUNER);
    assert_eq!(tune(&node, 175 * 16 + 4), Ok(175 * 16 + 4));
    assert_eq!(card.last_param(), 175_250_000);
    assert_eq!(tune(&node, 0), Ok(44 * 16));
    assert_eq!(tune(&node, u32::MAX), Ok(958 * 16));
}

#[test]
fn the_tuner_and_querystd_report_the_signal() {
    let card = Television::bktr();
    let node = card.driver.open();
    node.call(VIDIOC_S_INPUT, TUNER_INPUT).unwrap();
    for (signal, strength) in [(Some(PAL), 65_535), (None, 0)] {
        card.receive(signal);
        assert_eq!(node.get::<v4l2_tuner>(VIDIOC_G_TUNER).unwrap().signal, strength);
        assert_eq!(node.get(VIDIOC_QUERYSTD), Ok(signal.unwrap_or(0)));
    }
}

#[test]
fn audio_modes_and_inputs_reach_the_driver() {
    let card = Television::bktr();
    let node = card.driver.open();
    node.call(VIDIOC_S_TUNER, v4l2_tuner { audmode: V4L2_TUNER_MODE_LANG2, ..zeroed() }).unwrap();
    assert_eq!(node.get::<v4l2_tuner>(VIDIOC_G_TUNER).unwrap().audmode, V4L2_TUNER_MODE_STEREO);
    node.call(VIDIOC_S_AUDIO, v4l2_audio { index: 2, ..zeroed() }).unwrap();
    assert_eq!(card.last_param(), 2);
    assert_eq!(text(&node.get::<v4l2_audio>(VIDIOC_G_AUDIO).unwrap().name), "internal");
    refused!(node.call(VIDIOC_S_AUDIO, v4l2_audio { index: 3, ..zeroed() }), EINVAL);
    assert_eq!(node.control(V4L2_CID_AUDIO_MUTE), Ok(1));
}

#[test]
fn other_cards_have_none_of_this() {
    let card = Driver::borrowing();
    let node = card.open();
    assert_eq!(node.capabilities().device_caps & (V4L2_CAP_TUNER | V4L2_CAP_AUDIO), 0);
    refused!(tune(&node, 1000), ENOTTY);
    refused!(node.get::<v4l2_audio>(VIDIOC_G_AUDIO), ENOTTY);
    refused!(crop(&node, [0, 0, 32, 32]), ENOTTY);
}

#[test]
fn one_field_has_half_the_lines() {
    let card = Television::bktr();
    let node = card.driver.open();
    assert_eq!(set_size(&node, 640, 480, V4L2_FIELD_ANY), (640, 480, V4L2_FIELD_INTERLACED));
    assert_eq!(set_size(&node, 640, 480, V4L2_FIELD_BOTTOM), (640, 240, V4L2_FIELD_BOTTOM));
    let queue = Queue::capture(&node, 2);
    card.send(1);
    assert_eq!(queue.hold().buffer.field, V4L2_FIELD_BOTTOM);
}

#[test]
fn of_a_crop_and_a_size_the_later_wins() {
    let card = Television::bktr();
    let node = card.driver.open();
    assert_eq!(current_crop(&node), [0, 0, SAMPLES as i32, 480]);
    assert_eq!(crop(&node, [401, 101, 200, 100]), Ok([400, 100, 200, 100]));
    assert_eq!(Shape::from(node.format(CAPTURE)), Shape::new(b"UYVY", 200, 100));
    assert_eq!(set_size(&node, 400, 100, V4L2_FIELD_TOP), (400, 100, V4L2_FIELD_TOP));
    assert_eq!(current_crop(&node), [300, 50, 400, 200]);

    let _queue = Queue::capture(&node, 2);
    let start = card.driver.requests().into_iter().find(|r| r.kind == VB_REQUEST_START).unwrap();
    assert_eq!(view::<[i32; 4], _>(&start.format.vf_crop), [300, 50, 400, 200]);
    refused!(crop(&node, [0, 0, 400, 200]), EBUSY);
}

#[test]
fn a_crop_stays_within_the_picture() {
    let card = Television::bktr();
    let node = card.driver.open();
    assert_eq!(crop(&node, [-5, i32::MAX, i32::MAX, 0]), Ok([0, 464, SAMPLES as i32, 16]));
    let (type_, flags, r) = (CAPTURE, V4L2_SEL_FLAG_GE, store([0, 0, 2000, 100]));
    refused!(node.call(VIDIOC_S_SELECTION, v4l2_selection { type_, flags, r, ..zeroed() }), ERANGE);
    node.call(VIDIOC_S_CROP, v4l2_crop { type_, c: store([2, 4, 64, 48]) }).unwrap();
    assert_eq!(current_crop(&node), [2, 4, 64, 48]);
}

#[test]
fn a_new_standard_brings_its_own_picture_and_rate() {
    let card = Television::bktr();
    let node = card.driver.open();
    crop(&node, [0, 0, 200, 100]).unwrap();
    node.set_interval(CAPTURE, [1, 5]).unwrap();
    node.call(VIDIOC_S_STD, PAL).unwrap();
    assert_eq!(current_crop(&node), [0, 0, SAMPLES as i32, 576]);
    assert_eq!(node.interval(CAPTURE), [1, 25]);
    let limits = node.call(VIDIOC_CROPCAP, v4l2_cropcap { type_: CAPTURE, ..zeroed() }).unwrap();
    assert_eq!(view::<[u32; 2], _>(&limits.pixelaspect), [5, 4]);
}

#[test]
fn vbi_has_a_node_of_its_own_and_follows_the_standard() {
    let card = Television::bktr();
    let (vbi, pictures) = (open_vbi(&card), card.driver.open());
    assert_eq!(vbi.capabilities().bus_info, pictures.capabilities().bus_info);
    pictures.call(VIDIOC_S_STD, PAL).unwrap();
    let format = vbi.call(VIDIOC_G_FMT, v4l2_format { type_: VBI, ..zeroed() }).unwrap();
    let format: v4l2_vbi_format = view(&format.fmt);
    assert_eq!((format.start, format.count, format.samples_per_line), ([7, 320], [12, 12], 2048));

    let queues = [Queue::new(&vbi, VBI, MMAP, 2).started(), Queue::capture(&pictures, 2)];
    card.send_to(card.vbi_unit, 5, 0);
    card.send(6);
    assert_eq!(queues.each_ref().map(|queue| queue.hold().number()), [Some(5), Some(6)]);
}

#[test]
fn vbi_is_shared_and_blanked_like_pictures() {
    let card = Television::new(VID_BUS_PHYSICAL, VID_STREAM_BKTR);
    let (_frames, unit) = (card.broadcast(7), card.vbi_unit - VB_UNIT_VBI);
    let read = move || {
        let node = Node::open_path(&format!("/dev/vbi{unit}"), libc::O_RDONLY).unwrap();
        node.read_up_to(1 << 20).unwrap()
    };
    let _off = Override::new(RECORD, 0);
    assert_eq!(read(), vec![0; 2048 * 20]);

    let _on = Override::new(RECORD, 1);
    let queue = Queue::new(&open_vbi(&card), VBI, MMAP, 2).started();
    Child::run(move || assert_eq!(number_of(&read()), Some(7)));
    assert_eq!(queue.hold().number(), Some(7));
}

#[test]
fn faults_are_counted() {
    let card = Television::bktr();
    let _queue = Queue::capture(&card.driver.open(), 2);
    for fault in [VID_FAULT_FIFO, VID_FAULT_DMA, VID_FAULT_FIFO] {
        card.report(fault).unwrap();
    }
    refused!(card.report(3), EINVAL);
    let counted = counters(card.driver.unit);
    assert_eq!((counted.fifo_errors, counted.dma_errors), (2, 1));
}

#[test]
fn senseless_streams_are_refused() {
    let driver = Driver::attach(0);
    let device = driver.add_device("controller", &[port("buffer", VID_PORT_OUTPUT)], &[]).unwrap();
    let ([vbi, _], plain) = (vbi_modes(), mode(SMALL));
    let vbi = vid_mode { vm_standards: 0, ..vbi };
    for (flags, modes) in [
        (0, &[vbi, plain][..]),
        (0, &[vid_mode { vm_fourcc: SMALL.fourcc, ..vbi }]),
        (0, &[vid_mode { vm_source_width: 62, vm_source_height: 48, ..plain }]),
        (0, &[vid_mode { vm_source_width: 64, ..plain }]),
        (VID_STREAM_BKTR, &[vbi]),
        (VID_STREAM_BKTR | VID_STREAM_METEOR, &[plain]),
    ] {
        refused!(driver.add_stream(device, flags, modes), EINVAL);
    }
    driver.add_stream(device, 0, &[vbi]).unwrap();
}

#[test]
fn both_nodes_are_compliant() {
    need!(has_program("v4l2-compliance"));
    let card = Television::bktr();
    set_size(&card.driver.open(), 64, 48, V4L2_FIELD_ANY);
    let _frames = card.broadcast(1);
    let pictures = (format!("-d {}", video_path(card.driver.unit)), "Cropping");
    for (node, own_test) in [pictures, (format!("-V {}", card.vbi_path()), "read/write")] {
        let tests = ["VIDIOC_G/S_FREQUENCY", "VIDIOC_G/S_AUDIO", own_test];
        assert_compliance(&format!("{node} -s5"), &tests);
    }
}

#[test]
fn a_second_program_that_is_offered_conversions_finds_the_node_compliant() {
    need!(has_program("v4l2-compliance"));
    let card = Television::bktr();
    vbctl().call(VBIOC_CONVERT, vb_choice { bus: card.driver.bus, value: 1, ..zeroed() }).unwrap();
    let first = card.driver.open();
    set_size(&first, 64, 48, V4L2_FIELD_ANY);
    let (unit, _queue) = (card.driver.unit, Queue::capture(&first, 2));
    let _second = Child::ready(move |parent| {
        let _queue = Queue::capture(&Node::open(unit).with_format(CAPTURE, QVGA), 2);
        parent.ask(0);
    });
    assert_compliance(&format!("-d {}", video_path(unit)), &["VIDIOC_S_FMT"]);
    assert_eq!(current_crop(&first), [0, 0, SAMPLES as i32, 480]);
}
