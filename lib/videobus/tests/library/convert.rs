// SPDX-License-Identifier: BSD-2-Clause
//! Conversion between pixel formats. `ffmpeg` checks it against another implementation.

use libvideobus::{Converter, Format, PIXEL_FORMATS};

use crate::{format, noise};

pub fn raw_formats(width: u32, height: u32) -> impl Iterator<Item = Format> {
    let raw = PIXEL_FORMATS.iter().filter(|pixels| !pixels.is_compressed());
    raw.map(move |pixels| format(&pixels.fourcc.to_le_bytes(), width, height))
}

pub fn convert(frame: &[u8], from: &Format, to: &[u8; 4]) -> Vec<u8> {
    let mut converter = Converter::new(from, &from.with_pixels(to).unwrap()).unwrap();
    converter.convert(frame).unwrap().to_vec()
}

#[test]
fn known_pixels_give_known_colours() {
    let rgb = |code, frame: &[u8]| convert(frame, &format(code, 2, 1), b"RGB3");
    assert_eq!(rgb(b"VYUY", &[128, 16, 128, 235]), [0, 0, 0, 255, 255, 255]);
    assert_eq!(rgb(b"NV16", &[81, 81, 90, 240]), [255, 0, 0, 255, 0, 0]);
    assert_eq!(rgb(b"RGBP", &[0xe0, 0x07, 0x1f, 0xf8]), [0, 255, 0, 255, 0, 255]);
    assert_eq!(rgb(b"RGBO", &[0xe0, 0x03, 0x00, 0xfc]), [0, 255, 0, 255, 0, 0]);
    assert_eq!(rgb(b"Y16 ", &[0xff, 0x12, 0x00, 0x80]), [0x12, 0x12, 0x12, 0x80, 0x80, 0x80]);
}

#[test]
fn moving_bytes_agrees_with_redrawing() {
    for size @ (width, height) in [(8, 8), (1, 1), (5, 3), (6, 7), (7, 2)] {
        let ycbcr = || raw_formats(width, height).filter(|format| format.pixels.is_ycbcr());
        assert_eq!(ycbcr().count(), 14);
        let pairs = ycbcr().flat_map(|from| ycbcr().map(move |to| (from, to)));
        for (from, to) in pairs.filter(|(from, to)| from != to) {
            let (frame, mut redrawn) = (noise(1, from.size), vec![0; to.size]);
            from.pixels.convert(&frame, size, to.pixels, &mut redrawn).unwrap();
            assert_eq!(convert(&frame, &from, &to.code()), redrawn, "{from} to {to}");
        }
    }
}

#[test]
fn what_cannot_be_converted_is_refused() {
    let errno = |from, to| Converter::new(&from, &to).err().map(|error| error.errno());
    assert_eq!(errno(format(b"H264", 8, 8), format(b"RGB3", 8, 8)), Some(libc::ENOTSUP));
    assert_eq!(errno(format(b"YUYV", 8, 8), format(b"MJPG", 8, 8)), Some(libc::ENOTSUP));
    assert_eq!(errno(format(b"YUYV", 8, 8), format(b"YUYV", 8, 4)), Some(libc::ENOTSUP));
    let mut converter = Converter::new(&format(b"YUYV", 8, 8), &format(b"NV12", 8, 8)).unwrap();
    assert_eq!(converter.convert(&[0; 127]).unwrap_err().errno(), libc::EINVAL);
}
