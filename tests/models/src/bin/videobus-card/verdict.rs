// SPDX-License-Identifier: BSD-2-Clause
//! `videobus-card judge`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use videobus_models::judge::{Expected, Fields};
use videobus_models::scene::EXTENT;

use crate::Result;

#[derive(Clone, Copy, ValueEnum)]
enum Field {
    Interlaced,
    Top,
    Bottom,
}

#[derive(Args)]
pub struct Options {
    file: PathBuf,
    /// As in V4L2, such as YUYV or BGR4
    #[arg(long, value_name = "FOURCC")]
    format: String,
    #[arg(long, value_parser = clap::value_parser!(u32).range(16..=1024))]
    width: u32,
    #[arg(long, value_parser = clap::value_parser!(u32).range(16..=1024))]
    height: u32,
    #[arg(long, default_value = "interlaced")]
    field: Field,
    /// The number of the input's picture
    #[arg(long, default_value_t = 0, value_parser = clap::value_parser!(u8).range(0..8))]
    source: u8,
    /// How far sideways the picture may be displaced, in thousandths of its width
    #[arg(long, default_value_t = 0, value_parser = clap::value_parser!(i32).range(0..=100))]
    slack: i32,
}

pub fn run(options: &Options) -> Result {
    let &Options { width, height, source, .. } = options;
    let unknown = || format!("the format {} is unknown", options.format);
    let fourcc = options.format.as_bytes().try_into().map_err(|_| unknown())?;
    let fields = match options.field {
        Field::Interlaced => Fields::Interlaced,
        Field::Top => Fields::Top,
        Field::Bottom => Fields::Bottom,
    };
    let slack = options.slack * EXTENT / 1000;
    let expected = Expected { slack, ..Expected::new(fourcc, (width, height), fields, source) };
    let size = expected.size().ok_or_else(unknown)?;
    let name = options.file.display();
    let bytes = std::fs::read(&options.file).map_err(|error| format!("{name}: {error}"))?;
    if bytes.is_empty() {
        return Err(format!("{name} is empty").into());
    }
    for frame in bytes.chunks(size) {
        println!("{}", expected.judge(frame)?);
    }
    Ok(())
}
