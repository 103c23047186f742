// SPDX-License-Identifier: BSD-2-Clause
//! What either driver delivers from a sound card.

use videobus_models::Standard;
use videobus_models::bench::{Faults, Register};
use videobus_models::judge::{Expected, Fields};
use videobus_tests::*;

use crate::MODEL;
use crate::card::*;

/// The copies that bus_dma(9) has made behind a driver's back, in each of its zones. The driver's
/// tag demands an alignment, so there is a zone for it in a guest of any size.
fn bounces() -> Vec<u64> {
    let report = Program::run("sysctl hw.busdma").text();
    let counts = report.lines().filter_map(|line| line.split_once(".total_bounced: "));
    let counts: Vec<_> = counts.map(|(_, count)| count.parse().unwrap()).collect();
    assert!(!counts.is_empty(), "no zone has a count of bounces:\n{report}");
    counts
}

#[test]
fn the_driver_registers_its_devices() {
    let bus = node_info(UNIT).bus;
    let names: Vec<_> = devices(bus).iter().map(|device| text(&device.name)).collect();
    assert_eq!(names, MODEL.devices);
    let location = text(&Node::open(UNIT).capabilities().bus_info);
    assert!(location.starts_with(&format!("PCI:0000:00:{:02x}.0", MODEL.slot)), "{location}");
    let link = format!("pci-*-at-PCI_0000_00_{:02x}.0-video-index0", MODEL.slot);
    assert_eq!(
        Program::script(&format!("realpath /dev/v4l/by-id/{link}")).trim(),
        video_path(UNIT)
    );
}

#[test]
fn every_format_standard_and_field_mode_with_no_copy() {
    let card = Card::new();
    let node = card.open();
    let (before, bounced) = (counters(UNIT), bounces());
    let formats: Vec<_> = node.formats(CAPTURE).iter().map(|format| format.pixelformat).collect();
    for wanted in [b"RGBO", b"BGR4", b"UYVY", b"422P", b"YU12", b"YUV9"] {
        assert!(formats.contains(&u32::from_le_bytes(*wanted)));
    }
    for standard in Standard::ALL {
        card.set_standard(&node, standard);
        let (width, lines) = standard.size();
        for &fourcc in &formats {
            for fields in [Fields::Interlaced, Fields::Top, Fields::Bottom] {
                let height = if fields == Fields::Interlaced { lines } else { lines / 2 };
                let expected = set_picture(&node, Shape { fourcc, width, height }, fields);
                judge(&expected, &Queue::capture(&node, 2).hold());
                node.stream_off(CAPTURE).unwrap();
                node.request_buffers(CAPTURE, MMAP, 0).unwrap();
            }
        }
    }
    let after = counters(UNIT);
    assert!(after.frames - before.frames >= 9 * formats.len() as u64);
    assert_eq!((after.copied_bytes, bounces()), (before.copied_bytes, bounced));
}

#[test]
fn each_input_shows_its_source() {
    let card = Card::new();
    for &(name, source) in MODEL.inputs {
        let node = card.open();
        select_input(&node, name);
        let expected = Expected { source, ..set_picture(&node, SMALL_PICTURE, Fields::Interlaced) };
        judge(&expected, &Queue::capture(&node, 2).hold());
    }
}

#[test]
fn a_crop_is_scaled_to_the_size() {
    let card = Card::new();
    let node = card.open();
    let whole = set_picture(&node, SMALL_PICTURE, Fields::Interlaced);
    let [_, _, width, height] = set_crop(&node, [0, 0, 2000, 2000]);
    // It cuts into the counter's outermost bits, but leaves them readable.
    let crop = set_crop(&node, [12, 200, width - 24, 220]);
    assert_eq!(crop, [12, 200, width - 24, 220]);
    let frame = Queue::capture(&node, 2).hold();
    judge(&whole.cropped(crop, (width, height)), &frame);
    assert!(whole.judge(&frame.bytes).is_err());
}

#[test]
fn a_lower_rate_leaves_frames_out_evenly() {
    let card = Card::new();
    let node = card.open();
    card.set_standard(&node, Standard::Pal);
    let expected = set_picture(&node, SMALL_PICTURE, Fields::Interlaced);
    assert_eq!(node.set_interval(CAPTURE, [1, 5]), Ok([1, 5]));
    let queue = Queue::capture(&node, 6);
    let frames: Vec<_> = (0..6).map(|_| queue.hold()).collect();
    for pair in frames.windows(2) {
        assert_eq!(judge(&expected, &pair[1]).wrapping_sub(judge(&expected, &pair[0])), 5);
        assert_eq!(pair[1].buffer.sequence, pair[0].buffer.sequence + 1);
    }
}

#[test]
fn querystd_tells_the_line_system() {
    let card = Card::new();
    let node = card.open();
    for (sent, other) in [(Standard::Pal, Standard::Ntsc), (Standard::Ntsc, Standard::Pal)] {
        card.write(Register::Standard, sent as u32);
        let found: u64 = node.get(VIDIOC_QUERYSTD).unwrap();
        assert!(found & standard_id(sent) != 0 && found & standard_id(other) == 0, "{found:#x}");
    }
}

#[test]
fn with_recording_off_frames_are_black_and_nothing_moves() {
    let card = Card::new();
    let node = card.open();
    let expected = set_picture(&node, SMALL_PICTURE, Fields::Interlaced);
    set_setting(RECORD, 0).unwrap();
    card.inject(Faults::FORBID_DMA);
    let queue = Queue::capture(&node, 4);
    for _ in 0..10 {
        assert!(queue.take().bytes.chunks(2).all(|pixel| pixel == [128, 16]));
    }
    card.inject(Faults::empty());
    set_setting(RECORD, 1).unwrap();
    queue.take_until("the picture", |frame| expected.judge(&frame.bytes).is_ok());
}

#[test]
fn two_processes_share_the_card() {
    let card = Card::new();
    let (queue, expected) = card.capture();
    let mut other = Child::spawn(move |_| {
        let queue = Queue::capture(&Node::open(UNIT), 4);
        for _ in 0..10 {
            judge(&expected, &queue.take());
        }
    });
    while !other.has_ended() {
        judge(&expected, &queue.take());
    }
    other.finish();
}

#[test]
fn the_classic_node_reads_a_frame() {
    let _card = Card::new();
    let node = Node::open_path(&format!("/dev/{}0", MODEL.driver), libc::O_RDONLY).unwrap();
    let oformat = (METEOR_GEO_YUV_PACKED | METEOR_GEO_UNSIGNED).into();
    let geometry = meteor_geomet { rows: 480, columns: 640, frames: 1, oformat, ..zeroed() };
    node.call(METEORSETGEO, geometry).unwrap();
    node.call(METEORSINPUT, u64::from(METEOR_INPUT_DEV0)).unwrap();
    let expected = picture_of(Shape::new(b"UYVY", 640, 480), Fields::Interlaced);
    assert_ne!(node.poll(libc::POLLIN, PATIENCE), 0);
    expected.judge(&node.read_up_to(640 * 480 * 2).unwrap()).unwrap();
}

/// `device` is v4l2-compliance's option for a node.
pub fn assert_compliant(device: &str) {
    if has_program("v4l2-compliance") {
        assert_compliance(&format!("{device} -s"), &["MMAP (select"]);
    }
}

#[test]
fn compliance() {
    let card = Card::new();
    // It changes the standard, which the sources must follow.
    card.write(Register::Standard, 0);
    assert_compliant(&format!("-d {}", video_path(UNIT)));
}
