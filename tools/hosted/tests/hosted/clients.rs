// SPDX-License-Identifier: BSD-2-Clause
//! The system's own ffmpeg and GStreamer, feeding a camera and reading it.
//!
//! The test hands a producer one frame at a time, and waits until every reader has saved it. So
//! however busy the machine is, no frame may be lost.

use std::fs::{self, File};
use std::io::Write;

use videobus_tests::*;

use crate::support::*;

const FRAMES: usize = 12;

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
        "ffmpeg -v error -f rawvideo -pixel_format {} -video_size 320x240 -framerate 30 -i pipe \
         -c copy -f v4l2 /dev/video1",
        layout.ffmpeg
    )
}

/// v4l2sink accepts no caps without a colorimetry, which rawvideoparse may leave out. It would
/// show its first frame twice, and leave out those that it thinks late.
fn gstreamer_producer(layout: &Layout) -> String {
    format!(
        "gst-launch-1.0 -q filesrc location=pipe blocksize={} ! rawvideoparse format={} \
         width=320 height=240 framerate=30/1 ! capssetter caps=video/x-raw,colorimetry=bt601 \
         ! v4l2sink device=/dev/video1 show-preroll-frame=false sync=false",
        layout.frame_size, layout.gstreamer
    )
}

fn ffmpeg_reader(file: &str) -> String {
    format!("ffmpeg -v error -f v4l2 -i /dev/video2 -c copy -flush_packets 1 -f rawvideo {file}")
}

fn gstreamer_reader(method: &str) -> String {
    format!(
        "gst-launch-1.0 -q v4l2src device=/dev/video2 io-mode={method} \
         ! filesink buffer-mode=unbuffered location={method}"
    )
}

/// Waits until a producer has delivered a frame.
pub fn producing(mut producer: Program) -> Program {
    eventually("the producer starts", || producer.has_ended() || counters(1).frames > 0);
    if producer.has_ended() {
        panic!("the producer ended: {}", producer.finish().errors);
    }
    producer
}

/// The place in the clip of each whole frame that a file holds so far, or `None` for a black one.
fn saved(file: &str, clip: &[&[u8]]) -> Vec<Option<usize>> {
    let identify = |frame: &[u8]| {
        let place = clip.iter().position(|original| *original == frame);
        assert!(place.is_some() || frame.iter().all(|b| [16, 128].contains(b)), "a foreign frame");
        place
    };
    fs::read(file).unwrap_or_default().chunks_exact(clip[0].len()).map(identify).collect()
}

/// Runs the readers all at once. Each is the file that it saves, and its command.
fn check(layout: &Layout, producer: fn(&Layout) -> String, readers: &[(&str, String)]) {
    need!(has_program("ffmpeg") && has_program("gst-launch-1.0"));
    hosted(|| {
        let clip = Program::run(&format!(
            "ffmpeg -v error -f lavfi -i testsrc2=size=320x240:rate=30 -frames {} -pix_fmt {} \
             -f rawvideo -",
            1 + FRAMES,
            layout.ffmpeg
        ));
        let clip: Vec<_> = clip.output.chunks(layout.frame_size).collect();
        Program::run("mkfifo pipe");
        let producer = Program::start(&producer(layout));
        let mut pipe = Pending::spawn(|| File::create("pipe")).finish().unwrap();
        // GStreamer opens its input twice, and a write in between would break the pipe.
        let spare_reader = File::open("pipe").unwrap();
        // This one sets the camera's format. The readers come later, and begin with it.
        let first = clip[0].to_vec();
        let writing = Pending::spawn(move || pipe.write_all(&first).map(|()| pipe));
        let _producer = producing(producer);
        let mut pipe = writing.finish().unwrap();
        drop(spare_reader);
        let _readers: Vec<_> = readers.iter().map(|(_, command)| Program::start(command)).collect();

        let wanted: Vec<_> = (0..=FRAMES).map(Some).collect();
        for step in &wanted {
            step.filter(|&place| place > 0).inspect(|&place| pipe.write_all(clip[place]).unwrap());
            for (file, _) in readers {
                eventually(&format!("{file} has {step:?}"), || saved(file, &clip).contains(step));
            }
        }
        for (file, _) in readers {
            // The camera fills in while the producer is silent, and counts that.
            let mut frames = saved(file, &clip);
            assert!(frames.len() <= FRAMES + counters(2).fillers as usize, "{file}: {frames:?}");
            frames.dedup();
            assert_eq!(frames, wanted, "{file}");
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
