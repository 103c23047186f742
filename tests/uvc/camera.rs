// SPDX-License-Identifier: BSD-2-Clause
//! Orders for the camera model, and checks of what it sends.

use std::path::Path;

use videobus_tests::*;

pub const UNIT: u32 = 3;
pub const MJPEG: Shape = QVGA.encoded(b"MJPG");
pub const QQVGA: Shape = Shape::new(b"YUYV", 160, 120);
pub const VGA: Shape = Shape::new(b"YUYV", 640, 480);
/// Options for each way of carrying video.
pub const TRANSPORTS: [&str; 2] = ["", "--bulk"];

/// One entry of the model's status.
pub fn state(name: &str) -> String {
    let entries = order("status");
    let value = entries.iter().find_map(|entry| entry.strip_prefix(name)?.strip_prefix('='));
    value.expect(name).to_owned()
}

pub fn has_node(unit: u32) -> bool {
    Path::new(&video_path(unit)).exists()
}

pub fn unplug() {
    order("unplug");
    // The USB stack lets go of the device last.
    eventually("the camera is gone", || !has_node(UNIT) && !Path::new("/dev/ugen0.2").exists());
}

/// What the driver has said since the log was last cleared, short of announcing itself.
pub fn complaints() -> Vec<String> {
    let log = Program::run("dmesg").text();
    let lines = log.lines().filter_map(|line| line.strip_prefix("uvc0: "));
    let is_routine =
        |line: &&str| ["<", "/dev/", "at ", "detached"].iter().any(|r| line.starts_with(r));
    lines.filter(|line| !is_routine(line)).map(String::from).collect()
}

pub fn clear_log() {
    Program::run("dmesg -c");
}

/// Replaces the camera, and allows recording until the result is dropped.
pub fn plug(options: &str) -> Override {
    unplug();
    clear_log();
    order(&format!("plug {options}"));
    eventually("the node appears", || has_node(UNIT));
    Override::new(RECORD, 1)
}

pub fn capture(shape: Shape) -> Queue {
    Queue::capture(&Node::open(UNIT).with_format(CAPTURE, shape), 8)
}

/// The model's checksums of the frames that it plays in a loop.
pub struct Clip(Vec<String>);

impl Clip {
    pub fn of(Shape { fourcc, width, height }: Shape) -> Self {
        let fourcc = String::from_utf8_lossy(&fourcc.to_le_bytes()).into_owned();
        Self(order(&format!("checksums {fourcc}-{width}x{height}")))
    }

    pub fn length(&self) -> usize {
        self.0.len()
    }

    pub fn position_of_checksum(&self, checksum: &str) -> Option<usize> {
        self.0.iter().position(|one| one == checksum)
    }

    pub fn position(&self, frame: &[u8]) -> Option<usize> {
        let mut sum = adler2::Adler32::from_checksum(0);
        sum.write_slice(frame);
        self.position_of_checksum(&format!("{:#010x}", sum.checksum()))
    }

    /// Takes frames until it has seen all those that are `wanted`, and returns the damaged ones it
    /// met. On a busy host the emulated controller can miss its schedule, which damages a frame; but
    /// every frame that is not flagged must be one of the model's.
    #[track_caller]
    pub fn expect_only(&self, queue: &Queue, wanted: impl Fn(usize) -> bool) -> usize {
        let (mut missing, mut damaged): (Vec<_>, _) =
            ((0..self.length()).filter(|&n| wanted(n)).collect(), 0);
        queue.take_until("every frame of the clip", |frame| {
            damaged += usize::from(frame.is_damaged());
            if !frame.is_damaged() {
                let position =
                    self.position(&frame.bytes).expect("a frame that the model did not send");
                assert!(wanted(position), "frame {position} is not flagged");
                missing.retain(|&other| other != position);
            }
            missing.is_empty()
        });
        damaged
    }

    #[track_caller]
    pub fn expect(&self, queue: &Queue) {
        self.expect_only(queue, |_| true);
    }
}

#[track_caller]
pub fn assert_plays(shape: Shape) {
    Clip::of(shape).expect(&capture(shape));
}
