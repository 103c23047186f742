// SPDX-License-Identifier: BSD-2-Clause
//! The driver's side: waiting for buffers, stalling, failing and going away.

use std::rc::Rc;

use videobus::{Errno, Readiness};
use videobus_core_tests::interleave::{Model, Racer, note, race, racer, require};

use crate::Size::Small;
use crate::reader::Reader;
use crate::sources::*;
use crate::streams::{poller, require_every_buffer_once, sleeper, stage, unload};
use crate::{Card, check, name_of, with};

/// A reader that has dequeued all its buffers, from a driver that has not noticed yet.
fn exhausted() -> (Rc<Card>, Rc<Reader>) {
    let card = card();
    let reader = Reader::new(&card.system, 0, 1);
    (1..=2).for_each(|shade| fill(card.feed().borrow().unwrap(), shade));
    reader.take_all();
    (card.into(), reader.into())
}

fn qbuf(reader: &Rc<Reader>) -> Racer {
    with("QBUF", reader, |reader| note(reader.queue(0).map_or_else(name_of, |()| "queued")))
}

fn borrowing_against_qbuf() {
    let (card, reader) = exhausted();
    let (calls, driver) = (card.ready_calls(), card.feed());
    race([racer("the driver", move || drop(driver.borrow())), qbuf(&reader)]);
    let was_lent = !reader.take_all().is_empty();
    require!(was_lent || card.ready_calls() > calls, "the driver waits for ever");
    note(if was_lent { "lent" } else { "told" });
}

fn buffer_ready_against(stopper: fn(&Rc<Card>, &Rc<Reader>) -> Racer) {
    let (card, reader) = exhausted();
    require!(card.feed().borrow().is_none(), "a buffer is left");
    let calls = card.ready_calls();
    race([qbuf(&reader), stopper(&card, &reader)]);
    require!(card.stray_calls() == 0, "a callback after stop");
    note(if card.ready_calls() > calls { "told" } else { "not told" });
}

fn failure_against(waiter: fn(&Rc<Reader>) -> Racer) {
    let card = Rc::new(card());
    let reader = Rc::new(Reader::new(&card.system, 0, 1));
    race([with("the driver", &card, |card| card.feed().fail()), waiter(&reader)]);
}

/// STREAMOFF has given up on a loan, which comes back while the next run has begun.
fn a_stalled_loan_against_the_next_run() {
    let card = Rc::new(card());
    let reader = Reader::new(&card.system, 0, 1);
    let stalled = card.feed().borrow().unwrap();
    reader.stop().unwrap();
    reader.start();
    let frames = with("the driver", &card, |card| {
        (1..=2).for_each(|shade| card.feed().borrow().into_iter().for_each(|it| fill(it, shade)));
    });
    race([racer("the stalled DMA", || fill(stalled, 99)), frames]);
    match reader.take_all().iter().map(|taken| taken.shade).collect::<Vec<_>>()[..] {
        [Some(1)] => note("one frame"),
        [Some(1), Some(2)] => note("both frames"),
        ref shades => require!(false, "got {shades:?}"),
    }
}

fn a_polling_device_against_qbuf() {
    let (source, reader) = stage::<Userland<false>>();
    (1..=2).for_each(|shade| source.deliver(shade));
    reader.take_all();
    let device = with("the device", &source, |source| {
        Model::poll(&source.device().control, Readiness::WRITABLE);
        source.deliver(3);
    });
    race([device, qbuf(&reader)]);
    let taken = reader.take_all();
    require!(taken.iter().map(|it| it.shade).eq([Some(3)]), "got {taken:?}");
    [0, 1].into_iter().for_each(|index| reader.queue(index).unwrap());
    require_every_buffer_once(&*source, &reader);
}

/// It dies with a buffer on loan, and answers no request.
fn a_dying_device_against(other: fn(&Rc<Reader>) -> Racer) {
    let (source, reader) = stage::<Userland<false>>();
    source.stop_answering();
    source.device().borrow().unwrap();
    race([with("the device's exit", &source, Source::leave), other(&reader)]);
    require!(reader.wait() == Err(Errno::ENODEV), "the stream has outlived its device");
}

fn refusable_streamoff(reader: &Rc<Reader>) -> Racer {
    with("STREAMOFF", reader, |reader| note(reader.stop().map_or_else(name_of, |()| "stopped")))
}

fn a_dying_device_against_close_and_unload() {
    let source = Rc::new(Userland::<false>::new());
    let (reader, unloaded) = (source.reader(), source.clone());
    source.stop_answering();
    source.device().borrow().unwrap();
    let unloader = racer("the unloader", move || {
        reader.close();
        unload(&*unloaded);
    });
    race([with("the device's exit", &source, Source::leave), unloader]);
}

fn plain_streamoff(_: &Rc<Card>, reader: &Rc<Reader>) -> Racer {
    with("STREAMOFF", reader, |reader| reader.user.stream(false).unwrap())
}

fn removal(card: &Rc<Card>, _: &Rc<Reader>) -> Racer {
    with("the remover", card, |card| card.bus.remove())
}

tests! {
    borrowing_and_qbuf: Small, borrowing_against_qbuf, &["queued", "lent", "told"];
    buffer_ready_and_streamoff:
        Small, || buffer_ready_against(plain_streamoff), &["queued", "told", "not told"];
    buffer_ready_and_removal:
        Small, || buffer_ready_against(removal), &["queued", "ENODEV", "told", "not told"];
    failure_and_dqbuf: Small, || failure_against(sleeper), &["EIO"];
    failure_and_poll: Small, || failure_against(poller), &["POLLERR"];
    stalled_loan: Small, a_stalled_loan_against_the_next_run, &["timeout", "one frame", "both frames"];
    polling_device: Small, a_polling_device_against_qbuf, &["queued"];
    dying_device_and_dqbuf: Small, || a_dying_device_against(sleeper), &["ENODEV"];
    dying_device_and_poll: Small, || a_dying_device_against(poller), &["POLLHUP"];
    dying_device_and_streamoff:
        Small, || a_dying_device_against(refusable_streamoff), &["stopped", "ENODEV"];
    dying_device_and_unload: Small, a_dying_device_against_close_and_unload, &["unloaded", "EBUSY"];
}
