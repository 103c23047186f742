// SPDX-License-Identifier: BSD-2-Clause
//! The shared ring of read-only readers.

use videobus_tests::*;

#[test]
fn joining_takes_an_idle_read_only_descriptor_of_a_capture_node() {
    let camera = Bus::camera(SMALL);
    let join = |node: &Node| node.get::<vid_format>(VBIOC_RING_JOIN);
    refused!(join(&camera.reader()), EACCES);
    refused!(join(&Node::open_with(camera.units[0], libc::O_RDONLY)), EINVAL);
    refused!(camera.reader().get::<vb_ring_frame>(VBIOC_RING_TAKE), EINVAL);

    let member = Ring::join(camera.units[1]);
    assert_eq!((member.format.vf_fourcc, member.format.vf_size), (SMALL.fourcc, SMALL_SIZE as u32));
    refused!(join(&member.node), EBUSY);
    refused!(member.node.request_buffers(CAPTURE, MMAP, 2), EBUSY);
    refused!(member.node.read_up_to(SMALL_SIZE), EBUSY);
    assert_eq!(users(camera.units[1])[0].access, VB_ACCESS_RING);
}

#[test]
fn members_in_different_processes_see_the_very_same_buffer() {
    let driver = Driver::borrowing();
    let unit = driver.unit;
    let other = Child::ready(move |parent| {
        let member = Ring::join(unit);
        parent.send(0);
        loop {
            let (frame, mapping) = member.take();
            assert_eq!(number_of(&mapping.bytes()), Some(frame.sequence));
            parent.send(frame.buffer as u32);
        }
    });
    let member = Ring::join(unit);
    for number in 0..20 {
        driver.render(number).unwrap();
        let (frame, mapping) = member.take();
        assert_eq!((number_of(&mapping.bytes()), frame.sequence), (Some(number), number));
        assert_eq!(other.receive(), frame.buffer as u32);
    }
    assert_eq!(counters(unit).copied_bytes, 0);
}

#[test]
fn the_ring_cannot_be_written_even_with_mprotect() {
    let driver = Driver::borrowing();
    let member = Ring::join(driver.unit);
    driver.render(1).unwrap();
    let (frame, mut mapping) = member.take();
    refused!(mapping.make_writable(), EACCES);
    refused!(Mapping::shared(&member.node, frame.offset, SMALL_SIZE, READ_WRITE), EACCES);
    let writable = driver.open();
    refused!(Mapping::shared(&writable, frame.offset, SMALL_SIZE, READ_WRITE), EINVAL);
    assert_eq!(number_of(&mapping.bytes()), Some(1));
}

#[test]
fn take_waits_for_a_new_frame() {
    let driver = Driver::borrowing();
    let member = Ring::join(driver.unit);
    let take = |node: &Node| node.get::<vb_ring_frame>(VBIOC_RING_TAKE).map(|frame| frame.sequence);
    let waiting = Pending::blocked(&member.node, take);
    driver.render(1).unwrap();
    assert_eq!(waiting.finish(), Ok(0));
    member.node.call(VBIOC_RING_RELEASE, ()).unwrap();
    assert_eq!(member.node.poll(libc::POLLIN, MOMENT), 0);
    member.node.set_nonblocking(true);
    refused!(take(&member.node), EAGAIN);
}

#[test]
fn a_stalled_member_keeps_its_frame_and_delays_nobody() {
    let driver = Driver::borrowing();
    let [stalled, keen] = [driver.unit; 2].map(Ring::join);
    driver.render(0).unwrap();
    let (_, held) = stalled.take();
    assert_eq!(keen.take_number(), Some(0));
    for number in 1..=100 {
        driver.render(number).unwrap();
        assert_eq!(keen.take_number(), Some(number));
    }
    assert_eq!(number_of(&held.bytes()), Some(0));
    let (frame, mapping) = stalled.take();
    assert!(frame.sequence > 90);
    assert_eq!(number_of(&mapping.bytes()), Some(frame.sequence));
}

#[test]
fn one_who_leaves_sees_no_later_frame_and_the_others_lose_none() {
    let driver = Driver::borrowing();
    let [leaver, stayer] = [driver.unit; 2].map(Ring::join);
    let mut kept = Vec::new();
    for number in 0..20 {
        driver.render(number).unwrap();
        kept.push(leaver.take().1);
        assert_eq!(stayer.take_number(), Some(number));
    }
    let before: Vec<_> = kept.iter().map(Mapping::bytes).collect();
    drop(leaver);
    for number in 20..60 {
        driver.render(number).unwrap();
        assert_eq!(stayer.take_number(), Some(number));
    }
    assert!(kept.iter().map(Mapping::bytes).eq(before));
}

#[test]
fn a_frame_under_way_when_a_member_leaves_is_the_last_that_it_can_see() {
    let driver = Driver::submitting();
    let [leaver, stayer] = [driver.unit; 2].map(Ring::join);
    let mut kept = Vec::new();
    for number in 0..20 {
        driver.submit_frame(number);
        kept.push(leaver.take().1);
    }
    let frame = numbered(20, SMALL_SIZE);
    driver.submit(0, 0, &frame[..100]).unwrap();
    drop(leaver);
    driver.submit(0, VID_FRAME_END, &frame[100..]).unwrap();
    eventually("the frame arrives whole", || stayer.take_number() == Some(20));
    (21..60).for_each(|number| driver.submit_frame(number));
    assert!(kept.iter().all(|mapping| number_of(&mapping.bytes()).is_none_or(|seen| seen <= 20)));
}

#[test]
fn a_ring_and_a_v4l2_reader_share_a_camera() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    let member = Ring::join(camera.units[1]);
    assert_eq!(producer.readers(), 2);
    for number in 1..=20 {
        producer.produce(number);
        queue.expect(number);
        eventually("the ring has the frame", || is_expected(&member.take().1.bytes(), number));
    }
}
