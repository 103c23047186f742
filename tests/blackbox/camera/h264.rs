// SPDX-License-Identifier: BSD-2-Clause
//! H.264 is never repeated, and a reader starts at a key frame.

use std::time::Duration;

use videobus_tests::*;

pub const SHAPE: Shape = SMALL.encoded(b"H264");

/// Twenty pictures of ffmpeg's testsrc2 from x264, in two slices each and groups of five. Only the
/// first has parameter sets, as from a phone.
pub const CLIP: &[u8] = include_bytes!("testsrc.h264");

/// The parameter sets, and then each picture.
pub fn parts() -> Vec<&'static [u8]> {
    let starts_part = |&at: &usize| match CLIP[at..] {
        [0, 0, 0, 1, header, first, ..] => at == 0 || header & 0x1f <= 5 && first >= 0x80,
        [0, 0, 1, header, first, ..] => CLIP[at - 1] != 0 && header & 0x1f <= 5 && first >= 0x80,
        _ => false,
    };
    let starts: Vec<_> = (0..CLIP.len()).filter(starts_part).chain([CLIP.len()]).collect();
    assert_eq!(starts.len(), 22);
    starts.windows(2).map(|pair| &CLIP[pair[0]..pair[1]]).collect()
}

/// It has sent the parameter sets and the first two pictures.
fn started(camera: &Bus) -> Node {
    let producer = camera.producer().with_format(OUTPUT, SHAPE);
    parts()[..3].iter().for_each(|part| assert_eq!(producer.write(part), Ok(part.len())));
    producer
}

fn send(producer: &Node, pictures: std::ops::Range<usize>) {
    pictures.for_each(|at| assert!(producer.write(parts()[1 + at]).is_ok()));
}

fn with_sets(picture: usize) -> Vec<u8> {
    [parts()[0], parts()[1 + picture]].concat()
}

#[test]
fn a_reader_joins_at_a_key_frame_with_its_parameter_sets_and_gets_no_repeats() {
    let camera = Bus::camera(SHAPE);
    let (producer, queue) = (started(&camera), camera.capture());
    send(&producer, 2..11);
    let first = queue.take();
    assert_eq!(
        (first.bytes, first.buffer.flags & V4L2_BUF_FLAG_KEYFRAME > 0),
        (with_sets(5), true)
    );
    (6..11).for_each(|picture| assert_eq!(queue.take().bytes, parts()[1 + picture]));
    assert!(!queue.is_ready(Duration::from_millis(900)));
    drop(queue);

    // The last one is a key frame, so it can stand for a still screen.
    assert_eq!(camera.capture().take().bytes, with_sets(10));
}

#[test]
fn a_reader_that_loses_a_frame_resumes_at_a_key_frame() {
    let camera = Bus::camera(SHAPE);
    let (producer, queue) = (started(&camera), Queue::capture(&camera.reader(), 2));
    send(&producer, 2..8);
    assert_eq!([(); 2].map(|()| queue.take().bytes), [with_sets(5), parts()[7].into()]);
    send(&producer, 8..11);
    let frame = queue.take();
    assert_eq!((frame.bytes, frame.buffer.sequence), (with_sets(10), 8));
}

#[test]
fn parameter_sets_do_not_pass_to_another_users_stream() {
    need!(can_switch_user());
    let camera = Bus::camera(SHAPE);
    drop(started(&camera));
    let [output, capture] = camera.units;
    Child::run_as(GUESTS[0], move || {
        let producer = Node::open(output);
        send(&producer, 5..6);
        assert_eq!(Queue::capture(&Node::open(capture), 2).take().bytes, parts()[6]);
    });
}

#[test]
fn each_member_of_a_ring_starts_and_resumes_at_a_key_frame() {
    let camera = Bus::camera(SHAPE);
    let (producer, early) = (started(&camera), Ring::join(camera.units[1]));
    let take = |member: &Ring| {
        let (frame, mapping) = member.take();
        mapping.head(frame.used as usize)
    };
    send(&producer, 2..7);
    assert_eq!([take(&early), take(&early)], [with_sets(5), parts()[7].into()]);
    let late = Ring::join(camera.units[1]);
    send(&producer, 7..11);
    assert_eq!(take(&late), with_sets(10));
    send(&producer, 11..17);
    assert_eq!([take(&early), take(&early)], [with_sets(10), with_sets(15)]);
}

#[test]
fn ffmpeg_decodes_what_a_late_reader_gets() {
    need!(has_program("ffmpeg"));
    let camera = Bus::camera(SHAPE);
    let (producer, queue) = (started(&camera), camera.capture());
    send(&producer, 2..20);
    let sums = |stream: &[u8]| {
        let file = Scratch::holding("h264", stream);
        let decoded = Program::run(&format!("ffmpeg -v error -i {file} -f framemd5 -"));
        assert_eq!(decoded.errors, "");
        let frames = decoded.text();
        let frames = frames.lines().filter(|line| !line.starts_with('#'));
        frames.map(|line| line.rsplit(' ').next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let received: Vec<_> = (5..20).flat_map(|_| queue.take().bytes).collect();
    assert_eq!(sums(&received), sums(CLIP)[5..]);
}
