// SPDX-License-Identifier: BSD-2-Clause
//! The converter, with the scalar kernels on the simulated platform and the vector ones hosted.

// The hosted platform is made of Linux's system calls.
#![cfg(target_os = "linux")]

mod colors;
mod footage;
mod geometry;
mod vectors;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use videobus::picture::pixel::Sample;
use videobus::picture::{Colorimetry, Converter, Format, Framing, PIXEL_FORMATS, PixelFormat};
use videobus::platform::{Memory, Placement, Platform};
use videobus_core_tests::sim::Sim;

const KEEP: Framing = Framing { flip_across: false, flip_down: false, stretch: false };
const STRETCH: Framing = Framing { stretch: true, ..KEEP };

/// Sizes from and to. Each way round, these are the steepest and the gentlest slopes.
const EXTREMES: [[(u32, u32); 2]; 6] = [
    [(1, 1), (8192, 1)],
    [(1, 1), (1, 8192)],
    [(8192, 2), (8191, 3)],
    [(2, 8192), (3, 8191)],
    [(8192, 3), (9, 20)],
    [(3, 8192), (20, 9)],
];

fn extremes() -> impl Iterator<Item = [(u32, u32); 2]> {
    EXTREMES.into_iter().flat_map(|[a, b]| [[a, b], [b, a]])
}

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

fn uncompressed() -> impl Iterator<Item = &'static PixelFormat> {
    PIXEL_FORMATS.iter().filter(|pixels| !pixels.is_compressed())
}

fn is_grey(pixels: &PixelFormat) -> bool {
    pixels.planes()[0].group[0] == Sample::Grey
}

fn format(fourcc: &[u8; 4], width: u32, height: u32) -> Format {
    Format::plain(u32::from_le_bytes(*fourcc), width, height).unwrap()
}

fn sized(pixels: &PixelFormat, (width, height): (u32, u32)) -> Format {
    Format::plain(pixels.fourcc, width, height).unwrap()
}

fn colored(mut format: Format, encoding: u32, quantization: u32) -> Format {
    let (encoding, quantization) = (encoding as u8, quantization as u8);
    format.colors = Colorimetry { encoding, quantization, ..Colorimetry::default() };
    format
}

fn any_pixels() -> impl Strategy<Value = &'static PixelFormat> {
    prop::sample::select(uncompressed().collect::<Vec<_>>())
}

fn any_format() -> impl Strategy<Value = Format> {
    (any_pixels(), (1..100u32, 1..40u32), 0..9u32, 0..3u32)
        .prop_map(|(pixels, size, encoding, range)| colored(sized(pixels, size), encoding, range))
}

fn any_framing() -> impl Strategy<Value = Framing> {
    any::<[bool; 3]>().prop_map(|[flip_across, flip_down, stretch]| Framing {
        flip_across,
        flip_down,
        stretch,
    })
}

fn noise(seed: u64, size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// The target starts as noise, so a byte that is not written shows.
fn convert_on<P: Platform>(from: &Format, frame: &[u8], to: &Format, framing: Framing) -> Vec<u8> {
    assert_eq!(frame.len(), from.size);
    let holding = |bytes: &[u8]| {
        let size = bytes.len().next_multiple_of(P::Memory::page_size());
        let memory = P::Memory::allocate(size, Placement::default()).unwrap();
        memory.write(0, bytes).unwrap();
        memory
    };
    let mut result = noise(size_of::<P::Memory>() as u64, to.size);
    let (source, target) = (holding(frame), holding(&result));
    Converter::new(from, to, framing).unwrap().convert::<P>(&source, &target).unwrap();
    target.read(0, &mut result).unwrap();
    result
}

fn convert(from: &Format, frame: &[u8], to: &Format, framing: Framing) -> Vec<u8> {
    convert_on::<Sim>(from, frame, to, framing)
}

#[test]
fn refuses_compressed_formats_and_a_padded_target() {
    let (raw, jpeg) = (format(b"YUYV", 8, 8), format(b"MJPG", 8, 8));
    for (from, to) in [(raw, jpeg), (jpeg, raw), (jpeg, jpeg), (raw, raw.padded(32).unwrap())] {
        assert_eq!(Converter::new(&from, &to, KEEP).err(), Some(videobus::Errno::EINVAL));
    }
}

#[test]
fn suits_only_what_it_was_made_for_at_any_rate() {
    const _: () = assert!(size_of::<Converter>() <= 32);
    let (from, to) = (format(b"YUYV", 8, 8), format(b"NV12", 4, 4));
    let converter = Converter::new(&from, &to, KEEP).unwrap();
    let mut faster = from;
    faster.interval = videobus::picture::Interval::per_second(123);
    assert!(converter.suits(&faster, &to, KEEP));
    assert!(!converter.suits(&from, &to, STRETCH));
    let others = [format(b"UYVY", 8, 8), format(b"YUYV", 8, 6), from.padded(20).unwrap()];
    for other in others.into_iter().chain([colored(from, 2, 0), colored(from, 0, 1)]) {
        assert!(!converter.suits(&other, &to, KEEP), "{other:?}");
    }
    assert!(!converter.suits(&from, &colored(to, 2, 0), KEEP));
}
