// SPDX-License-Identifier: BSD-2-Clause
//! Frames that wait in spares: for a reader that converts them, and as a camera's newest.

use std::cell::RefCell;
use std::rc::Rc;

use videobus::abi::ioctl::{VBIOC_RING_TAKE, VIDIOC_S_CTRL};
use videobus::abi::{self, v4l2_control, vb_ring_frame};
use videobus_core_tests::interleave::{let_time_pass, note, race, racer, require};

use crate::Size::{Large, Small};
use crate::camera::FILLER_DUE;
use crate::reader::{FRAME_SIZE, Reader, shade_of};
use crate::sources::{Camera, Source};
use crate::streams::{EITHER, note_whether_written, removal, sleeper, stage, streamoff};
use crate::{User, check, with};

type Writer = Camera<false>;

fn flip(camera: &Writer) {
    let control = v4l2_control { id: abi::V4L2_CID_HFLIP, value: 1 };
    camera.files().0.ioctl(VIDIOC_S_CTRL, control).unwrap();
}

/// A frame of shade 7 waits to be converted.
fn with_a_waiting_frame() -> (Rc<Writer>, Rc<Reader>) {
    let (camera, reader) = stage::<Writer>();
    flip(&camera);
    camera.deliver(7);
    (camera, reader)
}

fn dqbuf_against_streamoff() {
    let (camera, reader) = with_a_waiting_frame();
    race([sleeper(&reader), streamoff(&reader)]);
    reader.start();
    (10..=11).for_each(|shade| camera.deliver(shade));
    let shades: Vec<_> = reader.take_all().iter().map(|taken| taken.shade).collect();
    require!(shades == [Some(10), Some(11)], "got {shades:?}");
}

fn dqbuf_against_removal() {
    let (camera, reader) = with_a_waiting_frame();
    race([sleeper(&reader), removal(&camera)]);
}

/// They go round every spare, and must leave alone the one that is being read.
fn dqbuf_against_later_frames() {
    let (camera, reader) = with_a_waiting_frame();
    let frames = with("the source", &camera, |camera| (1..=6).for_each(|it| camera.deliver(it)));
    let take = with("DQBUF", &reader, |reader| {
        note(if reader.wait().unwrap().shade == Some(7) { "first" } else { "later" });
    });
    race([frames, take]);
}

fn two_threads_dequeue() {
    let (camera, reader) = with_a_waiting_frame();
    camera.deliver(8);
    let taken = Rc::new(RefCell::new(Vec::new()));
    race(["one", "another"].map(|name| {
        let (reader, taken) = (reader.clone(), taken.clone());
        racer(name, move || {
            let shade = reader.wait().unwrap().shade;
            taken.borrow_mut().push(shade);
        })
    }));
    taken.borrow_mut().sort();
    require!(*taken.borrow() == [Some(7), Some(8)], "got {taken:?}");
    note("both");
}

/// The leaver's mappings must not change once it has gone.
fn conversion_against_a_member_leaving() {
    let camera = Writer::new();
    let [stayer, leaver] =
        [1, 2].map(|pid| User::member(camera.system(), camera.unit(), pid).unwrap());
    flip(&camera);
    let take = |member: &User| {
        let frame: vb_ring_frame = member.blocking_ioctl(VBIOC_RING_TAKE, abi::zeroed()).ok()?;
        member.file.map(frame.offset, FRAME_SIZE).ok()
    };
    let deliver_and_take = |_| {
        camera.deliver(0);
        take(&stayer);
        take(&leaver).unwrap()
    };
    let mapped: Vec<_> = (0..6).map(deliver_and_take).collect();
    camera.deliver(7);
    let leave = racer("close", move || {
        drop(leaver);
        mapped.iter().for_each(|buffer| buffer.memory().seal("after close"));
        note_whether_written(&mapped);
    });
    let read = racer("the member", move || {
        let shade = take(&stayer).map(|buffer| shade_of(&buffer));
        require!(shade == Some(7), "got {shade:?}");
    });
    race([leave, read]);
}

/// Whichever way it goes, the frame is there for the next reader.
fn write_against_the_only_readers_close() {
    let camera = Rc::new(Writer::new());
    let reader = camera.reader();
    let write = with("the source", &camera, |camera| camera.deliver(7));
    race([write, racer("close", || note_whether_written(&reader.close()))]);
    let late = camera.reader();
    let_time_pass(FILLER_DUE);
    require!(late.wait().unwrap().shade == Some(7), "the newest frame is lost");
}

fn flip_against_write() {
    let (camera, reader) = stage::<Writer>();
    race([with("S_CTRL", &camera, flip), with("the source", &camera, |camera| camera.deliver(7))]);
    note_whether_written(&reader.buffers);
    let taken = reader.take_all();
    require!(taken.len() == 1 && taken[0].shade == Some(7), "got {taken:?}");
}

tests! {
    dqbuf_and_streamoff: Small, dqbuf_against_streamoff, &["frame", "EINVAL"];
    dqbuf_and_removal: Small, dqbuf_against_removal, &["frame", "ENODEV"];
    dqbuf_and_later_frames: Large, dqbuf_against_later_frames, &["first", "later"];
    dqbuf_and_dqbuf: Small, two_threads_dequeue, &["both"];
    ring_and_close: Large, conversion_against_a_member_leaving, EITHER;
    write_and_close: Large, write_against_the_only_readers_close, EITHER;
    write_and_flip: Small, flip_against_write, EITHER;
}
