// SPDX-License-Identifier: BSD-2-Clause
//! Times the converter beside libswscale and libyuv. All take turns on the same two frames.

use videobus::picture::{Converter, Framing};
use videobus::platform::Memory;
use videobus_hosted::Hosted;

use crate::median;
use crate::peers::{self, Frame, Swscale, thread_nanoseconds};
use crate::platform::Unchecked;

const SAMPLES: usize = 15;
const FULL: (u32, u32) = (1920, 1080);
const SMALL: (u32, u32) = (1280, 720);

pub fn measure_all() {
    measure("yuyv_yuyv", &Frame::new(b"YUYV", FULL), &Frame::new(b"YUYV", SMALL));
    measure("yuyv_yu12", &Frame::new(b"YUYV", FULL), &Frame::new(b"YU12", SMALL));
    measure("yu12_yu12", &Frame::new(b"YU12", FULL), &Frame::new(b"YU12", SMALL));
    measure("bgr4_yuyv", &Frame::new(b"BGR4", FULL), &Frame::new(b"YUYV", FULL));
}

/// Gentle slopes, on which all filters agree.
fn draw(frame: &Frame) {
    for placed in frame.format().planes() {
        for y in 0..placed.rows as usize {
            let byte =
                |x: usize| (30 + x % placed.plane.group.len() % 2 * 40 + x / 128 + y / 16) as u8;
            let row: Vec<_> = (0..placed.stride).map(byte).collect();
            frame.memory().write(placed.start + y * placed.stride, &row).unwrap();
        }
    }
}

fn drawn_by(convert: &mut dyn FnMut(), frame: &Frame) -> Vec<u8> {
    let mut bytes = vec![0; frame.format().size];
    frame.memory().write(0, &bytes).unwrap();
    convert();
    frame.memory().read(0, &mut bytes).unwrap();
    bytes
}

fn measure(name: &str, from: &Frame, to: &Frame) {
    draw(from);
    let converter = || Converter::new(from.format(), to.format(), Framing::default()).unwrap();
    let (mut vector, mut scalar, swscale) = (converter(), converter(), Swscale::new(from, to));
    let between = peers::libyuv_steps(from, to);
    let steps: Vec<_> = [from].into_iter().chain(&between).chain([to]).collect();
    // `Hosted` has the module's vector kernels, and `Unchecked` has none.
    let mut rivals: [(&str, &mut dyn FnMut()); 4] = [
        ("vector", &mut || vector.convert::<Hosted>(from.memory(), to.memory()).unwrap()),
        ("scalar", &mut || scalar.convert::<Unchecked>(from.memory(), to.memory()).unwrap()),
        ("swscale", &mut || swscale.convert()),
        ("libyuv", &mut || steps.windows(2).for_each(|two| peers::libyuv_step(two[0], two[1]))),
    ];

    let ours = drawn_by(rivals[0].1, to);
    for (rival, convert) in &mut rivals {
        let mut pairs = drawn_by(convert, to).into_iter().zip(&ours).enumerate();
        let difference = pairs.find(|&(_, (theirs, &ours))| theirs.abs_diff(ours) > 3);
        assert_eq!(difference, None, "{rival} draws another picture for {name}");
    }

    let mut times = [const { Vec::new() }; 4];
    for sample in 0..SAMPLES {
        // Nobody always follows the same rival into the caches.
        for turn in if sample % 2 == 0 { [0, 1, 2, 3] } else { [2, 1, 0, 3] } {
            let start = thread_nanoseconds();
            rivals[turn].1();
            times[turn].push(thread_nanoseconds() - start);
        }
    }
    for ((rival, _), times) in rivals.iter().zip(times) {
        println!("{name}.{rival} {}", median(times));
    }
}
