// SPDX-License-Identifier: BSD-2-Clause
//! `record`, `snapshot` and `play` where producer and reader differ in format.

use std::fs;

use super::pictures::{RGB, pixels};
use super::*;

/// Its header's last words, and one frame of one colour.
fn flat_film(width: usize, height: usize, words: &str, [y, cb, cr]: [u8; 3]) -> Scratch {
    let header = format!("YUV4MPEG2 W{width} H{height} F20:1 {words}\nFRAME\n");
    let chroma = width.div_ceil(2) * height.div_ceil(2);
    let planes = [header.into(), vec![y; width * height], vec![cb; chroma], vec![cr; chroma]];
    Scratch::holding("y4m", &planes.concat())
}

/// It plays until the result is dropped, and opens the file again for each pass.
fn play(film: Scratch, camera: &Bus) -> (Program, Scratch) {
    let before = counters(camera.units[0]).frames;
    let player = start(&format!("play {film} {} --loop", camera.id));
    eventually("it plays", || counters(camera.units[0]).frames > before);
    (player, film)
}

#[test]
fn record_gets_a_format_of_its_own_from_a_converting_camera() {
    let (camera, file) = (Bus::camera(SMALL), Scratch::new("y4m"));
    let (_player, queue) = (play(flat_film(64, 48, "", [90, 60, 200]), &camera), camera.capture());
    let record = format!("record {} {file} --frames 1 --size 320x240 --format nv12", camera.id);
    fails(&record, &format!("`videobusctl convert {} on`", camera.id));
    ctl(&format!("convert {} on", camera.id));
    ctl(&record);
    let recorded = fs::read(&file.0).unwrap();
    assert_says(&String::from_utf8_lossy(&recorded[..60]), " W320 H240 F20:1 ");
    assert!(recorded.ends_with(&[vec![90; 76_800], vec![60; 19_200], vec![200; 19_200]].concat()));
    assert_eq!(queue.take_fresh().bytes.len(), 64 * 48 * 3 / 2);
    fails(&record.replace("nv12", "mjpg"), "the nearest it offers");
}

#[test]
fn a_snapshot_has_the_colours_that_the_owner_or_the_file_gave() {
    let (camera, file) = (Bus::camera(SMALL), Scratch::new("png"));
    for (colors, words, green) in
        [("bt709", "", [173, 42, 26]), ("srgb", "XCOLORRANGE=FULL", [150, 44, 21])]
    {
        ctl(&format!("colors {} {colors}", camera.id));
        let player = play(flat_film(64, 48, words, green), &camera);
        ctl(&format!("snapshot {} {file}", camera.id));
        assert!(is_near(RGB.rgb(&pixels(&file), 9, 9), [0, 255, 0]), "{colors} {words}");
        drop(player);
    }
}

#[test]
fn an_odd_size_is_played_recorded_and_seen() {
    let (camera, film) = (Bus::camera(SMALL), flat_film(85, 47, "", [81, 90, 240]));
    let ((_player, film), copy, image) =
        (play(film, &camera), Scratch::new("y4m"), Scratch::new("png"));
    ctl(&format!("record {} {copy} --frames 1", camera.id));
    let frame = |file: &Scratch| {
        fs::read(&file.0).unwrap().splitn(2, |&b| b == b'\n').last().unwrap().to_vec()
    };
    assert_eq!(frame(&copy), frame(&film));

    // The snapshot then serves as the placeholder of another odd size.
    ctl(&format!("snapshot {} {image}", camera.id));
    let other = adopt(&json(&format!("create --size 5x3 --format nv12 --placeholder {image}")));
    let shown = other.capture().take().bytes;
    let red = [vec![81; 15], [90, 240].repeat(6)].concat();
    assert!(
        shown.len() == red.len()
            && shown.iter().zip(red).all(|(one, other)| one.abs_diff(other) <= 1)
    );
}

#[test]
fn play_reaches_a_reader_of_another_size() {
    let camera = Bus::camera(SMALL);
    let queue = camera.capture();
    let _player = play(flat_film(128, 96, "", [90, 60, 200]), &camera);
    queue.take_until("the film shows", |frame| frame.bytes == [90, 60, 90, 200].repeat(32 * 48));
}

#[test]
fn play_decodes_jpeg_for_a_reader_of_another_size() {
    need!(has_program("ffmpeg"));
    let (camera, film) = (Bus::camera(RGB), Scratch::new("avi"));
    Program::run(&format!("ffmpeg -f lavfi -i color=0x3060c0:s=32x24:d=0.1 -c:v mjpeg {film}"));
    let (queue, _player) = (camera.capture(), play(film, &camera));
    queue.take_until("the film shows", |frame| is_near(RGB.rgb(&frame.bytes, 9, 9), [48, 96, 192]));
}

#[test]
fn padded_rows_trouble_neither_list_nor_the_next_player() {
    let (camera, film) = (Bus::camera(SMALL), flat_film(64, 48, "", [90, 60, 200]));
    let (producer, pixelformat) = (camera.producer(), u32::from_le_bytes(*b"YU12"));
    let (bytesperline, sizeimage) = (80, 80 * 72);
    let pix =
        v4l2_pix_format { width: 64, height: 48, pixelformat, bytesperline, sizeimage, ..zeroed() };
    producer
        .call(VIDIOC_S_FMT, v4l2_format { type_: OUTPUT, fmt: store(pix), ..zeroed() })
        .unwrap();
    assert_eq!(node_info(camera.units[0]).format.vf_stride, 80);
    assert_says(&ctl("list"), "output, 64x48 YU12");
    drop(producer);
    let _player = play(film, &camera);
    let wanted = [vec![90; 3072], vec![60; 768], vec![200; 768]].concat();
    camera.capture().take_until("the film shows", |frame| frame.bytes == wanted);
}
