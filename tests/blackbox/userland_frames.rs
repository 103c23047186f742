// SPDX-License-Identifier: BSD-2-Clause
//! Userland devices: loans, payloads and output.

use std::time::Duration;

use videobus_tests::*;

use crate::camera::compressed;

/// A stream of payloads that has seen a frame end, with the toggle at 0.
fn in_step() -> (Queue, Driver) {
    let driver = Driver::submitting();
    let queue = Queue::capture(&driver.open(), 4);
    driver.submit_frame(0);
    assert_eq!(queue.take().number(), Some(0));
    (queue, driver)
}

#[test]
fn only_queued_buffers_of_a_running_stream_are_lent() {
    let driver = Driver::borrowing();
    let queue = Queue::new(&driver.open(), CAPTURE, MMAP, 4);
    queue.enqueue(3).unwrap();
    refused!(driver.borrow(), EPIPE);
    queue.node.stream_on(CAPTURE).unwrap();
    let (loan, _mapping) = driver.borrow().unwrap();
    refused!(driver.borrow(), EAGAIN);
    driver.complete(loan, SMALL_SIZE).unwrap();
    assert_eq!(queue.hold().buffer.index, 3);

    refused!(driver.complete(loan, SMALL_SIZE), EINVAL);
    refused!(Mapping::shared(&driver.node, loan.offset, SMALL_SIZE, READ_WRITE), EINVAL);
}

#[test]
fn a_driver_cannot_reach_the_buffers_of_another() {
    let (driver, other) = (Driver::borrowing(), Driver::borrowing());
    let _queue = Queue::capture(&driver.open(), 2);
    let (loan, _mapping) = driver.borrow().unwrap();
    refused!(other.node.call(VBIOC_BORROW, loan), ENOENT);
    refused!(other.complete(loan, SMALL_SIZE), ENOENT);
    for node in [&other.node, &vbctl()] {
        refused!(Mapping::shared(node, loan.offset, SMALL_SIZE, READ_WRITE), EINVAL);
    }
}

#[test]
fn every_waiter_wakes_for_a_buffer_to_borrow() {
    let driver = Driver::borrowing();
    let queue = Queue::new(&driver.open(), CAPTURE, MMAP, 1);
    queue.node.stream_on(CAPTURE).unwrap();
    for &waiter in Waiter::ALL {
        let waiting =
            Pending::blocked(&driver.node, move |own| waiter.wait(own, Ready::ToWrite, PATIENCE));
        queue.enqueue(0).unwrap();
        assert_eq!(waiting.finish(), Ok(true), "{waiter:?}");
        driver.render(1).unwrap();
        queue.hold();
    }
}

#[test]
fn a_short_long_or_damaged_loan_is_flagged_and_counted() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 2);
    let bad =
        [(SMALL_SIZE - 1, 0), (u32::MAX as usize, 0), (0, 0), (SMALL_SIZE, VID_FRAME_DAMAGED)];
    for (used, flags) in bad {
        driver.complete(vb_loan { flags, ..driver.borrow().unwrap().0 }, used).unwrap();
        let frame = queue.take();
        assert!(frame.is_damaged() && frame.bytes.len() <= SMALL_SIZE);
    }
    driver.render(1).unwrap();
    assert!(!queue.take().is_damaged());
    assert_eq!(counters(driver.unit).errors, bad.len() as u64);
}

#[test]
fn the_drivers_timestamp_is_kept_unless_it_lies_in_the_future() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 2);
    let stamped = |nanos| {
        driver
            .complete(vb_loan { timestamp: nanos, ..driver.borrow().unwrap().0 }, SMALL_SIZE)
            .unwrap();
        timestamp(&queue.take().buffer)
    };
    let captured = now();
    assert_eq!(stamped(captured.as_nanos() as u64).as_micros(), captured.as_micros());
    assert!(stamped(u64::MAX) <= now());
}

#[test]
fn a_skipped_frame_leaves_a_gap() {
    let (queue, driver) = in_step();
    driver.node.call(VBIOC_SKIP, driver.unit).unwrap();
    driver.submit_frame(2);
    assert_eq!(queue.take().buffer.sequence, 2);
}

#[test]
fn a_broken_stream_gives_eio_until_it_is_restarted() {
    let (queue, driver) = in_step();
    let waiting = Pending::blocked(&queue.node, crate::buffers::dequeue);
    driver.node.call(VBIOC_FAIL, driver.unit).unwrap();
    refused!(waiting.finish(), EIO);
    assert_eq!(queue.node.poll(libc::POLLIN, Duration::ZERO), libc::POLLERR);
    queue.node.stream_off(CAPTURE).unwrap();
    refused!(driver.submit(0, 0, &[1]), EPIPE);
    let queue = queue.started();
    driver.submit_frame(1);
    assert_eq!(queue.take().number(), Some(1));
}

#[test]
fn stopping_ends_the_loans() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 1);
    let (loan, _mapping) = driver.borrow().unwrap();
    queue.node.stream_off(CAPTURE).unwrap();
    refused!(driver.complete(loan, SMALL_SIZE), EPIPE);
    let queue = queue.started();
    refused!(driver.complete(loan, SMALL_SIZE), EINVAL);
    driver.render(1).unwrap();
    assert_eq!(queue.take().number(), Some(1));
}

#[test]
fn a_frame_ends_at_its_flag_or_when_the_number_toggles() {
    let (queue, driver) = in_step();
    for piece in numbered(1, SMALL_SIZE).chunks(500) {
        driver.submit(1, 0, piece).unwrap();
    }
    driver.submit(0, 0, &numbered(2, SMALL_SIZE)).unwrap();
    assert_eq!(queue.take().number(), Some(1));
    driver.submit(0, VID_FRAME_END, &[]).unwrap();
    assert_eq!(queue.take().number(), Some(2));
    driver.submit(0, VID_FRAME_END, &[]).unwrap();
    assert!(!queue.is_ready(Duration::ZERO), "an empty payload is no frame");
}

#[test]
fn a_stream_joined_in_mid_frame_starts_with_the_next() {
    let driver = Driver::submitting();
    let queue = Queue::capture(&driver.open(), 2);
    driver.submit(0, VID_FRAME_END, &numbered(0, 100)).unwrap();
    driver.submit_frame(1);
    let frame = queue.take();
    assert_eq!((frame.number(), frame.is_damaged()), (Some(1), false));
}

#[test]
fn short_long_and_damaged_payloads_spoil_one_frame_each() {
    let (queue, driver) = in_step();
    let bad =
        [(SMALL_SIZE - 1, 0), (SMALL_SIZE + 1, 0), (100_000, 0), (SMALL_SIZE, VID_FRAME_DAMAGED)];
    for (size, flags) in bad {
        driver.submit(1, flags, &numbered(1, size)).unwrap();
        driver.submit_frame(2);
        let (spoiled, next) = (queue.take(), queue.take());
        assert!(spoiled.is_damaged() && spoiled.bytes.len() <= SMALL_SIZE);
        assert_eq!((next.number(), next.is_damaged()), (Some(2), false));
    }
    assert_eq!(counters(driver.unit).errors, bad.len() as u64);
    let nowhere = vb_payload { unit: driver.unit, size: 100, ..zeroed() };
    refused!(driver.node.call(VBIOC_SUBMIT, nowhere), EFAULT);
    refused!(driver.submit(0, 1 << 31, &[1]), EINVAL);
}

#[test]
fn compressed_frames_keep_their_sizes() {
    let shape = QVGA.encoded(b"MJPG");
    let driver = Driver::capture(0, 0, &[shape]);
    let queue = Queue::capture(&driver.open(), 2);
    for (number, size) in (0..).zip([40_000, 10, 5000]) {
        let sent = compressed(shape, number, size);
        driver.submit(number % 2, VID_FRAME_END, &sent).unwrap();
        let frame = queue.take();
        assert!(frame.bytes == sent && !frame.is_damaged());
    }
}

/// Takes the next frame of an output, and returns its number.
fn show(driver: &Driver) -> Option<u32> {
    let (loan, mapping) = driver.borrow().unwrap();
    let number = number_of(&mapping.head(loan.used as usize));
    driver.complete(loan, 0).unwrap();
    number
}

#[test]
fn an_output_shows_queued_buffers_without_a_copy() {
    let driver = Driver::display();
    let queue = Queue::new(&driver.open(), OUTPUT, MMAP, 3);
    for index in [2, 0, 1] {
        queue.send(index, &numbered(index, SMALL_SIZE)).unwrap();
    }
    queue.node.stream_on(OUTPUT).unwrap();
    for index in [2, 0, 1] {
        assert_eq!((show(&driver), queue.hold().buffer.index), (Some(index), index));
    }
    assert_eq!(counters(driver.unit).copied_bytes, 0);
    refused!(driver.borrow(), EAGAIN);
}

#[test]
fn writes_to_an_output_wait_for_the_device() {
    let driver = Driver::display();
    let node = Node::open_with(driver.unit, libc::O_WRONLY | libc::O_NONBLOCK);
    let accepted = enumerate(Errno::EAGAIN, |n| node.write(&numbered(n, SMALL_SIZE))).len() as u32;
    node.set_nonblocking(false);
    let write = move |node: &Node| node.write(&numbered(accepted, SMALL_SIZE));
    refused!(Pending::blocked(&node, write).interrupt(), EINTR);
    let writing = Pending::blocked(&node, write);
    assert_eq!(show(&driver), Some(0));
    assert_eq!(writing.finish(), Ok(SMALL_SIZE));
    assert!((1..=accepted).all(|number| show(&driver) == Some(number)));
}
