// SPDX-License-Identifier: BSD-2-Clause
//! `read()`.

use std::io::IoSliceMut;

use videobus_tests::*;

use crate::testcard::assert_picture;

/// A reader whose stream is running, with no frame yet.
pub fn started_reader(driver: &Driver) -> Node {
    let node = Node::open_with(driver.unit, libc::O_RDONLY | libc::O_NONBLOCK);
    refused!(node.read_up_to(1), EAGAIN);
    node
}

#[test]
fn read_starts_the_stream_and_gives_one_frame_a_call() {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    for unit in card.units {
        let node = Node::open(unit).with_format(CAPTURE, SMALL);
        let read = || assert_picture(SMALL, &node.read_up_to(3 * SMALL_SIZE).unwrap());
        let numbers = [read(), read(), read(), read(), read(), read()];
        assert!(numbers.is_sorted_by(|earlier, later| earlier < later));
        drop(node);
        assert_eq!(node_info(unit).flags & VB_NODE_STREAMING, 0);
    }
}

#[test]
fn short_reads_continue_a_frame_and_never_cross_into_the_next() {
    let driver = Driver::borrowing();
    let node = started_reader(&driver);
    for piece in [1000, SMALL_SIZE - 1, SMALL_SIZE / 2] {
        (1..=2).for_each(|number| driver.render(number).unwrap());
        for number in 1..=2 {
            for wanted in numbered(number, SMALL_SIZE).chunks(piece) {
                assert_eq!(node.poll(libc::POLLIN, MOMENT), libc::POLLIN);
                assert_eq!(node.read_up_to(piece).unwrap(), wanted);
            }
        }
        refused!(node.read_up_to(piece), EAGAIN);
    }
}

#[test]
fn a_half_read_frame_survives_any_number_of_later_ones() {
    let driver = Driver::submitting();
    let node = started_reader(&driver);
    driver.submit_frame(1);
    let mut frame = node.read_up_to(100).unwrap();
    (2..50).for_each(|number| driver.submit_frame(number));
    frame.extend(node.read_up_to(SMALL_SIZE).unwrap());
    assert_eq!(frame, numbered(1, SMALL_SIZE));
}

#[test]
fn readv_scatters_one_frame() {
    let driver = Driver::borrowing();
    let node = started_reader(&driver);
    (1..=2).for_each(|number| driver.render(number).unwrap());
    let mut bytes = vec![0; 2 * SMALL_SIZE];
    let mut pieces: Vec<_> = bytes.chunks_mut(2500).map(IoSliceMut::new).collect();
    assert_eq!(node.read_vectored(&mut pieces), Ok(SMALL_SIZE));
    assert_eq!(number_of(&bytes[..SMALL_SIZE]), Some(1));
}

#[test]
fn an_empty_or_faulting_read_loses_nothing() {
    let driver = Driver::borrowing();
    let node = started_reader(&driver);
    driver.render(1).unwrap();
    assert_eq!(node.read(&mut []), Ok(0));
    refused!(node.read_to_nowhere(SMALL_SIZE), EFAULT);
    assert_eq!(node.read_up_to(SMALL_SIZE), Ok(numbered(1, SMALL_SIZE)));
}

#[test]
fn read_leaves_out_damaged_frames() {
    let driver = Driver::submitting();
    let node = started_reader(&driver);
    driver.submit_frame(0);
    driver.submit(1, VID_FRAME_END, &numbered(1, 100)).unwrap();
    driver.submit_frame(2);
    for number in [0, 2] {
        assert_eq!(node.read_up_to(SMALL_SIZE), Ok(numbered(number, SMALL_SIZE)));
    }
}

#[test]
fn read_and_streaming_exclude_each_other() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    node.request_buffers(CAPTURE, MMAP, 2).unwrap();
    refused!(node.read_up_to(SMALL_SIZE), EBUSY);
    node.request_buffers(CAPTURE, MMAP, 0).unwrap();
    node.read_up_to(SMALL_SIZE).unwrap();
    refused!(node.request_buffers(CAPTURE, MMAP, 2), EBUSY);
    refused!(node.call(VIDIOC_QBUF, buffer_request(CAPTURE, MMAP, 0)), EBUSY);
    refused!(node.stream_on(CAPTURE), EBUSY);
    refused!(node.set_format(CAPTURE, QVGA), EBUSY);
}

#[test]
fn a_node_moves_frames_one_way_only() {
    let camera = Bus::camera(SMALL);
    refused!(camera.producer().read_up_to(SMALL_SIZE), EINVAL);
    refused!(camera.reader().write(&numbered(1, SMALL_SIZE)), EINVAL);
    let read_only = Node::open_with(camera.units[0], libc::O_RDONLY);
    refused!(read_only.write(&numbered(1, SMALL_SIZE)), EBADF);
}
