// SPDX-License-Identifier: BSD-2-Clause
//! revoke(2), which is how access ends at logout.

use std::time::Duration;

use videobus_tests::*;

#[test]
fn a_revoked_reader_sees_no_more_and_keeps_nobody_out() {
    let camera = Bus::camera(SMALL);
    let (producer, queue, unit) = (camera.live_producer(), camera.capture(), camera.units[1]);
    queue.node.call(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD).unwrap();
    revoke_access(&video_path(unit));

    (1..5).for_each(|_| producer.produce(7));
    assert!(queue.buffers.iter().all(|buffer| number_of(&buffer.bytes()) != Some(7)));
    refused!(queue.dequeue(), ENODEV);
    refused!(queue.node.read_up_to(SMALL_SIZE), ENODEV);
    refused!(queue.node.request_buffers(CAPTURE, MMAP, 2), ENODEV);
    refused!(Mapping::shared(&queue.node, 0, SMALL_SIZE, READ_WRITE), ENODEV);
    assert_eq!(queue.node.poll(libc::POLLIN, Duration::ZERO), libc::POLLERR | libc::POLLHUP);
    assert!(users(unit).is_empty());
    Child::run_as(GUESTS[0], move || drop(Queue::capture(&Node::open(unit), 2).take()));
}

#[test]
fn every_kind_of_sleeper_wakes() {
    // It sends no frames.
    let driver = Driver::submitting();
    let queue = Queue::capture(&driver.open(), 2);
    let member = Node::open_with(driver.unit, libc::O_RDONLY);
    member.get::<vid_format>(VBIOC_RING_JOIN).unwrap();
    let sleepers = [
        Pending::blocked(&queue.node, |n| {
            n.call(VIDIOC_DQBUF, buffer_request(CAPTURE, MMAP, 0)).map(drop)
        }),
        Pending::blocked(&member, |n| n.get::<vb_ring_frame>(VBIOC_RING_TAKE).map(drop)),
        Pending::blocked(&driver.open(), |n| n.get::<v4l2_event>(VIDIOC_DQEVENT).map(drop)),
    ];
    let poller = Pending::blocked(&queue.node, |node| node.poll(libc::POLLIN, 2 * PATIENCE));
    revoke_access(&video_path(driver.unit));
    sleepers.into_iter().for_each(|sleeper| refused!(sleeper.finish(), ENODEV));
    assert_ne!(poller.finish() & libc::POLLERR, 0);
    assert!(driver.requests().iter().any(|request| request.kind == VB_REQUEST_STOP));
}

#[test]
fn a_revoked_producer_makes_way() {
    let camera = Bus::camera(SMALL);
    let (producer, unit) = (camera.live_producer(), camera.units[0]);
    revoke_access(&video_path(unit));
    refused!(producer.write(&numbered(1, SMALL_SIZE)), ENODEV);
    camera.producer().produce(2);
}

#[test]
fn a_classic_capture_ends() {
    let card = Television::bktr();
    let reader = Pending::blocked(&crate::classic::open(&card), |n| n.read_up_to(SMALL_SIZE));
    revoke_access(&card.classic_path);
    refused!(reader.finish(), ENODEV);
    assert!(users(card.driver.unit).is_empty());
}

#[test]
fn revoking_the_control_node_removes_a_userland_device() {
    let mut driver = Driver::submitting();
    let node = driver.open();
    driver.hang();
    driver.node.set_nonblocking(false);
    let asker = Pending::blocked(&driver.node, |n| {
        // It ends only with an error.
        (0..).find_map(|_| n.get::<vb_request>(VBIOC_REQUEST).err())
    });
    revoke_access(CONTROL_PATH);
    assert_eq!(asker.finish(), Some(Errno::ENODEV));
    refused!(node.get::<v4l2_capability>(VIDIOC_QUERYCAP), ENODEV);
    refused!(driver.node.get::<vb_status>(VBIOC_STATUS), ENODEV);
}
