// SPDX-License-Identifier: BSD-2-Clause
//! The real v4l2-compliance and ffmpeg.

use std::time::Duration;

use videobus_tests::*;

use crate::testcard::assert_picture;

const FFMPEG: &str = "ffmpeg -nostdin -v error";
/// `tools/suite` puts it in the working directory.
const FOOTAGE: &str = "footage.mp4";
const FOOTAGE_FRAMES: usize = 280;

pub fn assert_compliant(unit: u32) {
    if has_program("v4l2-compliance") {
        let methods = ["read/write", "MMAP (select", "USERPTR (select"];
        assert_compliance(&format!("-d {} -s", video_path(unit)), &methods);
    }
}

fn assert_controller_compliant(controller: usize) {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    let unit = card.units[controller];
    Node::open(unit).with_format(CAPTURE, SMALL).set_interval(CAPTURE, [1, 60]).unwrap();
    assert_compliant(unit);
}

fn fast_camera() -> Bus {
    let camera = Bus::camera(SMALL);
    camera.producer().set_interval(OUTPUT, [1, 120]).unwrap();
    camera
}

#[test]
fn compliance_of_the_controller_that_borrows() {
    assert_controller_compliant(0);
}

#[test]
fn compliance_of_the_controller_that_submits() {
    assert_controller_compliant(1);
}

#[test]
fn compliance_of_a_cameras_producer_side() {
    assert_compliant(fast_camera().units[0]);
}

#[test]
fn compliance_of_a_cameras_capture_side() {
    assert_compliant(fast_camera().units[1]);
}

/// ffmpeg must decode the compressed `frames` without complaint, each to a black picture.
pub fn assert_decodes_to_black(shape: Shape, frames: &[Vec<u8>]) {
    need!(has_program("ffmpeg"));
    let kind = if shape == shape.encoded(b"H264") { "h264" } else { "mjpeg" };
    let file = Scratch::holding(kind, &frames.concat());
    let decoded = Program::run(&format!(
        "{FFMPEG} -err_detect explode -f {kind} -i {file} -vsync 0 -pix_fmt rgb24 -f rawvideo -"
    ));
    assert_eq!(decoded.errors, "");
    assert_eq!(decoded.output.len(), frames.len() * shape.encoded(b"RGB3").size());
    assert!(decoded.output.iter().all(|&level| level <= 2), "{shape:?} is not black");
}

#[test]
fn ffmpeg_decodes_the_placeholder_of_a_compressed_camera() {
    for shape in [QVGA.encoded(b"MJPG"), QVGA.encoded(b"H264")] {
        let camera = Bus::camera(shape);
        let queue = Queue::capture(&camera.reader(), 4);
        assert_decodes_to_black(shape, &[(); 4].map(|()| queue.hold().bytes));
    }
}

#[test]
fn ffmpeg_records_the_test_card() {
    need!(has_program("ffmpeg"));
    let (card, file) = (Bus::test_card(0), Scratch::new("nut"));
    let path = video_path(card.units[0]);
    Program::run(&format!("{FFMPEG} -f v4l2 -i {path} -frames:v 10 -c:v copy {file}"));
    let shape = Shape::from(Node::open(card.units[0]).format(CAPTURE)).encoded(b"RGB3");
    let played = Program::run(&format!("{FFMPEG} -i {file} -vsync 0 -pix_fmt rgb24 -f rawvideo -"));
    let numbers: Vec<_> =
        played.output.chunks(shape.size()).map(|f| assert_picture(shape, f)).collect();
    assert_eq!(numbers, Vec::from_iter(0..10));
}

/// The last column of each whole line of ffmpeg's `framemd5`.
fn checksums(listing: &str) -> Vec<String> {
    let lines =
        listing.split_inclusive('\n').filter(|line| line.ends_with('\n') && !line.starts_with('#'));
    lines.filter_map(|line| line.split_whitespace().last()).map(String::from).collect()
}

#[test]
fn footage_goes_from_ffmpeg_to_ffmpeg_with_every_checksum_intact() {
    need!(has_program("ffmpeg"));
    let camera = Bus::camera(Shape::new(b"YU12", 1280, 720));
    let [output, input] = camera.units.map(video_path);
    let reader = Program::start(&format!(
        "{FFMPEG} -probesize 32 -f v4l2 -i {input} -c:v copy -flush_packets 1 -f framemd5 -"
    ));
    let captured = || checksums(&reader.output_so_far());
    eventually("the reader has a placeholder", || !captured().is_empty());

    let convert = "-an -vsync 0 -sws_flags neighbor+bitexact -pix_fmt yuv420p";
    let mut producer = Program::start(&format!(
        "{FFMPEG} -re -i {FOOTAGE} {convert} -f v4l2 {output} {convert} -f framemd5 -"
    ));
    // A camera never waits for a reader, so on a loaded machine the test has to.
    while !producer.has_ended() {
        let backlog = || users(camera.units[1])[0].frames.saturating_sub(captured().len() as u64);
        if backlog() > 8 {
            producer.signal(libc::SIGSTOP);
            eventually("the reader catches up", || backlog() <= 4);
            producer.signal(libc::SIGCONT);
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    let sent = checksums(&producer.finish().success().text());
    assert_eq!(sent.len(), FOOTAGE_FRAMES);

    let placeholder = captured().remove(0);
    assert!(!sent.contains(&placeholder));
    eventually("the placeholder is back", || {
        let so_far = captured();
        so_far.last() == Some(&placeholder) && so_far.iter().any(|sum| *sum != placeholder)
    });
    let captured = captured();
    let runs: Vec<_> = captured.chunk_by(PartialEq::eq).collect();
    let (seen, wanted) = (&runs[1..runs.len() - 1], sent.chunk_by(PartialEq::eq));
    assert!(
        seen.iter().map(|run| &run[0]).eq(wanted.clone().map(|run| &run[0])),
        "{seen:?}\n{sent:?}"
    );
    assert!(seen.iter().zip(wanted).all(|(seen, wanted)| seen.len() >= wanted.len()));
}
