// SPDX-License-Identifier: BSD-2-Clause
//! The test card, by its pixels.

use videobus_tests::*;

use crate::formats::{CARD_FOURCCS, input_named};

/// The 75% colour bars.
const BARS: [[u8; 3]; 8] = [
    [191, 191, 191],
    [191, 191, 0],
    [0, 191, 191],
    [0, 191, 0],
    [191, 0, 191],
    [191, 0, 0],
    [0, 0, 191],
    [0, 0, 0],
];
const RED: usize = 5;
/// A row of the grid that has bars and is clear of the inset.
const BAR_ROW: u32 = 30;

/// The colour in the middle of each bar, when they have moved left by `shift` 256ths.
fn bars(shape: Shape, frame: &[u8], shift: u32) -> [[u8; 3]; 8] {
    std::array::from_fn(|bar| {
        let place = (32 * bar as u32 + 16 + 256 - shift % 256) % 256;
        shape.cell(frame, place / 4, BAR_ROW)
    })
}

#[track_caller]
fn assert_bars(shape: Shape, frame: &[u8], shift: u32) {
    let seen = bars(shape, frame, shift);
    let matches = seen.iter().zip(BARS).all(|(&seen, wanted)| is_near(seen, wanted));
    assert!(matches, "{shape:?} moved by {shift} has the bars {seen:?}");
}

/// Checks a frame of the default input, and returns its number.
#[track_caller]
pub fn assert_picture(shape: Shape, frame: &[u8]) -> u32 {
    assert_eq!(frame.len(), shape.size());
    let number = shape.counter(frame);
    assert_bars(shape, frame, number);
    number
}

/// A running card whose bars stand still.
fn still_capture(card: &Bus) -> Queue {
    let node = card.open_small();
    for name in ["main bars", "inset bars"] {
        node.set_control(node.control_named(name), 1).unwrap();
    }
    Queue::capture(&node, 4)
}

/// The bars at each of several values of a knob.
fn bars_with<const N: usize>(knob: u32, values: [i32; N]) -> [[[u8; 3]; 8]; N] {
    let card = Bus::test_card(0);
    let queue = still_capture(&card);
    values.map(|value| {
        assert_eq!(queue.node.set_control(knob, value), Ok(value));
        bars(SMALL, &queue.take_fresh().bytes, 0)
    })
}

#[test]
fn both_controllers_draw_every_format() {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    for unit in card.units {
        for shape in CARD_FOURCCS.map(|fourcc| SMALL.encoded(fourcc)) {
            let queue = Queue::capture(&Node::open(unit).with_format(CAPTURE, shape), 3);
            for _ in 0..3 {
                let frame = queue.take();
                assert!(!frame.is_damaged());
                assert_eq!(assert_picture(shape, &frame.bytes), frame.buffer.sequence);
            }
        }
    }
}

#[test]
fn both_controllers_draw_4k() {
    let (card, shape) = (Bus::test_card(VB_CREATE_ALL_NODES), Shape::new(b"YUYV", 3840, 2160));
    for unit in card.units {
        let node = Node::open(unit).with_format(CAPTURE, shape);
        node.set_interval(CAPTURE, [1, 1]).unwrap();
        assert_picture(shape, &Queue::capture(&node, 2).hold().bytes);
    }
}

#[test]
fn only_the_first_controller_has_a_node_by_default() {
    let card = Bus::test_card(0);
    assert_eq!(card.units[1], VB_NO_UNIT);
    let names: Vec<_> = devices(card.id).iter().map(|device| text(&device.name)).collect();
    assert_eq!(names, ["main", "inset", "encoder", "grabber", "streamer"]);
}

#[test]
fn both_controllers_stream_at_once_in_different_formats() {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    let shapes = [SMALL.encoded(b"RGB3"), QVGA.encoded(b"NV12")];
    let start =
        |i: usize| Queue::capture(&Node::open(card.units[i]).with_format(CAPTURE, shapes[i]), 4);
    let queues = [start(0), start(1)];
    assert_eq!(active_ports(card.id), ["main/camera", "grabber/buffer", "streamer/buffer"]);
    for _ in 0..5 {
        for (queue, shape) in queues.iter().zip(shapes) {
            assert_picture(shape, &queue.take_fresh().bytes);
        }
    }
    queues[0].node.stream_off(CAPTURE).unwrap();
    assert_picture(shapes[1], &queues[1].take_fresh().bytes);
}

#[test]
fn the_bars_move_and_the_counter_shows_lost_frames() {
    let card = Bus::test_card(0);
    let queue = Queue::capture(&card.open_small(), 1);
    let first = queue.hold();
    eventually("frames go by", || counters(card.units[0]).frames > 40);
    queue.enqueue(0).unwrap();
    let later = queue.hold();
    assert!(later.buffer.sequence > 40);
    assert_eq!(assert_picture(SMALL, &later.bytes), later.buffer.sequence);
    assert!(timestamp(&later.buffer) > timestamp(&first.buffer));
}

#[test]
fn brightness_lifts_and_lowers_the_picture() {
    let [dark, normal, bright] = bars_with(V4L2_CID_BRIGHTNESS, [64, 128, 160]);
    assert!(dark[0][0] + 50 < normal[0][0] && normal[0][0] + 25 < bright[0][0]);
    assert!(normal[7] == [0; 3] && bright[7][0] > 25, "black must rise too");
}

#[test]
fn contrast_stretches_the_picture_and_leaves_black() {
    let [flat, normal, steep] = bars_with(V4L2_CID_CONTRAST, [64, 128, 160]);
    assert!(
        is_near(flat[0], [95; 3]) && is_near(normal[0], BARS[0]) && is_near(steep[0], [239; 3])
    );
    assert_eq!([flat[7], steep[7]], [[0; 3]; 2]);
}

#[test]
fn saturation_fades_the_colours_to_grey() {
    let [grey, pale, normal] = bars_with(V4L2_CID_SATURATION, [0, 64, 128]);
    assert!(grey.iter().all(|&[red, green, blue]| red == green && green == blue));
    assert!(grey[RED][0] < pale[RED][0] && pale[RED][0] < normal[RED][0]);
    assert_eq!(grey[0], normal[0]);
}

#[test]
fn hue_turns_the_colours_and_leaves_grey() {
    let turned = bars_with(V4L2_CID_HUE, [0, 120, -120]);
    let strongest = turned.map(|bars| (0..3).max_by_key(|&channel| bars[RED][channel]).unwrap());
    assert_eq!(strongest, [0, 1, 2], "red must become green one way, and blue the other");
    assert!(turned.iter().all(|bars| is_near(bars[0], BARS[0])));
}

#[test]
fn each_input_has_its_own_picture() {
    let card = Bus::test_card(0);
    let queue = still_capture(&card);
    for (name, shift) in [("main composite", 32), ("svideo", 64), ("camera", 0)] {
        queue.node.call(VIDIOC_S_INPUT, input_named(&queue.node, name)).unwrap();
        assert_bars(SMALL, &queue.take_fresh().bytes, shift);
    }
}

#[test]
fn a_second_source_shows_as_an_inset() {
    let card = Bus::test_card(0);
    let queue = still_capture(&card);
    // The inset's second bar lies over the main picture's red one.
    let corner = || SMALL.cell(&queue.take_fresh().bytes, 44, 10);
    assert!(is_near(corner(), BARS[RED]));

    route(card.id, VB_ROUTE_ADD, "inset/composite").unwrap();
    assert!(is_near(corner(), BARS[1]));
    queue.node.call(VIDIOC_S_INPUT, 0u32).unwrap();
    queue.node.set_control(queue.node.control_named("inset Saturation"), 0).unwrap();
    let [red, green, blue] = corner();
    assert!(red == green && green == blue);
    assert_bars(SMALL, &queue.take_fresh().bytes, 0);
    refused!(route(card.id, VB_ROUTE_ADD, "main/composite"), EBUSY);

    route(card.id, VB_ROUTE_REMOVE, "inset/composite").unwrap();
    assert!(is_near(corner(), BARS[RED]));
}

#[test]
fn an_exclusive_port_runs_alone() {
    let card = Bus::test_card(0);
    assert!(active_ports(card.id).is_empty());
    let _node = card.open_small();
    assert_eq!(active_ports(card.id), ["main/camera"]);
    route(card.id, VB_ROUTE_SELECT, "main/svideo").unwrap();
    refused!(route(card.id, VB_ROUTE_ADD, "inset/composite"), EBUSY);
    route(card.id, VB_ROUTE_ADD, "encoder/composite").unwrap();
    assert_eq!(active_ports(card.id), ["main/svideo", "encoder/composite"]);
    refused!(route(card.id, VB_ROUTE_SELECT, "grabber/buffer"), EINVAL);
}
