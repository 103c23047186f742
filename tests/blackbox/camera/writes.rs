// SPDX-License-Identifier: BSD-2-Clause
//! Producers as they really write.

use std::io::IoSlice;

use videobus_tests::*;

use super::{h264, quarters};

fn set(producer: &Node, shape: Shape, bytesperline: u32, sizeimage: u32) -> v4l2_pix_format {
    let Shape { fourcc: pixelformat, width, height } = shape;
    let pix = v4l2_pix_format { pixelformat, width, height, bytesperline, sizeimage, ..zeroed() };
    let request = v4l2_format { type_: OUTPUT, fmt: store(pix), ..zeroed() };
    view(&producer.call(VIDIOC_S_FMT, request).unwrap().fmt)
}

#[test]
fn after_a_format_is_set_a_write_is_one_whole_frame_or_an_error() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer().with_format(OUTPUT, SMALL), camera.capture());
    for size in [0, 1, SMALL_SIZE - 1, SMALL_SIZE * 3 / 2, 2 * SMALL_SIZE] {
        refused!(producer.write(&numbered(9, size)), EINVAL);
    }
    assert!(text(&node_info(camera.units[0]).note).contains(&SMALL_SIZE.to_string()));
    refused!(producer.write_from_nowhere(SMALL_SIZE), EFAULT);

    let frame = numbered(1, SMALL_SIZE);
    let pieces: Vec<_> = frame.chunks(1000).map(IoSlice::new).collect();
    assert_eq!(producer.write_vectored(&pieces), Ok(SMALL_SIZE));
    queue.expect(1);
}

#[test]
fn a_buffer_may_be_longer_than_its_frame() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    assert_eq!(set(&producer, SMALL, 0, 20_000).sizeimage as usize, SMALL_SIZE);
    for (number, size) in (1..).zip([SMALL_SIZE + 1, SMALL_SIZE + 64, 8192, 20_000]) {
        assert_eq!(producer.write(&numbered(number, size)), Ok(size));
        queue.expect(number);
    }
}

#[test]
fn the_size_of_another_format_is_no_longer_buffer() {
    let unknown = SMALL.encoded(b"AB24");
    for (shape, size) in [(unknown, 2 * SMALL_SIZE), (SMALL, QVGA.size())] {
        let camera = Bus::camera(QVGA);
        let producer = camera.producer();
        assert_eq!(Shape::from(set(&producer, shape, 0, size as u32)), SMALL);
        refused!(producer.write(&numbered(1, size)), EINVAL);
    }
}

#[test]
fn an_odd_size_passes_unchanged() {
    for shape in
        [Shape::new(b"YU12", 853, 480), Shape::new(b"YUYV", 5, 3), Shape::new(b"YU12", 1, 1)]
    {
        let (camera, frame) = (Bus::camera(SMALL), quarters::frame(shape));
        let producer = camera.producer().with_format(OUTPUT, shape);
        assert_eq!(producer.write(&frame), Ok(frame.len()));
        assert_eq!(Queue::capture(&camera.reader(), 2).take().bytes, frame);
    }
}

#[test]
fn padded_rows_reach_readers_without_their_padding() {
    for (fourcc, stride) in [(b"YUYV", 120), (b"YU12", 60), (b"RGB3", 180)] {
        let (camera, shape) = (Bus::camera(QVGA), Shape::new(fourcc, 60, 48));
        let (producer, padded) = (camera.producer(), quarters::drawn(shape, quarters::BT601, 12));
        let granted = set(&producer, shape, stride + 12, 0);
        assert_eq!((granted.bytesperline, granted.sizeimage as usize), (stride + 12, padded.len()));
        producer.write(&padded).unwrap();
        let queue = camera.capture();
        assert_eq!(queue.node.format(CAPTURE).bytesperline, stride);
        assert_eq!(queue.take().bytes, quarters::frame(shape));

        producer.write(&numbered(1, shape.size())).unwrap();
        queue.take_until("a frame with no padding after all", |frame| frame.number() == Some(1));
        drop(producer);
        assert_eq!(camera.producer().format(OUTPUT).bytesperline, stride);
    }
}

#[test]
fn a_stride_that_is_left_over_from_the_last_format_is_no_padding() {
    let old = |camera: &Bus| camera.producer().format(OUTPUT);
    for sizeimage in [0, SMALL_SIZE, QVGA.size(), 4 * SMALL_SIZE] {
        let camera = Bus::camera(QVGA);
        let granted = set(&camera.producer(), SMALL, old(&camera).bytesperline, sizeimage as u32);
        assert_eq!((granted.bytesperline, granted.sizeimage as usize), (128, SMALL_SIZE));
    }
}

#[test]
fn without_a_format_writes_are_a_stream_that_may_be_cut_anywhere() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    let (mut random, mut next) = (Rng::with_seed(1), 1);
    for longest in [700, SMALL_SIZE, 4 * SMALL_SIZE] {
        let stream: Vec<_> = (next..next + 6).flat_map(|it| numbered(it, SMALL_SIZE)).collect();
        let mut rest = &stream[..];
        while !rest.is_empty() {
            let write = rest.split_off(..random.usize(1..=longest).min(rest.len())).unwrap();
            let pieces: Vec<_> = write.chunks(random.usize(100..5000)).map(IoSlice::new).collect();
            assert_eq!(producer.write_vectored(&pieces), Ok(write.len()));
        }
        (next..next + 6).for_each(|number| drop(queue.expect(number)));
        next += 6;
    }
}

#[test]
fn the_start_of_a_frame_never_reaches_the_next_producers_picture() {
    let camera = Bus::camera(SMALL);
    let queue = camera.capture();
    camera.producer().write(&numbered(9, 1000)).unwrap();
    assert_eq!(counters(camera.units[0]).errors, 1);
    let producer = camera.producer();
    producer.write(&numbered(9, 1000)).unwrap();
    producer.with_format(OUTPUT, SMALL).produce(1);
    queue.expect(1);
}

#[test]
fn cat_dd_and_pipes_work() {
    let camera = Bus::camera(SMALL);
    let (queue, node) = (camera.capture(), video_path(camera.units[0]));
    let clip = Scratch::holding("yuv", &[1, 2, 3].map(|it| numbered(it, SMALL_SIZE)).concat());
    for command in ["cat $1 >$2", "dd if=$1 of=$2 2>&1", "dd if=$1 bs=999 2>/dev/null | cat >$2"] {
        queue.take_fresh();
        Program::script(&format!("set -- {clip} {node}; {command}"));
        (1..=3).for_each(|number| drop(queue.expect(number)));
    }
}

/// Sends `frames` as one stream in writes of `block` bytes, and wants them back one by one.
fn assert_split(shape: Shape, frames: &[Vec<u8>], block: usize) {
    let camera = Bus::camera(shape);
    let (queue, producer) = (camera.capture(), camera.producer());
    frames.concat().chunks(block).for_each(|it| assert_eq!(producer.write(it), Ok(it.len())));
    drop(producer);
    queue.take_until("the first frame", |frame| frame.bytes == frames[0]);
    for pair in frames.windows(2) {
        assert_eq!(queue.take_until("the next", |frame| frame.bytes != pair[0]).bytes, pair[1]);
    }
}

#[test]
fn a_stream_of_jpegs_is_cut_at_their_ends_and_not_at_their_thumbnails() {
    need!(has_program("ffmpeg"));
    let encode = "ffmpeg -v error -f lavfi -i testsrc2=s=64x48 -frames:v 1 -f mjpeg -q:v";
    let [first, second] =
        [3, 20].map(|quality| Program::run(&format!("{encode} {quality} -")).output);
    let length = (second.len() as u16 + 2).to_be_bytes();
    let with_thumbnail = [&first[..2], &[0xff, 0xe1], &length, &second, &first[2..]].concat();
    let frames = [first, with_thumbnail, second];
    for block in [1, 999, frames[0].len() + 1, 1 << 20] {
        assert_split(SMALL.encoded(b"MJPG"), &frames, block);
    }
}

#[test]
fn a_stream_of_h264_is_cut_between_its_pictures() {
    let mut frames: Vec<_> = h264::parts().into_iter().map(Vec::from).collect();
    let sets = frames.remove(0);
    frames[0].splice(..0, sets);
    // A start code straddles two writes, and the stream ends with a whole block.
    let stuffing = (510 - frames[0].len() as isize).rem_euclid(512) as usize;
    frames[0].extend(vec![0x80; stuffing]);
    let length = frames.concat().len();
    frames[19].extend(vec![0x80; length.next_multiple_of(512) - length]);
    for block in [512, 1 << 20] {
        assert_split(h264::SHAPE, &frames, block);
    }
}

/// The first cut cannot be foreseen, and splits one picture.
#[test]
fn h264_that_turns_out_to_be_cut_anywhere_comes_in_whole_pictures() {
    let camera = Bus::camera(h264::SHAPE);
    let (queue, producer, parts) = (camera.capture(), camera.producer(), h264::parts());
    h264::CLIP.chunks(99).for_each(|it| assert_eq!(producer.write(it), Ok(it.len())));
    drop(producer);
    queue.take_until("the second picture", |frame| frame.bytes == parts[2]);
    parts[3..].iter().for_each(|part| assert_eq!(queue.take().bytes, *part));
}
