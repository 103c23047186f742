// SPDX-License-Identifier: BSD-2-Clause
//! How often a frame is copied on each path, by the nodes' counters.

use videobus_tests::*;

use crate::reading::started_reader;
use crate::sharing::{attentive_reader, feed};

const FRAMES: u32 = 10;

/// The copies made of each frame while `pass` moves frames from 1 to [`FRAMES`].
fn copies(units: &[u32], pass: impl FnOnce()) -> f64 {
    let total = || units.iter().map(|&unit| counters(unit).copied_bytes).sum::<u64>();
    let before = total();
    pass();
    (total() - before) as f64 / (f64::from(FRAMES) * SMALL_SIZE as f64)
}

fn copies_to(readers: usize, units: &[u32], deliver: impl Fn(u32)) -> f64 {
    let readers: Vec<_> = (0..readers).map(|_| attentive_reader(units[units.len() - 1])).collect();
    copies(units, || feed(&readers, FRAMES, deliver))
}

/// A camera keeps a copy of a frame that follows a pause, so each try begins with one uncounted.
fn assert_steady_copies(readers: usize, camera: &Bus, wanted: f64, deliver: impl Fn(u32)) {
    let tries = (0..3).map(|_| {
        deliver(0);
        copies_to(readers, &camera.units, &deliver)
    });
    let mut seen = Vec::new();
    assert!(tries.inspect(|&copies| seen.push(copies)).any(|copies| copies == wanted), "{seen:?}");
}

#[test]
fn a_lent_buffer_is_the_readers_own_memory() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 1);
    let (loan, lent) = driver.borrow().unwrap();
    lent.write(&numbered(1, SMALL_SIZE));
    assert_eq!(number_of(&queue.buffers[0].bytes()), Some(1));
    driver.complete(loan, SMALL_SIZE).unwrap();
    assert_eq!(queue.take().number(), Some(1));
    assert_eq!(counters(driver.unit).copied_bytes, 0);
}

#[test]
fn the_test_card_copies_only_its_payloads() {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    for (unit, copies) in card.units.into_iter().zip([0, 1]) {
        let queue = Queue::capture(&Node::open(unit).with_format(CAPTURE, SMALL), 3);
        let _held = [queue.hold(), queue.hold(), queue.hold()];
        assert_eq!(counters(unit).copied_bytes as usize, copies * 3 * SMALL_SIZE);
    }
}

#[test]
fn a_payload_lands_in_the_readers_buffer_at_once() {
    let driver = Driver::submitting();
    let queue = Queue::capture(&driver.open(), 1);
    driver.submit(0, 0, &numbered(1, 100)).unwrap();
    assert_eq!(queue.buffers[0].head(100), numbered(1, 100));
}

#[test]
fn payloads_are_copied_once_for_each_reader() {
    for readers in [1, 3] {
        let driver = Driver::submitting();
        assert_eq!(copies_to(readers, &[driver.unit], |n| driver.submit_frame(n)), readers as f64);
    }
}

/// A reader could alter its buffer before the next one's copy is made, so with several readers
/// the driver renders into a buffer that none of them has.
#[test]
fn a_borrower_needs_no_copy_for_one_reader_and_one_each_for_several() {
    for (readers, wanted) in [(1, 0.0), (2, 2.0), (3, 3.0)] {
        let driver = Driver::borrowing();
        assert_eq!(copies_to(readers, &[driver.unit], |n| driver.render(n).unwrap()), wanted);
    }
}

#[test]
fn a_write_is_copied_once_for_each_reader_and_once_to_keep_it_without() {
    for (readers, wanted) in [(0, 1.0), (1, 1.0), (3, 3.0)] {
        let camera = Bus::camera(SMALL);
        let producer = camera.live_producer();
        assert_steady_copies(readers, &camera, wanted, |number| producer.produce(number));
    }
}

#[test]
fn an_output_buffer_is_copied_once() {
    let camera = Bus::camera(SMALL);
    let output = Queue::new(&camera.producer(), OUTPUT, MMAP, 1);
    output.node.stream_on(OUTPUT).unwrap();
    let send = |number| {
        output.send(0, &numbered(number, SMALL_SIZE)).unwrap();
        output.hold();
    };
    assert_steady_copies(1, &camera, 1.0, send);
}

#[test]
fn read_adds_one_copy() {
    let driver = Driver::borrowing();
    let node = started_reader(&driver);
    let pass = |number| {
        driver.render(number).unwrap();
        assert_eq!(node.read_up_to(SMALL_SIZE), Ok(numbered(number, SMALL_SIZE)));
    };
    assert_eq!(copies(&[driver.unit], || (1..=FRAMES).for_each(pass)), 1.0);
}

#[test]
fn members_of_a_ring_add_no_copy() {
    for (driver, wanted) in [(Driver::borrowing(), 0.0), (Driver::submitting(), 1.0)] {
        let members = [driver.unit; 4].map(Ring::join);
        let pass = |number| {
            if wanted == 0.0 {
                driver.render(number).unwrap()
            } else {
                driver.submit_frame(number)
            }
            assert!(members.iter().all(|member| member.take_number() == Some(number)));
        };
        assert_eq!(copies(&[driver.unit], || (1..=FRAMES).for_each(pass)), wanted);
    }
}
