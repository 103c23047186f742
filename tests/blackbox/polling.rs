// SPDX-License-Identifier: BSD-2-Clause
//! A poll starts a capture in case a `read()` follows. That must change no later ioctl.

use std::time::Duration;

use videobus_tests::*;

fn polled(node: Node) -> Node {
    node.poll(libc::POLLIN, Duration::ZERO);
    assert_eq!(node.readers(), 1);
    node
}

#[test]
fn the_rate_can_still_change() {
    let card = Bus::test_card(0);
    let node = polled(card.open_small());
    assert_eq!(node.set_interval(CAPTURE, [1, 15]), Ok([1, 15]));
    assert_eq!(node.read_up_to(SMALL_SIZE).unwrap().len(), SMALL_SIZE);
    // A real capture does keep its rate.
    assert_eq!(node.set_interval(CAPTURE, [1, 5]), Ok([1, 15]));
}

#[test]
fn the_standard_can_still_change() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    node.call(VIDIOC_S_INPUT, 1u32).unwrap();
    let node = polled(node);
    node.call(VIDIOC_S_STD, HOST_STD_PAL).unwrap();
    assert_eq!(node.get(VIDIOC_G_STD), Ok(HOST_STD_PAL));
    node.read_up_to(SMALL_SIZE).unwrap();
    refused!(node.call(VIDIOC_S_STD, HOST_STD_NTSC), EBUSY);
}

#[test]
fn no_frame_of_the_old_input_is_left_to_read() {
    let card = Bus::test_card(0);
    let node = polled(card.open_small());
    node.call(VIDIOC_S_INPUT, 1u32).unwrap();
    assert_eq!(node.readers(), 0);
}

#[test]
fn a_crop_that_keeps_the_size_reaches_the_driver() {
    let driver = Driver::attach(0);
    let buffer = port("buffer", VID_PORT_OUTPUT);
    let device = driver.add_device("card", &[buffer], &[]).unwrap();
    let croppable = vid_mode { vm_source_width: 640, vm_source_height: 480, ..mode(SMALL) };
    let node = polled(Node::open(driver.add_stream(device, 0, &[croppable]).unwrap()));
    let c = v4l2_rect { left: 100, top: 100, width: 320, height: 240 };
    node.call(VIDIOC_S_CROP, v4l2_crop { type_: CAPTURE, c }).unwrap();
    polled(node);
    let mut starts = driver.requests().into_iter().filter(|asked| asked.kind == VB_REQUEST_START);
    assert_eq!(starts.next_back().unwrap().format.vf_crop.vr_left, 100);
}

#[test]
fn nor_does_it_hinder_another_descriptor_of_the_process() {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    let node = card.open_small();
    node.call(VIDIOC_S_INPUT, 1u32).unwrap();
    let _on_the_other_node = polled(Node::open(card.units[1]));
    node.call(VIDIOC_S_STD, HOST_STD_PAL).unwrap();
    let twin = polled(Node::open(card.units[0]));
    assert_eq!(node.set_interval(CAPTURE, [1, 15]), Ok([1, 15]));
    let _twin = polled(twin);
    assert_eq!(node.request_buffers(CAPTURE, MMAP, 2), Ok(2));
}

#[test]
fn its_buffers_are_not_counted() {
    let card = Bus::test_card(0);
    let format = v4l2_format { type_: CAPTURE, ..zeroed() };
    let probe = v4l2_create_buffers { memory: MMAP, format, ..zeroed() };
    assert_eq!(polled(card.open_small()).call(VIDIOC_CREATE_BUFS, probe).unwrap().index, 0);
}
