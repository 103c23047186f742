// SPDX-License-Identifier: BSD-2-Clause
//! Every kind of completion against everything that a reader or an administrator can do meanwhile.

use std::cell::Cell;
use std::rc::Rc;

use videobus::{Errno, Readiness};
use videobus_core_tests::interleave::{Racer, note, race, racer, require};
use videobus_core_tests::sim::count_nodes;

use crate::Size::{Large, Small};
use crate::reader::{BUFFERS, Mapping, Reader, Taken, shade_of};
use crate::sources::*;
use crate::{check, name_of, poll_for_frame, with};

pub fn stage<S: Source>() -> (Rc<S>, Rc<Reader>) {
    let source = S::new();
    let reader = source.reader();
    (source.into(), reader.into())
}

pub fn delivery<S: Source>(source: &Rc<S>) -> Racer {
    with("the source", source, |source| source.deliver(1))
}

pub fn removal<S: Source>(source: &Rc<S>) -> Racer {
    with("the remover", source, S::remove)
}

pub fn streamoff(reader: &Rc<Reader>) -> Racer {
    with("STREAMOFF", reader, |reader| reader.stop().unwrap())
}

pub fn sleeper(reader: &Rc<Reader>) -> Racer {
    with("DQBUF", reader, |reader| note(reader.wait().map_or_else(name_of, |_| "frame")))
}

pub fn poller(reader: &Rc<Reader>) -> Racer {
    with("poll", reader, |reader| note(poll_for_frame(&reader.user)))
}

pub fn note_whether_written(buffers: &[Mapping]) {
    note(if buffers.iter().any(|buffer| shade_of(buffer) != 0) { "written" } else { "untouched" });
}

fn require_shades<S: Source>(taken: &[Taken], shades: &[u8]) {
    let expected = shades.iter().map(|&shade| Some(shade).filter(|_| !S::FAILS));
    require!(taken.iter().map(|it| it.shade).eq(expected), "got {taken:?} for {shades:?}");
}

/// With all of them queued, each buffer takes one more frame, and only one.
pub fn require_every_buffer_once<S: Source>(source: &S, reader: &Reader) {
    (0..=BUFFERS as u8).for_each(|nth| source.deliver(10 + nth));
    let taken = reader.take_all();
    require_shades::<S>(&taken, &[10, 11]);
    let is_sound = taken[0].index != taken[1].index && taken[0].sequence + 1 == taken[1].sequence;
    require!(is_sound && reader.holds_every_buffer(), "got {taken:?}");
}

fn require_restartable<S: Source>(source: &S, reader: &Reader) {
    require!(reader.holds_every_buffer(), "STREAMOFF has kept a buffer");
    reader.start();
    require_every_buffer_once(source, reader);
}

/// Queues the frames that the race has left, and returns how many there were.
fn recycle<S: Source>(reader: &Reader, shade: u8) -> usize {
    let taken = reader.take_all();
    require_shades::<S>(&taken, &[shade][..taken.len().min(1)]);
    taken.iter().for_each(|it| reader.queue(it.index).unwrap());
    taken.len()
}

fn against_streamoff<S: Source>() {
    let (source, reader) = stage::<S>();
    race([delivery(&source), streamoff(&reader)]);
    note_whether_written(&reader.buffers);
    require_restartable(&*source, &reader);
}

fn against_a_restart<S: Source, const NEW_BUFFERS: bool>() {
    let source = Rc::new(S::new());
    let (mut reader, restarted) = (source.reader(), Rc::new(Cell::new(None)));
    let result = restarted.clone();
    let restart = racer("the reader", move || {
        reader.stop().unwrap();
        if NEW_BUFFERS {
            reader.request();
        }
        reader.start();
        result.set(Some(reader));
    });
    race([delivery(&source), restart]);
    let reader = restarted.take().unwrap();
    note(["missed", "frame"][recycle::<S>(&reader, 1)]);
    require_every_buffer_once(&*source, &reader);
}

fn against_close<S: Source>() {
    let source = Rc::new(S::new());
    let reader = source.reader();
    race([delivery(&source), racer("close", || note_whether_written(&reader.close()))]);
    require_every_buffer_once(&*source, &source.reader());
}

fn against_removal<S: Source>() {
    let (source, reader) = stage::<S>();
    race([delivery(&source), removal(&source)]);
    note_whether_written(&reader.buffers);
    require!(reader.wait() == Err(Errno::ENODEV), "the stream has outlived its bus");
    require!(count_nodes() == 0, "a node has outlived its bus");
}

fn against_close_and_removal<S: Source>() {
    let source = Rc::new(S::new());
    let reader = source.reader();
    let close = racer("close", || note_whether_written(&reader.close()));
    race([delivery(&source), close, removal(&source)]);
}

fn against_streamoff_and_removal<S: Source>() {
    let (source, reader) = stage::<S>();
    let stop =
        with("STREAMOFF", &reader, |it| note(it.stop().map_or_else(name_of, |()| "stopped")));
    race([delivery(&source), stop, removal(&source)]);
}

/// Tries to unload, as the last thing that a racer does.
pub fn unload<S: Source>(source: &S) {
    let unloaded = source.system().shut_down();
    note(unloaded.map_or_else(name_of, |()| "unloaded"));
    require!(unloaded.is_err() || count_nodes() == 0, "a node has outlived the unload");
}

fn against_unload<S: Source>() {
    let source = Rc::new(S::new());
    let (reader, unloaded) = (source.reader(), source.clone());
    let last_frame = with("the source", &source, |source| {
        source.deliver(1);
        source.leave();
    });
    let unloader = racer("the unloader", move || {
        note_whether_written(&reader.close());
        unload(&*unloaded);
    });
    race([last_frame, unloader]);
}

/// It dequeues and queues the first frame's buffer while the second frame is under way.
fn against_a_busy_reader<S: Source>() {
    let (source, reader) = stage::<S>();
    let frames = with("the source", &source, |source| (1..=2).for_each(|n| source.deliver(n)));
    let cycle = with("the reader", &reader, |reader| {
        let is_early = reader.user.file.readiness(Readiness::READABLE).is_empty();
        note(if is_early { "early" } else { "late" });
        let taken = reader.wait().unwrap();
        require_shades::<S>(&[taken], &[1]);
        reader.queue(taken.index).unwrap();
    });
    race([frames, cycle]);
    require!(recycle::<S>(&reader, 2) == 1, "the second frame is lost");
    require_every_buffer_once(&*source, &reader);
}

fn against_a_waiter<S: Source>(waiter: fn(&Rc<Reader>) -> Racer) {
    let (source, reader) = stage::<S>();
    race([delivery(&source), waiter(&reader)]);
}

fn against_streamoff_and<S: Source>(waiter: fn(&Rc<Reader>) -> Racer) {
    let (source, reader) = stage::<S>();
    race([delivery(&source), streamoff(&reader), waiter(&reader)]);
    require_restartable(&*source, &reader);
}

fn against_removal_and<S: Source>(waiter: fn(&Rc<Reader>) -> Racer) {
    let (source, reader) = stage::<S>();
    race([delivery(&source), removal(&source), waiter(&reader)]);
}

pub const EITHER: &[&str] = &["written", "untouched"];

/// The sizes are those of a stop, of a stop with more to follow, and of a race of three.
macro_rules! sources {
    ($($name:ident: $source:ty, $stop:expr, $more:expr, $three:expr $(, $unloads:expr)?;)*) => {
        $(mod $name {
            use super::*;

            type S = $source;

            tests! {
                dqbuf: Small, || against_a_waiter::<S>(sleeper), &["frame"];
                poll: Small, || against_a_waiter::<S>(poller), &["frame"];
                busy_reader: Small, against_a_busy_reader::<S>, &["early", "late"];
                streamoff: $stop, against_streamoff::<S>, EITHER;
                close: $stop, against_close::<S>, EITHER;
                removal: $stop, against_removal::<S>, EITHER;
                restart: $more, against_a_restart::<S, false>, &["missed", "frame"];
                restart_with_new_buffers: $more, against_a_restart::<S, true>, &["missed", "frame"];
                $(unload: $more, against_unload::<S>, &[EITHER, $unloads].concat();)?
                streamoff_and_dqbuf:
                    $three, || against_streamoff_and::<S>(sleeper), &["frame", "EINVAL"];
                streamoff_and_poll:
                    Large, || against_streamoff_and::<S>(poller), &["frame", "POLLERR"];
                removal_and_dqbuf:
                    $three, || against_removal_and::<S>(sleeper), &["frame", "ENODEV"];
                removal_and_poll:
                    $three, || against_removal_and::<S>(poller), &["frame", "POLLHUP"];
                removal_and_close: Large, against_close_and_removal::<S>, EITHER;
                removal_and_streamoff:
                    Large, against_streamoff_and_removal::<S>, &["stopped", "ENODEV"];
            }
        })*
    };
}

// A userland device holds off the unload until it leaves; supply.rs has that race.
sources! {
    direct_loan: Driver<LENDS, false>, Small, Small, Small, &["unloaded"];
    spare_loan: Driver<LENDS, true>, Small, Large, Large, &["unloaded", "EBUSY"];
    dropped_loan: Driver<DROPS, false>, Small, Small, Large, &["unloaded"];
    assembler: Driver<ASSEMBLES, false>, Small, Small, Large, &["unloaded"];
    shared_assembler: Driver<ASSEMBLES, true>, Small, Large, Large, &["unloaded", "EBUSY"];
    camera_write: Camera<false>, Small, Large, Large, &["unloaded", "EBUSY"];
    camera_qbuf: Camera<true>, Small, Large, Large, &["unloaded", "EBUSY"];
    userland_loan: Userland<false>, Large, Large, Large;
    userland_payload: Userland<true>, Large, Large, Large;
}
