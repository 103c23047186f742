// SPDX-License-Identifier: BSD-2-Clause
//! Conversions of noise that between them use every row kernel. `tests/core` holds the scalar
//! code to these checksums, and the black-box suite holds a running system to them.

pub type Picture = (&'static [u8; 4], u32, u32);

/// From, to, and the result's checksum.
pub const CASES: [(Picture, Picture, u32); 4] = [
    ((b"YUYV", 640, 360), (b"YUYV", 426, 240), 0x2741_bca6),
    ((b"YU12", 333, 201), (b"RGB3", 64, 48), 0x182a_a804),
    ((b"BGR4", 160, 120), (b"NV12", 160, 120), 0x62dc_96f3),
    ((b"RGB3", 50, 50), (b"YU12", 176, 144), 0x9a9b_4a66),
];

fn stir(state: u32, byte: u8) -> u32 {
    (state.rotate_left(5) ^ u32::from(byte)).wrapping_mul(0x9e37_79b1)
}

pub fn source(size: usize) -> Vec<u8> {
    (0..size as u32).map(|at| (checksum(&at.to_le_bytes()) >> 24) as u8).collect()
}

pub fn checksum(frame: &[u8]) -> u32 {
    frame.iter().copied().fold(1, stir)
}
