// SPDX-License-Identifier: BSD-2-Clause
//! What only a virtual camera has: a producer that can stop or wait too, and the filler's timer.

use std::rc::Rc;

use videobus::abi::ioctl::VIDIOC_DQBUF;
use videobus::platform::{MILLISECOND, Nanos};
use videobus_core_tests::interleave::{Racer, note, race, race_after, racer, require};

use crate::Size::{Large, Small};
use crate::reader::{FRAME_SIZE, Reader, shade_of};
use crate::sources::{Camera, Source, paint};
use crate::streams::{delivery, removal, sleeper, stage, streamoff, unload};
use crate::{User, check, name_of, with};

type Writer = Camera<false>;
type Queuer = Camera<true>;

pub const FILLER_DUE: Nanos = 500 * MILLISECOND;

fn qbuf(camera: &Rc<Queuer>) -> Racer {
    paint(&camera.buffer(), 1);
    with("QBUF", camera, |camera| camera.files().0.queue(0).unwrap())
}

fn note_shades(reader: &Reader) {
    match reader.take_all().iter().map(|taken| taken.shade).collect::<Vec<_>>()[..] {
        [] => note("missed"),
        [Some(1)] => note("frame"),
        ref shades => require!(false, "got {shades:?}"),
    }
}

/// The buffer is the producer's again, and what it then draws there must reach no reader.
fn qbuf_against_the_producers_streamoff() {
    let (camera, reader) = stage::<Queuer>();
    let stop = with("STREAMOFF", &camera, |camera| {
        camera.files().0.stream(false).unwrap();
        paint(&camera.buffer(), 99);
    });
    race([qbuf(&camera), stop]);
    note_shades(&reader);
}

fn qbuf_against_the_producers_dqbuf() {
    let (camera, reader) = stage::<Queuer>();
    let reuse = with("DQBUF", &camera, |camera| {
        let producer = &camera.files().0;
        producer.blocking_ioctl(VIDIOC_DQBUF, producer.buffer(0)).unwrap();
        paint(&camera.buffer(), 99);
    });
    race([qbuf(&camera), reuse]);
    note_shades(&reader);
}

fn write_against_the_producers_streamoff() {
    let (camera, reader) = stage::<Writer>();
    let (witness, writer) = (reader.clone(), camera.clone());
    let write = racer("write", move || {
        let written = writer.files().0.write(&[1; FRAME_SIZE]);
        require!(witness.take_all().len() == usize::from(written.is_ok()), "write() has lied");
        note(written.map_or_else(name_of, |_| "frame"));
    });
    race([write, with("STREAMOFF", &camera, |camera| camera.files().0.stream(false).unwrap())]);
}

/// The reader holds the last frame, which the filler is about to repeat in the other buffer.
fn with_a_frame_to_repeat() -> (Rc<Writer>, Rc<Reader>) {
    let (camera, reader) = stage::<Writer>();
    camera.deliver(7);
    reader.wait().unwrap();
    (camera, reader)
}

fn filler_against(other: fn(&Rc<Writer>, &Rc<Reader>) -> Racer) {
    let (camera, reader) = with_a_frame_to_repeat();
    race_after(FILLER_DUE, [other(&camera, &reader)]);
    note(match shade_of(&reader.buffers[1]) {
        0 => "untouched",
        7 => "repeated",
        _ => "frame",
    });
}

fn filler_against_close_and_unload() {
    let (camera, reader) = with_a_frame_to_repeat();
    let (reader, unloaded) = (Rc::into_inner(reader).unwrap(), camera.clone());
    let unloader = racer("the unloader", move || {
        note(if shade_of(&reader.close()[1]) == 7 { "repeated" } else { "untouched" });
        unloaded.leave();
        unload(&*unloaded);
    });
    race_after(FILLER_DUE, [unloader]);
}

/// Nothing is open at first, and the reader's STREAMON starts the filler.
fn open_against_unload() {
    let camera = Rc::new(Writer::new());
    camera.leave();
    let visitor = with("the visitor", &camera, |camera| {
        let visit = User::video(camera.system(), camera.unit(), 1).map(|mut user| user.start(1));
        note(visit.and_then(|started| started).map_or_else(name_of, |()| "streamed"));
    });
    race([visitor, with("the unloader", &camera, unload)]);
}

tests! {
    qbuf_and_streamoff: Small, qbuf_against_the_producers_streamoff, &["frame", "missed"];
    qbuf_and_dqbuf: Small, qbuf_against_the_producers_dqbuf, &["frame"];
    write_and_streamoff: Large, write_against_the_producers_streamoff, &["frame", "EINVAL", "EBUSY"];
    filler_and_streamoff: Small, || filler_against(|_, it| streamoff(it)), &["repeated", "untouched"];
    filler_and_removal: Small, || filler_against(|it, _| removal(it)), &["repeated", "untouched"];
    filler_and_write: Small, || filler_against(|it, _| delivery(it)), &["repeated", "frame"];
    filler_and_dqbuf: Small, || filler_against(|_, it| sleeper(it)), &["repeated", "frame"];
    filler_and_unload: Small, filler_against_close_and_unload, &["repeated", "untouched", "unloaded"];
    open_and_unload: Small, open_against_unload, &["streamed", "ENXIO", "unloaded", "EBUSY"];
}
