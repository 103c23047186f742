// SPDX-License-Identifier: BSD-2-Clause
//! The system's own ffmpeg and GStreamer, feeding a camera and reading it.
//!
//! A producer loops a clip. What a reader saves must be that clip's frames, byte for byte and in
//! order. A busy machine may lose some, so any of them will do.

use std::fs;

use videobus_tests::*;

use crate::support::*;

/// Longer than a reader takes, even on a busy machine.
const CLIP_FRAMES: usize = 300;
const SAVED_FRAMES: usize = 12;

struct Layout {
    ffmpeg: &'static str,
    gstreamer: &'static str,
    frame_size: usize,
}

const PACKED: Layout = Layout { ffmpeg: "yuyv422", gstreamer: "yuy2", frame_size: 320 * 240 * 2 };
const PLANAR: Layout =
    Layout { ffmpeg: "yuv420p", gstreamer: "i420", frame_size: 320 * 240 * 3 / 2 };

fn ffmpeg_producer(layout: &Layout) -> String {
    format!(
        "ffmpeg -v error -re -stream_loop -1 -f rawvideo -pixel_format {} -video_size 320x240 \
         -framerate 30 -i clip -c copy -f v4l2 /dev/video1",
        layout.ffmpeg
    )
}

/// v4l2sink accepts no caps without a colorimetry, which rawvideoparse may leave out.
fn gstreamer_producer(layout: &Layout) -> String {
    format!(
        "gst-launch-1.0 -q multifilesrc location=clip loop=true ! rawvideoparse format={} \
         width=320 height=240 framerate=30/1 ! capssetter caps=video/x-raw,colorimetry=bt601 \
         ! v4l2sink device=/dev/video1 max-lateness=-1",
        layout.gstreamer
    )
}

fn ffmpeg_reader(file: &str) -> String {
    format!(
        "ffmpeg -v error -f v4l2 -i /dev/video2 -frames {SAVED_FRAMES} -c copy -f rawvideo {file}"
    )
}

fn gstreamer_reader(method: &str) -> String {
    format!(
        "gst-launch-1.0 -q v4l2src device=/dev/video2 io-mode={method} num-buffers={SAVED_FRAMES} \
         ! filesink location={method}"
    )
}

/// Starts a producer, and waits until it has delivered a frame.
pub fn produce(command: &str) -> Program {
    let mut producer = Program::start(command);
    eventually("the producer starts", || producer.has_ended() || counters(1).frames > 0);
    if producer.has_ended() {
        panic!("the producer ended: {}", producer.finish().errors);
    }
    producer
}

fn compare(saved: &[u8], clip: &[u8], frame_size: usize) {
    assert_eq!(saved.len(), SAVED_FRAMES * frame_size);
    // Black comes first if a busy machine holds the producer up.
    let is_black = |frame: &&[u8]| frame.iter().all(|byte| [16, 128].contains(byte));
    let find = |frame| clip.chunks(frame_size).position(|original| original == frame);
    let frames = saved.chunks(frame_size).skip_while(is_black);
    let numbers: Vec<_> = frames.map(|frame| find(frame).expect("a foreign frame")).collect();
    let steps = numbers.windows(2).map(|pair| (pair[1] + CLIP_FRAMES - pair[0]) % CLIP_FRAMES);
    assert!((1..CLIP_FRAMES).contains(&steps.sum()), "frozen or out of order: {numbers:?}");
}

/// Runs the readers all at once. Each is the file that it saves, and its command.
fn check(layout: &Layout, producer: fn(&Layout) -> String, readers: &[(&str, String)]) {
    if !(has_program("ffmpeg") && has_program("gst-launch-1.0")) {
        return;
    }
    hosted(|| {
        Program::run(&format!(
            "ffmpeg -v error -f lavfi -i testsrc2=size=320x240:rate=30 -frames {CLIP_FRAMES} \
             -pix_fmt {} -f rawvideo clip",
            layout.ffmpeg
        ));
        let clip = fs::read("clip").unwrap();
        let _producer = produce(&producer(layout));
        let running: Vec<_> = readers.iter().map(|(_, command)| Program::start(command)).collect();
        for ((file, _), reader) in readers.iter().zip(running) {
            reader.finish().success();
            compare(&fs::read(file).unwrap(), &clip, layout.frame_size);
        }
    });
}

#[test]
fn ffmpeg_feeds_ffmpeg_and_gstreamer_at_once() {
    let readers = [("ffmpeg", ffmpeg_reader("ffmpeg")), ("mmap", gstreamer_reader("mmap"))];
    check(&PACKED, ffmpeg_producer, &readers);
}

#[test]
fn gstreamer_feeds_ffmpeg_and_gstreamer_at_once() {
    let readers = [("ffmpeg", ffmpeg_reader("ffmpeg")), ("auto", gstreamer_reader("auto"))];
    check(&PLANAR, gstreamer_producer, &readers);
}

#[test]
fn gstreamer_reads_with_read() {
    check(&PACKED, gstreamer_producer, &[("rw", gstreamer_reader("rw"))]);
}

#[test]
fn libv4l2_reaches_the_nodes() {
    if has_program("v4l2-ctl") {
        let script = "v4l2-ctl --wrapper --set-fmt-video=width=320,height=240,pixelformat=RGB3 \
                      --stream-mmap --stream-count=2 --stream-to=- | wc -c";
        assert_eq!(succeed(&mut shell(script)), format!("{}\n", 2 * 320 * 240 * 3));
        assert!(succeed(&mut shell("v4l2-ctl --wrapper --list-formats")).contains("emulated"));
    }
}
