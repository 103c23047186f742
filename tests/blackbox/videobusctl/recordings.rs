// SPDX-License-Identifier: BSD-2-Clause
//! `record` and `play`.

use std::fs;

use super::*;

/// The test card's counter in each frame, as ffmpeg decodes them with no complaint.
fn counters_in(file: &Scratch) -> Vec<u32> {
    let decode = "-fps_mode passthrough -f rawvideo -pix_fmt yuyv422 -";
    let decoded = Program::run(&format!("ffmpeg -v error -i {file} {decode}"));
    assert_eq!((decoded.errors.as_str(), decoded.output.len() % SMALL_SIZE), ("", 0));
    decoded.output.chunks(SMALL_SIZE).map(|frame| SMALL.counter(frame)).collect()
}

fn size_of(file: &Scratch) -> usize {
    fs::metadata(&file.0).map_or(0, |about| about.len() as usize)
}

/// Of AVI's headers.
const OVERHEAD: usize = 67_000;

#[test]
fn a_recording_has_the_frames_that_were_asked_for() {
    need!(has_program("ffmpeg"));
    let card = Bus::test_card(0);
    for ending in ["avi", "y4m"] {
        let file = Scratch::holding(ending, b"old");
        let recorder = start(&format!("record {} {file} --size 64x48 --frames 12", card.id));
        assert_says(&recorder.finish().success().errors, "recorded 12 frames");
        let numbers = counters_in(&file);
        assert!(numbers.len() == 12 && numbers.is_sorted(), "{numbers:?}");
        assert!(ending == "y4m" || numbers.is_sorted_by(|one, next| one < next), "{numbers:?}");
    }
}

#[test]
fn a_recording_that_is_cut_short_plays() {
    need!(has_program("ffmpeg"));
    let cuts = [Some(libc::SIGINT), Some(libc::SIGTERM), Some(libc::SIGKILL), None];
    for (ending, signal) in ["avi", "y4m"].into_iter().flat_map(|e| cuts.map(|cut| (e, cut))) {
        let (card, file) = (Bus::test_card(0), Scratch::new(ending));
        let mut recorder = start(&format!("record {} {file} --size 64x48", card.id));
        eventually("there are frames", || size_of(&file) > OVERHEAD + 4 * SMALL_SIZE);
        match signal {
            Some(signal) => recorder.signal(signal),
            None => drop(card),
        }
        let outcome = recorder.finish();
        match signal {
            Some(libc::SIGKILL) => assert!(!outcome.succeeded),
            Some(_) => assert_says(&outcome.success().errors, "recorded"),
            None => assert_failed(outcome, "removed or unplugged"),
        }
        assert!(counters_in(&file).len() >= 4, "{ending}, {signal:?}");
    }
}

#[test]
fn a_recording_that_runs_out_of_room_plays() {
    need!(has_program("ffmpeg"));
    let card = Bus::test_card(0);
    // The limit is 102400 bytes.
    for (ending, fitting) in [("avi", 5), ("y4m", 16)] {
        let file = Scratch::new(ending);
        let script =
            format!("ulimit -f 200; exec videobusctl record {} {file} --size 64x48", card.id);
        let script = Scratch::holding("sh", script.as_bytes());
        assert_failed(Program::start(&format!("sh {script}")).finish(), "last whole frame");
        assert_eq!(counters_in(&file).len(), fitting);
    }
}

#[test]
fn lost_frames_keep_the_timing() {
    need!(has_program("ffprobe"));
    let (driver, file) = (Driver::borrowing(), Scratch::new("avi"));
    let recorder = start(&format!("record {} {file} --frames 3", driver.bus));
    for (done, slot) in [0_u64, 1, 7].into_iter().enumerate() {
        let mut borrowed = None;
        eventually("there is a buffer", || {
            borrowed = driver.borrow().ok();
            borrowed.is_some()
        });
        let (loan, _) = borrowed.unwrap();
        let timestamp = 1 + slot * 1_000_000_000 / 30;
        driver.complete(vb_loan { timestamp, ..loan }, SMALL_SIZE).unwrap();
        eventually("it is written", || size_of(&file) > OVERHEAD + done * SMALL_SIZE);
    }
    recorder.finish().success();
    let times = Program::run(&format!("ffprobe -show_entries packet=dts -of csv=p=0 {file}"));
    assert_eq!(times.text(), "0\n1\n7\n");
}

/// Three frames, each of one luma value.
fn greys() -> Scratch {
    let frame = |luma| [&b"FRAME\n"[..], &[luma; 64 * 48], &[128; 64 * 24]].concat();
    let frames = [50, 100, 150].map(frame).concat();
    Scratch::holding("y4m", &[&b"YUV4MPEG2 W64 H48 F20:1\n"[..], &frames].concat())
}

#[test]
fn play_converts_for_those_who_are_already_watching() {
    let (camera, film) = (Bus::camera(SMALL), greys());
    let queue = camera.capture();
    let _player = start(&format!("play {film} {} --loop", video_path(camera.units[0])));
    for luma in [150, 50, 100] {
        queue.take_until("the film shows", |frame| frame.bytes == [luma, 128].repeat(64 * 48));
    }
    assert_eq!(text(&node_info(camera.units[0]).note), "");
}

#[test]
fn play_sets_the_format_and_keeps_time() {
    let (camera, film, begun) = (Bus::default_camera(), greys(), std::time::Instant::now());
    ctl(&format!("play {film} {} --loop --frames 10", camera.id));
    assert!(begun.elapsed().as_millis() >= 500);
    assert_eq!(counters(camera.units[0]).frames, 10);
    assert_eq!(Shape::from(camera.reader().format(CAPTURE)), SMALL.encoded(b"YU12"));
}

#[test]
fn a_refusal_names_who_is_in_the_way() {
    let (camera, film) = (Bus::camera(QVGA.encoded(b"MJPG")), greys());
    let (play, me) = (format!("play {film} {}", camera.id), std::process::id());
    let me = format!("blackbox (pid {me}, uid {})", user_id());
    camera.producer().set_interval(OUTPUT, [1, 30]).unwrap();
    let queue = camera.capture();
    fails(&play, &format!("{me} is watching, and nothing is converted to or from"));
    fails(&format!("record {} a.avi --size 64x48", camera.id), &format!("while {me} is watching"));
    drop(queue);
    let producer = camera.producer().with_format(OUTPUT, QVGA);
    producer.write(&vec![0; QVGA.size()]).unwrap();
    fails(&play, &format!("{me} is feeding it"));
    fails(&format!("play {film} /dev/video0"), "has no output node");
    let junk = Scratch::holding("avi", b"junk");
    fails(&format!("play {junk} {}", camera.id), "neither AVI nor Y4M");
}
