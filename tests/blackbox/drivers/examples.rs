// SPDX-License-Identifier: BSD-2-Clause
//! The examples work as their comments say.

use videobus_tests::*;

use super::{Driver, Side, bus_named, expect_frame};
use crate::programs::assert_compliant;

on_both_sides! {
    the_webcam_in_c_is_compliant
    the_webcam_in_rust_is_compliant
    the_webcam_in_c_follows_its_input_and_params
    the_webcam_in_rust_follows_its_input_and_params
}

fn in_c(side: Side) -> Driver {
    Driver::attach(side, "webcam", "Example webcam", 1)
}

fn in_rust(side: Side) -> Driver {
    Driver::attach(side, "webcam-rs", "Example webcam in Rust", 1)
}

fn the_webcam_in_c_is_compliant(side: Side) {
    assert_compliant(in_c(side).units[0]);
}

fn the_webcam_in_rust_is_compliant(side: Side) {
    assert_compliant(in_rust(side).units[0]);
}

fn the_webcam_in_c_follows_its_input_and_params(side: Side) {
    assert_webcam(in_c(side));
}

fn the_webcam_in_rust_follows_its_input_and_params(side: Side) {
    assert_webcam(in_rust(side));
}

/// Also detaches it in mid-stream.
fn assert_webcam(webcam: Driver) {
    let names: Vec<_> = ports(webcam.bus.bus).into_iter().map(|(name, _)| name).collect();
    assert_eq!(names, ["decoder/camera", "decoder/composite", "usb/buffer"]);
    assert_eq!(webcam.bus.flags & VID_BUS_PHYSICAL, 0);

    let node = webcam.open(0).with_format(CAPTURE, QVGA);
    let queue = Queue::capture(&node, 4);
    let all = |pair: [u8; 4]| {
        move |frame: &[u8]| frame.len() == QVGA.size() && frame.chunks(4).all(|seen| seen == pair)
    };
    expect_frame(&queue, "a grey ramp", |frame| frame[2] == frame[0] + 1 && frame[3] == 128);
    node.set_control(V4L2_CID_CONTRAST, 0).unwrap();
    node.set_control(V4L2_CID_BRIGHTNESS, 200).unwrap();
    expect_frame(&queue, "flat grey", all([200, 128, 200, 128]));
    route(webcam.bus.bus, VB_ROUTE_SELECT, "decoder/composite").unwrap();
    expect_frame(&queue, "flat red", all([200, 128, 200, 192]));

    let name = text(&webcam.bus.name);
    drop(webcam);
    refused!(queue.dequeue(), ENODEV);
    eventually("the bus is gone", || bus_named(&name).is_none());
}

#[test]
fn the_webcam_in_c_is_short() {
    assert!(include_str!("../../../examples/webcam/webcam.c").lines().count() < 200);
}
