// SPDX-License-Identifier: BSD-2-Clause
//! Borrowed buffers.

use videobus::Errno;
use videobus::platform::Memory;
use videobus::stream::{BusFlags, Completion, Loan};
use videobus_hosted::{Hosted, faults::ALLOCATIONS};

use crate::hosted::{Card, User, eventually, mode};
use crate::{flagged, whole};

fn card(flags: BusFlags) -> Card {
    Card::new(mode(b"GREY", 4, 2), flags)
}

fn fill(loan: Loan<Hosted>, data: &[u8]) {
    loan.buffer().memory().write(0, data).unwrap();
    loan.complete(Completion { used: data.len(), timestamp: None, damaged: false });
}

#[test]
fn the_only_reader_lends_its_own_buffer_and_nothing_is_copied_or_allocated() {
    let card = card(BusFlags::empty());
    let (reader, feed) = (card.reader(1, 2), card.feed());
    assert_eq!(feed.borrow().unwrap().buffer().id(), reader.mapped(0).id());
    assert_eq!(reader.frames(), [flagged(0, b"")]);
    let ((), allocations) = ALLOCATIONS.count(|| fill(feed.borrow().unwrap(), b"abcdefgh"));
    assert_eq!(reader.frames(), [whole(1, b"abcdefgh")]);
    assert_eq!((allocations, card.counters().copied_bytes, card.counters().errors), (0, 0, 1));
}

#[test]
fn a_frame_of_the_wrong_size_is_flagged() {
    let card = card(BusFlags::empty());
    let (reader, feed) = (card.reader(1, 2), card.feed());
    fill(feed.borrow().unwrap(), b"short");
    fill(feed.borrow().unwrap(), b"far too long");
    assert_eq!(reader.frames(), [flagged(0, b"short"), flagged(1, b"far too ")]);
}

#[test]
fn a_driver_hears_of_a_buffer_only_after_it_has_run_out() {
    let card = card(BusFlags::empty());
    let (reader, feed) = (card.reader(1, 1), card.feed());
    let calls = card.ready_calls();
    fill(feed.borrow().unwrap(), b"00000000");
    reader.frames();
    assert_eq!(card.ready_calls(), calls);

    fill(feed.borrow().unwrap(), b"11111111");
    assert!(feed.borrow().is_none());
    feed.skip();
    reader.frames();
    assert_eq!(card.ready_calls(), calls + 1);
    fill(feed.borrow().unwrap(), b"33333333");
    assert_eq!(reader.frames(), [whole(3, b"33333333")]);
}

#[test]
fn with_two_readers_neither_can_alter_the_frame() {
    let card = card(BusFlags::empty());
    let (scribbler, other) = (card.reader(1, 1), card.reader(2, 1));
    let loan = card.feed().borrow().unwrap();
    loan.buffer().memory().write(0, b"abcdefgh").unwrap();
    scribbler.mapped(0).memory().write(0, b"XXXXXXXX").unwrap();
    loan.complete(Completion { used: 8, timestamp: None, damaged: false });
    assert_eq!(other.frames(), [whole(0, b"abcdefgh")]);
}

#[test]
fn a_buffer_that_a_stalled_driver_keeps_is_not_lent_twice() {
    let card = card(BusFlags::empty());
    let (reader, feed) = (card.reader(1, 1), card.feed());
    let stalled = feed.borrow().unwrap();
    reader.stream(false).unwrap();
    reader.queue(0).unwrap();
    reader.stream(true).unwrap();
    assert!(feed.borrow().is_none() && card.feed().borrow().is_none());
    fill(stalled, b"too late");
    assert_eq!(reader.frames(), []);
    fill(card.feed().borrow().unwrap(), b"in time!");
    assert_eq!(reader.frames(), [whole(0, b"in time!")]);
}

#[test]
fn a_failed_start_leaves_the_buffers_queued() {
    let card = card(BusFlags::empty());
    let mut reader = User::video(&card.system, 0, 1).unwrap();
    card.refuse_next_start(Errno::ENOSPC);
    assert_eq!(reader.start(1), Err(Errno::ENOSPC));
    assert_eq!(reader.queue(0), Err(Errno::EINVAL));
    reader.stream(true).unwrap();
    fill(card.feed().borrow().unwrap(), b"abcdefgh");
    assert_eq!(reader.frames(), [whole(0, b"abcdefgh")]);
}

#[test]
fn a_broken_stream_gives_eio_until_it_is_restarted() {
    let card = card(BusFlags::empty());
    let reader = card.reader(1, 1);
    card.feed().fail();
    assert_eq!(reader.dequeue().err(), Some(Errno::EIO));
    reader.stream(false).unwrap();
    assert!(!card.is_running());
    reader.stream(true).unwrap();
    assert_eq!(reader.dequeue().err(), Some(Errno::EAGAIN));
}

#[test]
fn nothing_is_lent_while_recording_is_off_and_what_was_out_is_erased() {
    let card = card(BusFlags::PHYSICAL);
    card.system.settings.record.set(1).unwrap();
    let (reader, feed) = (card.reader(1, 2), card.feed());
    let loan = feed.borrow().unwrap();
    card.system.settings.record.set(0).unwrap();
    assert!(feed.borrow().is_none());
    fill(loan, b"SECRETS!");
    assert_eq!(reader.contents(0), [0; 8]);
}

#[test]
fn switching_recording_off_takes_the_buffers_back_from_the_driver() {
    let card = card(BusFlags::PHYSICAL);
    let record = |on| card.system.change_setting(&card.system.settings.record, on).unwrap();
    record(1);
    let reader = card.reader(1, 2);
    let loan = card.feed().borrow().unwrap();
    loan.buffer().memory().write(0, b"SECRETS!").unwrap();
    card.keep_until_stop(loan);
    record(0);
    assert_eq!((card.starts(), reader.contents(0)), (2, vec![0; 8]));
    eventually(|| reader.frames().iter().any(|frame| !frame.damaged));
}

#[test]
fn a_driver_refused_during_a_moment_of_blanking_is_told_to_try_again() {
    let card = card(BusFlags::PHYSICAL);
    let record = |on| card.system.settings.record.set(on).unwrap();
    record(1);
    let (_reader, feed) = (card.reader(1, 32), card.feed());
    let calls = card.ready_calls();
    record(0);
    assert!(feed.borrow().is_none());
    record(1);
    eventually(|| card.ready_calls() > calls);
}

#[test]
fn a_loan_outlives_the_removal_of_its_bus() {
    let card = card(BusFlags::empty());
    let reader = card.reader(1, 1);
    let loan = card.feed().borrow().unwrap();
    card.bus.remove();
    assert!(!card.is_running());
    fill(loan, b"abcdefgh");
    assert_eq!(reader.dequeue().err(), Some(Errno::ENODEV));
}

#[test]
fn a_driver_that_has_run_out_hears_of_a_spare_that_it_returns() {
    let card = card(BusFlags::empty());
    let (_readers, feed) = ([1, 2].map(|pid| card.reader(pid, 8)), card.feed());
    let mut loans: Vec<_> = std::iter::from_fn(|| feed.borrow()).collect();
    let calls = card.ready_calls();
    fill(loans.pop().unwrap(), b"abcdefgh");
    eventually(|| card.ready_calls() > calls);
    assert!(feed.borrow().is_some());
}
