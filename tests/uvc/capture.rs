// SPDX-License-Identifier: BSD-2-Clause
//! A camera that behaves.

use videobus_tests::*;

use crate::camera::*;

fn start_ffmpeg(shape: Shape, frames: usize) -> Program {
    let format = if shape == MJPEG { "mjpeg" } else { "yuyv422" };
    let (Shape { width, height, .. }, node) = (shape, video_path(UNIT));
    Program::start(&format!(
        "ffmpeg -nostdin -v error -f v4l2 -input_format {format} -video_size {width}x{height} \
         -i {node} -frames:v {frames} -c copy -f framecrc -"
    ))
}

/// Returns what is wrong with the frames that it got. It leaves a flagged frame empty.
fn flaws_of(clip: &Clip, ffmpeg: Program) -> Vec<String> {
    let report = ffmpeg.finish().success().text();
    let rows = report.lines().filter(|line| !line.starts_with('#'));
    let rows = rows.map(|line| line.split(',').map(str::trim).collect::<Vec<_>>());
    let seen: Vec<_> = rows
        .map(|row| (row[4] != "0").then(|| clip.position_of_checksum(row[5]).expect(&report)))
        .collect();
    assert!((0..clip.length()).all(|position| seen.contains(&Some(position))), "{report}");
    let flagged = seen.iter().filter(|frame| frame.is_none()).map(|_| "a flagged frame".to_owned());
    // It starts with every buffer queued, so however slow it is, it misses none of that many.
    let jumps = seen[..VID_MAX_BUFFERS as usize].windows(2).filter_map(|pair| {
        let (one, next) = pair[0].zip(pair[1])?;
        (next != (one + 1) % clip.length()).then(|| format!("{next} came after {one}"))
    });
    flagged.chain(jumps).collect()
}

#[test]
fn ffmpeg_gets_the_models_checksums() {
    for transport in TRANSPORTS {
        let _recording = plug(transport);
        for shape in [QVGA, MJPEG] {
            let (clip, failures) = (Clip::of(shape), FailedTransfers::so_far());
            failures.must_explain(&flaws_of(&clip, start_ffmpeg(shape, 4 * clip.length())));
        }
        assert_eq!(complaints(), [""; 0]);
    }
}

#[test]
fn two_programs_share_the_camera() {
    let _recording = plug("");
    let (clip, failures, queue) = (Clip::of(MJPEG), FailedTransfers::so_far(), capture(MJPEG));
    let programs = [(); 2].map(|()| start_ffmpeg(MJPEG, 8 * clip.length()));
    eventually("all three read", || queue.node.readers() == 3);
    programs.into_iter().for_each(|ffmpeg| failures.must_explain(&flaws_of(&clip, ffmpeg)));
    clip.expect(&queue);
}

#[test]
fn v4l2_compliance_finds_no_failure() {
    for options in ["--selector", "--bulk --uvc 1.5"] {
        let _recording = plug(options);
        drop(Node::open(UNIT).with_format(CAPTURE, QQVGA));
        assert_compliance(&format!("-d {} -s", video_path(UNIT)), &["MMAP (select"]);
    }
}

#[test]
fn the_descriptors_become_formats() {
    let _recording = plug("");
    let node = Node::open(UNIT);
    assert_eq!(text(&node.capabilities().card), "Model camera");
    // Stored configurations name a camera by its port.
    assert_eq!(text(&node.capabilities().bus_info), format!("usb-0-5-{UNIT:03}"));
    for name in ["usb-Model_camera", "usb-Model_camera-at-usb_0_5"] {
        let node = std::fs::canonicalize(format!("/dev/v4l/by-id/{name}-video-index0")).unwrap();
        assert_eq!(node.to_str(), Some(&*video_path(UNIT)));
    }
    assert_eq!(Shape::from(node.format(CAPTURE)), QVGA);
    let shapes: Vec<_> =
        node.formats(CAPTURE).iter().flat_map(|f| node.shapes(f.pixelformat)).collect();
    assert_eq!(shapes, [QVGA, QQVGA, VGA, MJPEG, VGA.encoded(b"MJPG"), QVGA.encoded(b"H264")]);
    assert_eq!(node.intervals(QVGA), [[1, 30], [1, 15], [1, 5]]);
}

#[test]
fn every_version_and_kind_of_format_plays() {
    for options in ["--uvc 1.0", "--uvc 1.5", "--uvc 1.0 --bulk"] {
        let _recording = plug(options);
        [QQVGA, MJPEG, QVGA.encoded(b"H264")].into_iter().for_each(assert_plays);
    }
}

#[test]
fn a_stream_gets_its_rate_and_the_smallest_setting_that_carries_it() {
    let high = [(QQVGA, 12, 512), (QQVGA, 24, 1024), (QQVGA, 30, 1600), (QVGA, 15, 3072)];
    for (speed, cases) in [
        ("full", &[(QQVGA, 12, 512), (QQVGA, 24, 1023)][..]),
        ("high", &high),
        ("super", &[(QQVGA, 24, 1024), (QQVGA, 30, 4096), (VGA, 15, 16_384)]),
        ("high --microframes", &[(MJPEG, 30, 192)]),
    ] {
        let _recording = plug(&format!("--speed {speed}"));
        for &(shape, rate, packet_size) in cases {
            let node = Node::open(UNIT).with_format(CAPTURE, shape);
            assert_eq!(node.set_interval(CAPTURE, [1, rate]), Ok([1, rate]));
            let queue = Queue::capture(&node, 8);
            assert_eq!(state("interval1"), (10_000_000 / rate).to_string());
            assert_eq!(state("packet1"), packet_size.to_string(), "{shape:?} at {rate}");
            Clip::of(shape).expect(&queue);
        }
    }
}

#[test]
fn bulk_payloads_may_have_any_size() {
    for options in ["--payload 1000", "--payload 70144", "--payload 153612 --speed super"] {
        let _recording = plug(&format!("--bulk {options}"));
        [QVGA, MJPEG].into_iter().for_each(assert_plays);
    }
}

#[test]
fn each_streaming_interface_is_a_node_of_one_bus() {
    let _recording = plug("--streams 2");
    eventually("the second node appears", || has_node(UNIT + 1));
    assert_eq!(node_info(UNIT).bus, node_info(UNIT + 1).bus);
    let second = Queue::capture(&Node::open(UNIT + 1).with_format(CAPTURE, MJPEG), 8);
    assert_plays(QQVGA);
    Clip::of(MJPEG).expect(&second);
}

#[test]
fn a_frame_is_copied_once() {
    let _recording = plug("--bulk");
    let queue = capture(QVGA);
    Clip::of(QVGA).expect(&queue);
    let vb_counters { frames, drops, errors, copied_bytes, .. } = {
        order("fault freeze");
        eventually("the stream stands still", || state("frozen1") == "true");
        counters(UNIT)
    };
    // The frame that it froze in may have been dropped, and is not yet counted as a frame.
    let delivered = copied_bytes / QVGA.size() as u64;
    assert_eq!((errors, copied_bytes % QVGA.size() as u64), (0, 0));
    assert!((frames..=frames + 1).contains(&(delivered + drops)), "{delivered} of {frames}");
}

#[test]
fn the_camera_streams_only_while_somebody_reads() {
    for transport in TRANSPORTS {
        let _recording = plug(transport);
        let queue = Queue::new(&Node::open(UNIT), CAPTURE, MMAP, 4);
        assert_eq!(state("stream1"), "idle");
        let queue = queue.started();
        assert_eq!(state("stream1"), "YUYV-320x240");
        queue.node.stream_off(CAPTURE).unwrap();
        assert_eq!(state("stream1"), "idle");
        let queue = queue.started();
        queue.take();
        drop(queue);
        assert_eq!(state("stream1"), "idle");
    }
}

#[test]
fn it_shows_black_until_recording_is_allowed() {
    let _recording = plug("");
    set_setting(RECORD, 0).unwrap();
    let (clip, queue) = (Clip::of(QQVGA), capture(QQVGA));
    assert!((0..10).all(|_| QQVGA.is_black(&queue.take().bytes)));
    set_setting(RECORD, 1).unwrap();
    queue.take_until("real footage", |frame| clip.position(&frame.bytes).is_some());
}
