// SPDX-License-Identifier: BSD-2-Clause
//! `snapshot` and `placeholder`.

use std::fs;

use videobus_abi::picture::PIXEL_FORMATS;

use super::*;

pub const RGB: Shape = SMALL.encoded(b"RGB3");

/// Of a size of [`SMALL`], as RGB.
pub fn pixels(file: &Scratch) -> Vec<u8> {
    let decoder = png::Decoder::new(std::io::Cursor::new(fs::read(&file.0).unwrap()));
    let mut pixels = vec![0; RGB.size()];
    let frame = decoder.read_info().unwrap().next_frame(&mut pixels).unwrap();
    assert_eq!((frame.width, frame.height, frame.color_type), (64, 48, png::ColorType::Rgb));
    pixels
}

#[test]
fn a_snapshot_shows_the_test_card() {
    let (card, file) = (Bus::test_card(0), Scratch::new("png"));
    ctl(&format!("set {} main\\x20bars=still", card.id));
    let frame = Queue::capture(&card.open_small(), 2).take().bytes;
    ctl(&format!("snapshot {} {file} --skip 3", video_path(card.units[0])));
    let picture = pixels(&file);
    for column in 0..64 {
        assert!(is_near(RGB.cell(&picture, column, 10), SMALL.cell(&frame, column, 10)));
    }
    assert!(RGB.counter(&picture) >= 3);
}

#[test]
fn a_placeholder_comes_back_as_a_snapshot_in_every_raw_format() {
    let (orange, blue, mut image) = ([240, 120, 8], [16, 64, 200], Vec::new());
    let mut encoder = png::Encoder::new(&mut image, 2, 2);
    encoder.set_color(png::ColorType::Rgb);
    let corners = [orange, blue, blue, blue].concat();
    encoder.write_header().unwrap().write_image_data(&corners).unwrap();
    let (image, file) = (Scratch::holding("png", &image), Scratch::new("png"));

    let camera = adopt(&json(&format!("create --placeholder {image}")));
    for format in PIXEL_FORMATS.iter().filter(|format| !format.is_compressed()) {
        let shape = Shape { fourcc: format.fourcc, ..SMALL };
        camera.producer().set_format(OUTPUT, shape).unwrap();
        ctl(&format!("snapshot {} {file}", camera.id));
        let is_grey = format.description.contains("Greyscale");
        let [first, other] = if is_grey { [[143; 3], [65; 3]] } else { [orange, blue] };
        let picture = pixels(&file);
        for (x, y, wanted) in [(8, 8, first), (56, 8, other), (8, 40, other)] {
            assert!(is_near(RGB.rgb(&picture, x, y), wanted), "{shape:?} at {x},{y}");
        }
    }
    ctl(&format!("placeholder {} --clear", camera.id));
    ctl(&format!("snapshot {} {file}", camera.id));
    assert!(RGB.is_black(&pixels(&file)));
    fails(&format!("placeholder /dev/video0 {image}"), "only a virtual camera");
}

#[test]
fn a_snapshot_decodes_mjpeg() {
    let (camera, file) = (Bus::camera(SMALL.encoded(b"MJPG")), Scratch::new("png"));
    ctl(&format!("snapshot {} {file}", camera.id));
    assert!(RGB.is_black(&pixels(&file)));
    if has_program("ffmpeg") {
        let (film, color) = (Scratch::new("avi"), "color=0x3060c0:s=64x48:d=0.2");
        Program::run(&format!("ffmpeg -f lavfi -i {color} -pix_fmt yuvj422p -c:v mjpeg {film}"));
        let _player = start(&format!("play {film} {} --loop", camera.id));
        eventually("the film has looped", || counters(camera.units[0]).frames > 5);
        ctl(&format!("snapshot {} {file}", camera.id));
        assert!(is_near(RGB.rgb(&pixels(&file), 9, 9), [0x30, 0x60, 0xc0]));
    }
}

#[test]
fn an_early_failure_spares_an_existing_file() {
    let (h264, card) = (Bus::camera(SMALL.encoded(b"H264")), Bus::test_card(0));
    let silent = Driver::submitting();
    for (verb, ending) in [("snapshot", "png"), ("record", "y4m"), ("record", "avi")] {
        let file = Scratch::holding(ending, b"precious");
        fails(&format!("{verb} /dev/video999 {file}"), "there is no /dev/video999");
        fails(&format!("{verb} {} {file}", video_path(h264.units[0])), "its capture side is");
        fails(&format!("{verb} {} {file} --size 100x100", card.id), "the nearest it offers");
        if ending != "avi" {
            fails(&format!("{verb} {} {file}", h264.id), "cannot convert H264");
        }
        let mut waiting = start(&format!("{verb} {} {file}", silent.bus));
        eventually("it is capturing", || !users(silent.unit).is_empty());
        waiting.signal(libc::SIGINT);
        assert_failed(waiting.finish(), "stopped before the first frame");
        eventually("it has left", || users(silent.unit).is_empty());
        assert_eq!(fs::read(&file.0).unwrap(), b"precious");
    }
}
