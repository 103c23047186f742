// SPDX-License-Identifier: BSD-2-Clause
//! What the library does without a device. tests/blackbox has the rest.

mod config;
mod convert;
mod events;
mod ffmpeg;
mod recordings;
mod words;

use std::path::Path;

use libvideobus::{Advance, Catalog, Config, Format, Frame, Interval, Result, Sink, Source};
use proptest::test_runner::RngSeed;

const TENTH: u64 = 100_000_000;

fn seeded() -> proptest::test_runner::Config {
    let rng_seed = RngSeed::Fixed(4);
    proptest::test_runner::Config { rng_seed, failure_persistence: None, ..Default::default() }
}

/// At ten frames a second.
fn format(code: &[u8; 4], width: u32, height: u32) -> Format {
    Format::new(u32::from_le_bytes(*code), width, height, Interval::per_second(10)).unwrap()
}

fn noise(seed: u64, size: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..size).map(|_| random.u8(..)).collect()
}

fn open_source(path: &Path) -> Result<Box<dyn Source>> {
    Catalog::new(&Config::default()).open_source(path.as_os_str())
}

fn open_sink(path: &Path, format: &Format) -> Result<Box<dyn Sink>> {
    Catalog::new(&Config::default()).open_sink(path.as_os_str(), format)
}

/// Frames, each with its slot.
type Film = Vec<(u64, Vec<u8>)>;

fn film(format: &Format, slots: impl IntoIterator<Item = u64>) -> Film {
    slots.into_iter().map(|slot| (slot, noise(slot, format.size))).collect()
}

fn write_all(sink: &mut dyn Sink, film: &Film) {
    for (slot, data) in film {
        sink.write(&Frame::new(data, (50 + slot) * TENTH, *slot as u32)).unwrap();
    }
}

fn record(path: &Path, format: &Format, film: &Film) {
    let mut sink = open_sink(path, format).unwrap();
    write_all(&mut *sink, film);
    sink.finish().unwrap();
}

fn read_all(source: &mut dyn Source) -> Result<Film> {
    let mut film = Film::new();
    while source.advance()? == Advance::Frame {
        film.push((source.frame().sequence.into(), source.frame().data.to_vec()));
    }
    Ok(film)
}

fn play(path: &Path) -> Film {
    read_all(&mut *open_source(path).unwrap()).unwrap()
}
