// SPDX-License-Identifier: BSD-2-Clause
//! `formats`.

use std::ffi::OsStr;

use libvideobus::format::{pixel_name, show_rate};
use libvideobus::{Mode, Result, System};
use serde_json::{Value, json};

use crate::report;

pub fn formats(system: &System, device: &OsStr, json: bool) -> Result {
    let modes = system.modes(&system.main_node(&system.find(device)?)?)?;
    match json {
        true => report::json(&modes.iter().map(describe).collect()),
        false => report::lines(report::table(&modes.iter().map(row).collect::<Vec<_>>())),
    }
}

fn rates(mode: &Mode) -> Vec<String> {
    mode.intervals.iter().copied().map(show_rate).collect()
}

fn row(mode: &Mode) -> Vec<String> {
    let size = |(width, height)| format!("{width}x{height}");
    let range =
        mode.range.map(|(most, step)| format!(" to {} in steps of {}", size(most), size(step)));
    let rates = rates(mode).join(if mode.continuous { " to " } else { ", " });
    vec![pixel_name(mode.pixels), size(mode.size) + &range.unwrap_or_default(), rates + " fps"]
}

fn describe(mode: &Mode) -> Value {
    json!({
        "fourcc": pixel_name(mode.pixels),
        "size": mode.size,
        "largest": mode.range.map(|(most, _)| most),
        "step": mode.range.map(|(_, step)| step),
        "rates": rates(mode),
        "continuous": mode.continuous,
    })
}
