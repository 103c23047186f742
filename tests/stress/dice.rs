// SPDX-License-Identifier: BSD-2-Clause
//! Random choices, leaning towards what a driver accepts.

use std::time::Duration;

use videobus_tests::*;

const EDGES: [u32; 10] = [0, 1, 2, 31, 32, 33, 8192, 0x7fff_ffff, 0x8000_0000, u32::MAX];
const FOURCCS: [&[u8; 4]; 10] =
    [b"YUYV", b"UYVY", b"YU12", b"NV12", b"RGB3", b"BGR4", b"RGBO", b"GREY", b"MJPG", b"H264"];
/// Small, for an emulator should spend its time on calls rather than on pixels.
const SIZES: [(u32, u32); 4] = [(64, 48), (32, 16), (160, 120), (320, 240)];

pub struct Dice(Rng);

impl Dice {
    pub fn new(seed: u32) -> Self {
        Self(Rng::with_seed(seed.into()))
    }

    pub fn below(&mut self, limit: u32) -> u32 {
        self.0.u32(..limit)
    }

    pub fn any(&mut self) -> u32 {
        self.0.u32(..)
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    /// `value` once in `count` times, and otherwise zero.
    pub fn rarely(&mut self, count: u32, value: u32) -> u32 {
        if self.one_in(count) { value } else { 0 }
    }

    /// Most often one of the first few.
    pub fn index(&mut self) -> u32 {
        let limit = self.pick(&[1, 2, 4, 12]);
        self.below(limit)
    }

    pub fn wild(&mut self) -> u32 {
        if self.one_in(4) { self.any() } else { self.pick(&EDGES) }
    }

    pub fn shape(&mut self) -> Shape {
        let (width, height) = self.pick(&SIZES);
        if self.one_in(2) { SMALL } else { Shape::new(self.pick(&FOURCCS), width, height) }
    }

    /// A frame interval, as its numerator and denominator.
    pub fn interval(&mut self) -> [u32; 2] {
        [1, self.pick(&[5, 15, 30, 60, 100])]
    }

    pub fn time_below(&mut self, milliseconds: u32) -> Duration {
        Duration::from_micros(self.below(1000 * milliseconds).into())
    }

    pub fn sleep_below(&mut self, milliseconds: u32) {
        std::thread::sleep(self.time_below(milliseconds));
    }
}
