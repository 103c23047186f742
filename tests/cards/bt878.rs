// SPDX-License-Identifier: BSD-2-Clause
//! bktr(4) on the model of a Bt878: `tools/suite --vm --card bt878`.

#![forbid(unsafe_code)]

mod card;
mod endurance;
mod faults;
mod pictures;

use card::*;
use videobus_models::bench::{Faults, Register};
use videobus_models::bt848::{STATIONS, SVIDEO};
use videobus_models::judge::{Expected, Fields};
use videobus_models::{Standard, scene};
use videobus_tests::*;

const MODEL: Model = Model {
    driver: "bktr",
    slot: 16,
    devices: &["decoder", "tuner", "controller"],
    inputs: &[("svideo", SVIDEO), ("tuner", STATIONS[0].1)],
};

#[test]
fn the_tuner_finds_each_station() {
    let card = Card::new();
    let node = card.open();
    select_input(&node, "tuner");
    let signal = || node.get::<v4l2_tuner>(VIDIOC_G_TUNER).unwrap().signal;
    node.tune(100 * 16).unwrap();
    assert_eq!(signal(), 0);
    for (carrier, source) in STATIONS.into_iter().rev() {
        node.tune(carrier).unwrap();
        assert!(signal() > 0);
        let node = card.open();
        let expected = Expected { source, ..set_picture(&node, SMALL_PICTURE, Fields::Interlaced) };
        judge(&expected, &Queue::capture(&node, 2).hold());
    }
}

#[test]
fn a_dead_i2c_bus_fails_tuning_and_spares_the_picture() {
    for fault in [Faults::I2C_DEAF, Faults::I2C_STUCK] {
        let card = Card::new();
        let (queue, expected) = card.capture();
        let before = queue.node.frequency().unwrap();
        card.inject(fault);
        refused!(queue.node.tune(100 * 16), EIO);
        assert_eq!(queue.node.frequency(), Ok(before));
        judge(&expected, &queue.take_fresh());
    }
}

#[test]
fn the_audio_switch_is_muted_unless_the_card_is_open() {
    const MUTED: u32 = 4;
    let card = Card::new();
    assert_eq!(card.read(Register::Pins), MUTED);
    let node = card.open();
    node.set_control(V4L2_CID_AUDIO_MUTE, 0).unwrap();
    for (index, pins) in [(1, 2), (2, 1), (0, 0)] {
        node.call(VIDIOC_S_AUDIO, v4l2_audio { index, ..zeroed() }).unwrap();
        assert_eq!(card.read(Register::Pins), pins);
    }
    node.set_control(V4L2_CID_AUDIO_MUTE, 1).unwrap();
    assert_eq!(card.read(Register::Pins), MUTED);
}

#[test]
fn vbi_runs_alone_and_beside_the_picture() {
    let card = Card::new();
    for (standard, first, count) in [(Standard::Ntsc, [10, 273], 12), (Standard::Pal, [7, 320], 16)]
    {
        card.set_standard(&card.open(), standard);
        let node = Node::open_path("/dev/vbi0", libc::O_RDWR).unwrap();
        let format = node.call(VIDIOC_G_FMT, v4l2_format { type_: VBI, ..zeroed() }).unwrap();
        let format: v4l2_vbi_format = view(&format.fmt);
        assert_eq!((format.start.map(|line| line as u32), format.count), (first, [count; 2]));
        let samples = 0..format.samples_per_line as usize;
        let line = |number| samples.clone().map(move |at| scene::vbi_sample(number, at));
        let wanted: Vec<u8> = first.into_iter().flat_map(|n| n..n + count).flat_map(line).collect();

        let vbi = Queue::new(&node, VBI, MMAP, 4).started();
        let assert_lines = || {
            let frame = vbi.take_fresh();
            assert!(!frame.is_damaged() && frame.bytes == wanted);
        };
        assert_lines();
        let (pictures, expected) = card.capture();
        assert_lines();
        judge(&expected, &pictures.take_fresh());
        drop(pictures);
        assert_lines();
    }
}

#[test]
fn compliance_of_vbi() {
    let card = Card::new();
    card.write(Register::Standard, 0);
    pictures::assert_compliant("-V /dev/vbi0");
}

#[test]
fn ffmpeg_captures_the_tuner_through_its_bktr_input() {
    need!(has_ffmpeg_with("bktr", "devices"));
    let card = Card::new();
    card.open().tune(STATIONS[0].0).unwrap();
    let captured = Program::run(
        "ffmpeg -nostdin -v error -f bktr -standard NTSC -video_size 640x480 -i /dev/bktr0 \
         -frames:v 30 -vsync 0 -f rawvideo -",
    );
    let whole = picture_of(Shape::new(b"YU12", 640, 480), Fields::Interlaced);
    let expected = Expected { source: STATIONS[0].1, ..whole };
    let frames: Vec<_> = captured.output.chunks(640 * 480 * 3 / 2).collect();
    assert_eq!(frames.len(), 30);
    // It neither waits for the first frame nor stops the next from arriving while it copies. That
    // can tear the counter, but the rest of the picture stands still.
    let row = |place: i32| (place * 480 / scene::EXTENT) as usize;
    let (above, below) = (row(scene::COUNTER_BAND.start) - 2, row(scene::COUNTER_BAND.end) + 2);
    let right = frames.iter().find(|frame| expected.judge(frame).is_ok()).expect("no right frame");
    let shows_it = |frame: &[u8]| {
        frame[..640 * above] == right[..640 * above] && frame[640 * below..] == right[640 * below..]
    };
    let verdicts: Vec<_> = frames.iter().map(|frame| shows_it(frame)).collect();
    assert!(verdicts.is_sorted(), "the picture came and went: {verdicts:?}");
}
