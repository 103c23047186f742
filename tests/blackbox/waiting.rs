// SPDX-License-Identifier: BSD-2-Clause
//! select, poll, kqueue, O_NONBLOCK and signals.

use std::time::Duration;

use videobus_tests::*;

use crate::buffers::dequeue;

#[test]
fn every_waiter_wakes_for_a_frame_and_only_then() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 2);
    for &waiter in Waiter::ALL {
        assert_eq!(waiter.wait(&queue.node, Ready::ToRead, MOMENT), Ok(false), "{waiter:?}");
        let waiting =
            Pending::blocked(&queue.node, move |node| waiter.wait(node, Ready::ToRead, PATIENCE));
        driver.render(1).unwrap();
        assert_eq!(waiting.finish(), Ok(true), "{waiter:?}");
        assert_eq!(waiter.wait(&queue.node, Ready::ToRead, Duration::ZERO), Ok(true));
        queue.take();
    }
}

#[test]
fn every_waiter_wakes_when_an_output_has_room() {
    let driver = Driver::display();
    let queue = Queue::new(&driver.open(), OUTPUT, MMAP, 1);
    queue.node.stream_on(OUTPUT).unwrap();
    for &waiter in Waiter::ALL {
        assert_eq!(waiter.wait(&queue.node, Ready::ToWrite, PATIENCE), Ok(true), "{waiter:?}");
        queue.send(0, &numbered(1, SMALL_SIZE)).unwrap();
        let waiting =
            Pending::blocked(&queue.node, move |node| waiter.wait(node, Ready::ToWrite, PATIENCE));
        driver.complete(driver.borrow().unwrap().0, 0).unwrap();
        assert_eq!(waiting.finish(), Ok(true), "{waiter:?}");
        queue.hold();
    }
}

#[test]
fn poll_reports_an_error_until_a_stream_has_a_buffer() {
    let driver = Driver::borrowing();
    let queue = Queue::new(&driver.open(), CAPTURE, MMAP, 2);
    let poll = || queue.node.poll(libc::POLLIN | libc::POLLRDNORM | libc::POLLOUT, Duration::ZERO);
    assert_eq!(poll(), libc::POLLERR);
    queue.node.stream_on(CAPTURE).unwrap();
    assert_eq!(poll(), libc::POLLERR);
    queue.enqueue(0).unwrap();
    assert_eq!(poll(), 0);
    driver.render(1).unwrap();
    assert_eq!(poll(), libc::POLLIN | libc::POLLRDNORM);
    queue.hold();
    assert_eq!(poll(), 0);
    queue.node.stream_off(CAPTURE).unwrap();
    assert_eq!(poll(), libc::POLLERR);
}

#[test]
fn an_early_poll_does_not_rule_out_streaming() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    assert_eq!(node.poll(libc::POLLIN, PATIENCE), libc::POLLIN);
    let queue = Queue::capture(&node.with_format(CAPTURE, QVGA), 2);
    assert_eq!(queue.take().bytes.len(), QVGA.size());
}

#[test]
fn a_poll_for_events_starts_nothing() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    assert_eq!(node.poll(libc::POLLPRI, MOMENT), 0);
    assert_eq!(node.readers(), 0);
}

#[test]
fn o_nonblock_can_change_at_any_time() {
    let driver = Driver::borrowing();
    let node = Node::open_with(driver.unit, libc::O_RDWR | libc::O_NONBLOCK);
    let _queue = Queue::capture(&node, 2);
    refused!(dequeue(&node), EAGAIN);
    node.set_nonblocking(false);
    let waiting = Pending::blocked(&node, dequeue);
    driver.render(1).unwrap();
    assert_eq!(waiting.finish(), Ok(0));
    node.set_nonblocking(true);
    refused!(dequeue(&node), EAGAIN);
}

#[test]
fn a_signal_ends_each_wait_of_a_stream() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 2);
    refused!(Pending::blocked(&queue.node, dequeue).interrupt(), EINTR);
    let event = Pending::blocked(&queue.node, |node| node.get::<v4l2_event>(VIDIOC_DQEVENT));
    refused!(event.interrupt(), EINTR);
    for &waiter in Waiter::ALL {
        let waiting =
            Pending::blocked(&queue.node, move |node| waiter.wait(node, Ready::ToRead, PATIENCE));
        refused!(waiting.interrupt(), EINTR);
    }
    driver.render(1).unwrap();
    assert_eq!(queue.take().number(), Some(1));
}

#[test]
fn a_signal_ends_a_read_and_a_wait_for_the_ring() {
    let driver = Driver::borrowing();
    let node = crate::reading::started_reader(&driver);
    node.set_nonblocking(false);
    refused!(Pending::blocked(&node, |node| node.read_up_to(SMALL_SIZE)).interrupt(), EINTR);
    let ring = Ring::join(driver.unit);
    let taking = Pending::blocked(&ring.node, |node| node.get::<vb_ring_frame>(VBIOC_RING_TAKE));
    refused!(taking.interrupt(), EINTR);
    driver.render(1).unwrap();
    assert_eq!(node.read_up_to(SMALL_SIZE), Ok(numbered(1, SMALL_SIZE)));
    assert_eq!(ring.take_number(), Some(1));
}

#[test]
fn sa_restart_resumes_dqbuf() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 2);
    let (waiting, caught) = (Pending::blocked(&queue.node, dequeue), signals_caught());
    waiting.signal(libc::SA_RESTART);
    eventually("the handler runs", || signals_caught() > caught);
    driver.render(1).unwrap();
    assert_eq!(waiting.finish(), Ok(0));
}

#[test]
fn a_blocked_reader_can_be_killed() {
    let driver = Driver::borrowing();
    let unit = driver.unit;
    let reader = Child::ready(move |parent| {
        let queue = Queue::capture(&Node::open(unit), 2);
        parent.send(0);
        queue.dequeue().unwrap();
    });
    std::thread::sleep(MOMENT);
    reader.kill();
    eventually("its descriptor closes", || node_info(unit).opens == 0);
    refused!(driver.borrow(), EPIPE);
}

#[cfg(target_os = "freebsd")]
#[test]
fn kqueue_with_ev_clear_fires_once_for_each_frame() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 4);
    let kqueue = Kqueue::watch(&queue.node, Ready::ToRead, libc::EV_CLEAR).unwrap();
    for number in 0..3 {
        assert_eq!(kqueue.wait(Duration::ZERO), Ok(None));
        driver.render(number).unwrap();
        assert_eq!(kqueue.wait(PATIENCE).unwrap().unwrap() & libc::EV_EOF, 0);
    }
    drop(driver);
    assert_ne!(kqueue.wait(PATIENCE).unwrap().unwrap() & libc::EV_EOF, 0);
    drop(queue);
    assert_eq!(kqueue.wait(Duration::ZERO), Ok(None));
}

#[test]
fn a_program_that_is_stopped_within_a_request_holds_up_nobody() {
    let _timeout = Override::new("hw.videobus.request_timeout_ms", 2000);
    let mut driver = Driver::capture(0, VID_STREAM_BORROWS, &[SMALL, Shape { width: 32, ..SMALL }]);
    let node = driver.open();
    driver.hang();
    let asker = Child::sharing(&node, |node, parent| {
        let _ = node.set_format(CAPTURE, Shape { width: 32, ..SMALL });
        parent.receive();
    });
    eventually("the request comes", || driver.node.get::<vb_request>(VBIOC_REQUEST).is_ok());
    Program::run(&format!("kill -STOP {}", asker.pid));
    let query = Pending::start(&node, |node| node.get::<v4l2_capability>(VIDIOC_QUERYCAP).is_ok());
    assert!(query.finish());
    asker.kill();
    driver.resume();
}
