// SPDX-License-Identifier: BSD-2-Clause
//! Who may borrow, and how a device hears that it can.

use videobus_tests::*;

use crate::sharing::stalled_reader;

#[test]
fn a_device_that_has_not_said_that_it_borrows_cannot() {
    let driver = Driver::submitting();
    refused!(driver.borrow(), EINVAL);
    let _queue = Queue::capture(&driver.open(), 2);
    refused!(driver.borrow(), EINVAL);
}

/// Borrows all that there is, and gives two buffers back while another thread waits for one.
fn assert_woken_by_own_completion(driver: &Driver) {
    let mut loans: Vec<_> = std::iter::from_fn(|| driver.borrow().ok()).collect();
    let wait = Pending::blocked(&driver.node, |node| node.poll(libc::POLLOUT, 2 * PATIENCE));
    for (loan, _) in loans.drain(..2) {
        driver.complete(loan, SMALL_SIZE).unwrap();
    }
    assert_eq!(wait.finish(), libc::POLLOUT);
    driver.borrow().unwrap();
}

#[test]
fn returning_a_spare_buffer_wakes_the_device() {
    let driver = Driver::borrowing();
    let (other, _queue) = (stalled_reader(driver.unit), Queue::capture(&driver.open(), 8));
    assert_woken_by_own_completion(&driver);
    other.kill();
}

#[test]
fn a_frame_that_makes_an_older_one_of_a_ring_stale_wakes_the_device() {
    let driver = Driver::borrowing();
    let member = Node::open_with(driver.unit, libc::O_RDONLY);
    member.get::<vid_format>(VBIOC_RING_JOIN).unwrap();
    assert_woken_by_own_completion(&driver);
}

#[test]
fn a_device_cannot_make_a_call_look_interrupted() {
    let driver = Driver::borrowing();
    let node = driver.open();
    driver.answer_with(|request| request.error = libc::EINTR);
    node.request_buffers(CAPTURE, MMAP, 2).unwrap();
    refused!(node.stream_on(CAPTURE), EIO);
}
