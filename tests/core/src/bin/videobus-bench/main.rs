// SPDX-License-Identifier: BSD-2-Clause
//! Times the core. In each round it prints a line for every measure: a name, and nanoseconds or a
//! count. `make bench` turns these into ratios.

#![deny(unsafe_code)]

mod conversion;
#[allow(unsafe_code)]
mod peers;
mod platform;

use std::time::Instant;

use videobus::abi::ioctl::{VIDIOC_DQBUF, VIDIOC_QBUF};
use videobus::abi::{V4L2_BUF_FLAG_ERROR, v4l2_buffer};
use videobus::platform::{Caller, Memory};
use videobus::stream::{BusFlags, Completion, Payload};
use videobus_core_tests::rig::{self, mode};
use videobus_hosted::faults::ALLOCATIONS;

type Card = rig::Card<platform::Unchecked>;
type Loaded = rig::Loaded<platform::Unchecked>;
type User = rig::User<platform::Unchecked>;

/// What a high-speed isochronous USB endpoint carries in a microframe.
const PAYLOAD_SIZE: usize = 3072;
const BUFFERS: u32 = 4;
const FRAME_SAMPLES: usize = 41;
const CYCLE_SAMPLES: usize = 201;
const CYCLES_IN_A_SAMPLE: u32 = 200;

fn nanoseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_nanos() as f64
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// Dequeues a whole frame, and queues its buffer again.
fn pass_buffer(reader: &User, buffer: &mut v4l2_buffer) {
    let call = reader.call();
    reader.file.ioctl(&call, VIDIOC_DQBUF, bytemuck::bytes_of_mut(buffer)).unwrap();
    assert_eq!(buffer.flags & V4L2_BUF_FLAG_ERROR, 0);
    reader.file.ioctl(&call, VIDIOC_QBUF, bytemuck::bytes_of_mut(buffer)).unwrap();
}

/// The buffer for a bare copy, so that neither side warms the cache for the other.
fn opposite<'a, T>(buffers: &'a [T], filled: &v4l2_buffer) -> &'a T {
    &buffers[(filled.index as usize + buffers.len() / 2) % buffers.len()]
}

/// Both sides copy the same source into the same buffers, in turn.
fn measure_assembler(name: &str, width: u32, height: u32) {
    let card = Card::new(mode(b"YUYV", width, height), BusFlags::empty());
    let reader = card.reader(1, BUFFERS);
    let buffers: Vec<_> = (0..BUFFERS).map(|index| reader.mapped(index)).collect();
    let frame: Vec<u8> = (0..buffers[0].size()).map(|at| (at % 251) as u8).collect();
    let (mut assembler, mut buffer) = (card.assembler(), reader.buffer(0));
    let last = (frame.len() - 1) / PAYLOAD_SIZE;

    let (mut assembled, mut copied) = (vec![], vec![]);
    for sample in 0..FRAME_SAMPLES {
        assembled.push(nanoseconds(|| {
            for (index, data) in frame.chunks(PAYLOAD_SIZE).enumerate() {
                let (frame_number, end_of_frame) = (sample % 2 == 1, index == last);
                assembler.submit(Payload { frame_number, end_of_frame, damaged: false }, data);
            }
        }));
        pass_buffer(&reader, &mut buffer);
        if sample == 0 {
            assert!(reader.contents(buffer.index) == frame);
        }
        let to = opposite(&buffers, &buffer).memory();
        copied.push(nanoseconds(|| to.write(0, &frame).unwrap()));
    }
    println!("assembler_{name} {}", median(assembled));
    println!("memcpy_{name} {}", median(copied));
}

/// As with the assembler, the bare copy has the same source and the same buffers.
fn measure_write() {
    let system = Loaded::empty();
    // Its pixels have one byte each, so this is as large as 1080p YUYV.
    let [sending, receiving] =
        User::control(&system).unwrap().create_camera(3840, 1080).unwrap().units;
    let producer = User::output(&system, sending, 1).unwrap();
    let frame = producer.place(&vec![0x80; 3840 * 1080]);
    let write = || assert_eq!(producer.file.write(&producer.call(), &[frame]), Ok(frame.size));
    write();
    let mut reader = User::video(&system, receiving, 2).unwrap();
    reader.start(BUFFERS).unwrap();
    let buffers: Vec<_> = (0..BUFFERS).map(|index| reader.mapped(index)).collect();
    let mut buffer = reader.buffer(0);

    let (mut written, mut copied) = (vec![], vec![]);
    for _ in 0..FRAME_SAMPLES {
        written.push(nanoseconds(write));
        pass_buffer(&reader, &mut buffer);
        let to = opposite(&buffers, &buffer).memory();
        copied.push(nanoseconds(|| {
            producer.caller.copy_in_frame(frame.address, to, 0, frame.size).unwrap()
        }));
    }
    println!("write {}", median(written));
    println!("bare {}", median(copied));
}

fn measure_cycle() {
    let card = Card::new(mode(b"YUYV", 1920, 1080), BusFlags::empty());
    let reader = card.reader(1, BUFFERS);
    let (feed, mut buffer) = (card.feed(), reader.buffer(0));
    let completion = Completion { used: feed.format().size, timestamp: None, damaged: false };
    let mut cycles = || {
        for _ in 0..CYCLES_IN_A_SAMPLE {
            feed.borrow().unwrap().complete(completion);
            pass_buffer(&reader, &mut buffer);
        }
    };
    println!("cycle.allocations {}", ALLOCATIONS.count(&mut cycles).1);
    let samples = (0..CYCLE_SAMPLES).map(|_| nanoseconds(&mut cycles)).collect();
    println!("cycle {}", median(samples) / f64::from(CYCLES_IN_A_SAMPLE));
}

fn main() {
    let rounds = std::env::args().nth(1).and_then(|rounds| rounds.parse::<u32>().ok());
    for _ in 0..rounds.expect("usage: videobus-bench ROUNDS") {
        measure_assembler("1080p", 1920, 1080);
        measure_assembler("4k", 3840, 2160);
        measure_write();
        measure_cycle();
        conversion::measure_all();
    }
}
