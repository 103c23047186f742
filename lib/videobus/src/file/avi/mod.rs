// SPDX-License-Identifier: BSD-2-Clause
//! AVI, with the OpenDML extensions that take it past 4 GiB.

mod layout;
mod read;
mod write;

pub use read::Reader;
pub use write::Writer;

use crate::Format;

pub const MAGIC: &[u8] = b"RIFF";

/// `biCompression` of a device-independent bitmap, whose rows are padded to four bytes.
const BITMAP: &[u8; 4] = &[0; 4];

/// A pixel format's `biCompression` and `biBitCount`. The first entry for each is the one that is
/// written.
const CODINGS: [(&[u8; 4], &[u8; 4], u16); 27] = [
    (b"YUYV", b"YUY2", 16),
    (b"YUYV", b"YUYV", 16),
    (b"UYVY", b"UYVY", 16),
    (b"YVYU", b"YVYU", 16),
    (b"YU12", b"I420", 12),
    (b"YU12", b"IYUV", 12),
    (b"YV12", b"YV12", 12),
    (b"422P", b"Y42B", 16),
    (b"422P", b"I422", 16),
    (b"411P", b"Y41B", 12),
    (b"YUV9", b"YUV9", 9),
    (b"YVU9", b"YVU9", 9),
    (b"NV12", b"NV12", 12),
    (b"NV21", b"NV21", 12),
    (b"NV24", b"I444", 24),
    (b"NV24", b"444P", 24),
    (b"GREY", b"Y800", 8),
    (b"GREY", b"GREY", 8),
    (b"BGR3", BITMAP, 24),
    (b"BGR4", BITMAP, 32),
    (b"RGBO", BITMAP, 16),
    (b"MJPG", b"MJPG", 24),
    (b"MJPG", b"JPEG", 24),
    (b"MJPG", b"AVRN", 24),
    (b"H264", b"H264", 24),
    (b"H264", b"X264", 24),
    (b"H264", b"AVC1", 24),
];

fn padded_stride(bitmap: &Format) -> usize {
    bitmap.stride().next_multiple_of(4)
}
