// SPDX-License-Identifier: BSD-2-Clause
//! Reading AVI files.

use std::io::{self, Read};
use std::{env, fs, process};

use libvideobus::file::Destination;
use libvideobus::file::avi::{Reader, Writer};
use libvideobus::{Advance, Format, Frame, Interval, PIXEL_FORMATS, Result, Sink, Source};

use crate::fuzz::Target;
use crate::sim::heap;

pub static TARGET: Target =
    Target { name: "avi", run, seeds, words, max_size: 2048, is_script: false };

/// What a file holds, as far as it can be read.
#[derive(Debug, PartialEq)]
struct Recording {
    format: Format,
    /// Each one's time and data.
    frames: Vec<(u64, Vec<u8>)>,
    end: Result,
}

/// Gives a few bytes at a time, as a pipe may.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let size = to.len().min(1 + self.0.len() % 23);
        self.0.read(&mut to[..size])
    }
}

fn read(input: impl Read) -> Result<Recording> {
    let mut reader = Reader::new(input)?;
    let (format, mut frames) = (reader.format(), Vec::<(u64, Vec<u8>)>::new());
    let end = loop {
        match reader.advance() {
            Ok(Advance::Frame) => {}
            Ok(Advance::Wait) => panic!("a file is always ready"),
            ended => break ended.map(drop),
        }
        let Frame { data, time, .. } = reader.frame();
        let least = if format.pixels.is_compressed() { 1 } else { format.size };
        assert!((least..=format.size).contains(&data.len()), "{} bytes of {format}", data.len());
        assert!(frames.last().is_none_or(|last| last.0 <= time), "time runs backwards");
        frames.push((time, data.to_vec()));
    };
    assert!(reader.frame().data.is_empty(), "there is a frame after the last");
    Ok(Recording { format, frames, end })
}

fn run(bytes: &[u8]) {
    let (whole, peak) = heap::peak(|| read(bytes));
    assert!(peak <= 4096 + 40 * bytes.len(), "{peak} bytes of memory");
    assert_eq!(read(Trickle(bytes)), whole, "a pipe reads differently");
    let whole = match whole {
        Ok(whole) => whole,
        Err(error) => return super::check_message(&error),
    };
    if let Err(error) = &whole.end {
        super::check_message(error);
    }
    assert!(whole.frames.iter().map(|frame| frame.1.len()).sum::<usize>() <= bytes.len());

    // The reader believes no list's size, so that of the first is free to say where to cut.
    let cut = usize::from(u16::from_le_bytes([bytes[4], bytes[5]])) % bytes.len();
    if let Ok(part) = read(&bytes[..cut]) {
        assert!(whole.frames.starts_with(&part.frames), "a file cut short has other frames");
        assert!(part.end.is_ok() || part.end == whole.end, "cutting made it corrupt");
        assert_eq!(part.format, whole.format);
    }
}

/// What our writer makes of each pixel format, less the room that it leaves for indexes.
fn seeds() -> Vec<Vec<u8>> {
    let path = env::temp_dir().join(format!("videobus-fuzz-{}.avi", process::id()));
    let record = |fourcc| -> Result<Vec<u8>> {
        let interval = Interval::per_second(10);
        let format = Format::new(fourcc, 3, 2, interval).or(Format::new(fourcc, 4, 4, interval))?;
        let mut writer = Writer::new(Destination::create(&path)?, &format)?;
        let data: Vec<u8> = (1..=format.size.min(64) as u8).collect();
        for slot in [0, 1, 3] {
            writer.write(&Frame::new(&data, slot * interval.nanos(), 0))?;
        }
        writer.finish()?;
        let mut file = fs::read(&path)?;
        let find = |id: &[u8]| file.windows(4).position(|window| window == id).unwrap();
        file.drain(find(b"indx")..find(b"movi") - 8);
        Ok(file)
    };
    let seeds = PIXEL_FORMATS.iter().map(|pixels| record(pixels.fourcc).unwrap()).collect();
    fs::remove_file(&path).unwrap();
    seeds
}

fn words() -> Vec<Vec<u8>> {
    crate::fuzz::words(
        b"RIFF|AVIX|LIST|movi|rec |strh|strf|vids|auds|00db|00dc|01dc|01wb|JUNK|\0\0\0\0|\
          \0\x20\0\0|\0\0\0\x80|iyuv|444P|AVRN|avc1",
    )
}
