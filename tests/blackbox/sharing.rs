// SPDX-License-Identifier: BSD-2-Clause
//! Several processes, and several users, on one camera.

use videobus_tests::*;

use crate::testcard::assert_picture;

const FRAMES: u32 = 100;

/// For each number that it is sent, takes that frame and no other.
pub fn attentive_reader(unit: u32) -> Child {
    Child::ready(move |parent| {
        let queue = Queue::capture(&Node::open(unit), VID_MAX_BUFFERS);
        parent.send(0);
        loop {
            queue.expect(parent.receive());
            parent.send(0);
        }
    })
}

/// Never dequeues a frame.
pub fn stalled_reader(unit: u32) -> Child {
    Child::ready(move |parent| {
        let _queue = Queue::capture(&Node::open(unit), 2);
        parent.ask(0);
    })
}

/// Overwrites all its buffers for ever, queued or not.
fn scribbling_reader(unit: u32) -> Child {
    Child::ready(move |parent| {
        let queue = Queue::capture(&Node::open(unit), 2);
        parent.send(0);
        loop {
            queue.buffers.iter().for_each(|buffer| buffer.write(&[0x5a; SMALL_SIZE]));
            if queue.is_ready(std::time::Duration::ZERO) {
                queue.take();
            }
            std::thread::yield_now();
        }
    })
}

/// Has `deliver` send frames from 1 upwards, and each of the attentive `readers` take them.
pub fn feed(readers: &[Child], frames: u32, deliver: impl Fn(u32)) {
    for number in 1..=frames {
        deliver(number);
        readers.iter().for_each(|reader| reader.send(number));
        for reader in readers {
            reader.receive();
        }
    }
}

/// The unruly two come first, where a copy from one reader to the next would start.
fn share_among_eight(unit: u32, deliver: impl Fn(u32)) {
    let unruly = [scribbling_reader(unit), stalled_reader(unit)];
    let attentive = [unit; 6].map(attentive_reader);
    assert_eq!(Node::open(unit).readers(), 8);
    feed(&attentive, FRAMES, deliver);
    let stalled = users(unit).into_iter().find(|user| user.pid == unruly[1].pid).unwrap();
    assert!(stalled.drops >= u64::from(FRAMES) - 2);
    unruly.into_iter().for_each(Child::kill);
}

#[test]
fn six_of_eight_get_every_frame_of_a_camera() {
    let camera = Bus::camera(SMALL);
    let producer = camera.live_producer();
    share_among_eight(camera.units[1], |number| producer.produce(number));
}

#[test]
fn six_of_eight_get_every_frame_of_a_driver_that_borrows() {
    let driver = Driver::borrowing();
    share_among_eight(driver.unit, |number| driver.render(number).unwrap());
}

#[test]
fn six_of_eight_get_every_frame_of_a_driver_that_submits() {
    let driver = Driver::submitting();
    share_among_eight(driver.unit, |number| driver.submit_frame(number));
}

#[test]
fn a_slow_reader_sees_a_gap_in_the_sequence() {
    let driver = Driver::borrowing();
    let readers = [attentive_reader(driver.unit)];
    let slow = Queue::capture(&driver.open(), 2);
    feed(&readers, 10, |number| driver.render(number).unwrap());
    let take = || Some(slow.take()).map(|frame| (frame.number(), frame.buffer.sequence));
    assert_eq!([take(), take()], [Some((Some(1), 0)), Some((Some(2), 1))]);
    driver.render(11).unwrap();
    assert_eq!(take(), Some((Some(11), 10)));
    assert_eq!(counters(driver.unit).drops, 8);
}

#[test]
fn a_latecomer_shares_the_current_format() {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    for unit in card.units {
        let first = Queue::capture(&Node::open(unit).with_format(CAPTURE, SMALL), 4);
        Child::run(move || {
            let node = Node::open(unit);
            assert_eq!((node.formats(CAPTURE).len(), node.shapes(SMALL.fourcc)), (1, vec![SMALL]));
            assert_eq!(Shape::from(node.set_format(CAPTURE, QVGA).unwrap()), SMALL);
            assert_eq!(node.set_interval(CAPTURE, [1, 5]), Ok([1, 30]));
            assert_picture(SMALL, &node.read_up_to(QVGA.size()).unwrap());
        });
        assert_picture(SMALL, &first.take_fresh().bytes);
    }
}

#[test]
fn the_driver_runs_from_the_first_reader_to_the_last() {
    let driver = Driver::borrowing();
    let runs = || {
        let kinds = driver.requests().into_iter().map(|request| request.kind);
        kinds.filter(|kind| [VB_REQUEST_START, VB_REQUEST_STOP].contains(kind)).collect::<Vec<_>>()
    };
    let first = attentive_reader(driver.unit);
    let second = Queue::capture(&driver.open(), 2);
    // The first reader dies while the driver is in the middle of a frame.
    let (loan, mapping) = driver.borrow().unwrap();
    first.kill();
    eventually("one reader is left", || second.node.readers() == 1);
    mapping.write(&numbered(1, SMALL_SIZE));
    driver.complete(loan, SMALL_SIZE).unwrap();
    driver.render(2).unwrap();
    assert_eq!([second.take().number(), second.take().number()], [Some(1), Some(2)]);
    assert_eq!(runs(), [VB_REQUEST_START]);
    drop(second);
    assert_eq!(runs(), [VB_REQUEST_STOP]);
}

#[test]
fn another_user_is_kept_out_until_the_bus_is_shared() {
    need!(can_switch_user());
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    let (bus, units, queue) = (card.id, card.units, Queue::capture(&card.open_small(), 2));
    let is_kept_out = move || {
        for unit in units {
            let node = Node::open(unit);
            node.capabilities();
            refused!(node.request_buffers(CAPTURE, MMAP, 2), EBUSY);
            refused!(node.read_up_to(SMALL_SIZE), EBUSY);
            refused!(node.set_control(V4L2_CID_HUE, 9), EBUSY);
            refused!(node.call(VIDIOC_S_INPUT, 1u32), EBUSY);
            refused!(
                Node::open_with(unit, libc::O_RDONLY).get::<vid_format>(VBIOC_RING_JOIN),
                EBUSY
            );
        }
    };
    let is_let_in = move || {
        assert_picture(SMALL, &Node::open(units[0]).read_up_to(SMALL_SIZE).unwrap());
    };
    let share = |all| vbctl().call(VBIOC_SHARE, vb_share { bus, all, ..zeroed() }).unwrap();

    Child::run_as(GUESTS[0], is_kept_out);
    assert!(text(&node_info(units[0]).note).contains("another user"));
    share(1);
    Child::run_as(GUESTS[0], is_let_in);
    share(0);
    Child::run_as(GUESTS[0], is_kept_out);
    drop(queue);
    Child::run_as(GUESTS[0], is_let_in);
}

#[test]
fn a_bus_can_be_shared_with_all_from_the_start() {
    need!(can_switch_user());
    let camera =
        Bus::create(vb_create { flags: VB_CREATE_SHARE_ALL, ..camera_request(SMALL) }).unwrap();
    assert_eq!(bus_info(camera.id).unwrap().flags, VID_BUS_SHARE_ALL);
    let (unit, _queue) = (camera.units[1], camera.capture());
    Child::run_as(GUESTS[0], move || {
        assert!(SMALL.is_black(&Queue::capture(&Node::open(unit), 2).take().bytes));
    });
}

#[test]
fn only_the_owner_manages_a_bus_and_only_root_the_settings() {
    need!(can_switch_user());
    let camera = Bus::camera(SMALL);
    let bus = camera.id;
    Child::run_as(GUESTS[0], move || {
        refused!(vbctl().call(VBIOC_DESTROY, bus), EPERM);
        refused!(vbctl().call(VBIOC_SHARE, vb_share { bus, all: 1, ..zeroed() }), EPERM);
        refused!(vbctl().call(VBIOC_PLACEHOLDER, vb_placeholder { bus, ..zeroed() }), EPERM);
        refused!(set_setting(RECORD, 1), EPERM);
        let own = Bus::camera(SMALL);
        assert_eq!(bus_info(own.id).unwrap().owner, GUESTS[0]);
    });
}
