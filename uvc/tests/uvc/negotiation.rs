// SPDX-License-Identifier: BSD-2-Clause
//! Probe and commit.

use videobus_driver::Errno;
use videobus_uvc::negotiation::{Failure, negotiate};
use videobus_uvc::usb::STALL;

use crate::fake::*;

/// It answers a probe with these indexes and a payload size of 3072.
fn camera(size: usize, format: u8, frame: u8) -> Fake {
    let mut answer = vec![0; size.max(26)];
    (answer[2], answer[3], answer[23]) = (format, frame, 0x0c);
    Fake::new(move |_, _| Ok(answer[..size].to_vec()))
}

fn run(camera: &Fake, version: u16) -> Result<u32, Failure> {
    negotiate(camera, version, 1, &with_units(&[]).streams[0].frames[0], 0x0005_1615)
}

fn sizes(camera: &Fake) -> Vec<(u8, usize)> {
    camera.writes.borrow().iter().map(|(selector, data)| (*selector, data.len())).collect()
}

#[test]
fn each_version_has_its_size() {
    for (version, size) in [(0x0100, 26), (0x0110, 34), (0x0150, 48)] {
        let camera = camera(size, 1, 1);
        assert_eq!(run(&camera, version), Ok(3072));
        assert_eq!(sizes(&camera), [(1, size), (2, size)]);
        assert_eq!(camera.writes.borrow()[0].1[..8], [1, 0, 1, 1, 0x15, 0x16, 0x05, 0]);
    }
}

#[test]
fn a_camera_that_is_wrong_about_its_version_gets_the_size_it_wants() {
    let answers_short = camera(26, 1, 1);
    assert_eq!(run(&answers_short, 0x0150), Ok(3072));
    assert_eq!(sizes(&answers_short), [(1, 48), (2, 26)]);

    let mut stalls = camera(34, 1, 1);
    stalls.set = Box::new(|_, data| STALL.unless(data.len() == 34));
    assert_eq!(run(&stalls, 0x0100), Ok(3072));
    assert_eq!(sizes(&stalls), [(1, 34), (2, 34)]);
}

#[test]
fn blanks_in_the_answer_are_filled_with_what_was_asked() {
    let camera = camera(26, 0, 0);
    run(&camera, 0x0100).unwrap();
    assert_eq!(camera.writes.borrow()[1].1[2..8], [1, 1, 0x15, 0x16, 0x05, 0]);
}

#[test]
fn nothing_is_committed_after_a_bad_answer() {
    let (other, short) = (camera(26, 1, 2), camera(10, 1, 1));
    let mute = Fake::new(|_, _| Err(Errno::ETIMEDOUT));
    for (camera, why) in [
        (other, "the camera insists on another format"),
        (short, "the camera gives a senseless answer to the probe"),
        (mute, "the camera does not answer the probe"),
    ] {
        assert_eq!(run(&camera, 0x0100).unwrap_err().to_string(), why);
        assert_eq!(sizes(&camera), [(1, 26)]);
    }
}
