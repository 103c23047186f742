// SPDX-License-Identifier: BSD-2-Clause
//! videobusctl(8), as it is found on the PATH.

mod buses;
mod conversion;
mod endless;
mod options;
mod params;
mod pictures;
mod recordings;

use serde_json::Value;
use videobus_tests::*;

fn start(arguments: &str) -> Program {
    Program::start(&format!("videobusctl {arguments}"))
}

#[track_caller]
fn ctl(arguments: &str) -> String {
    start(arguments).finish().success().text()
}

#[track_caller]
fn json(arguments: &str) -> Value {
    serde_json::from_str(&ctl(&format!("{arguments} --json"))).unwrap()
}

#[track_caller]
fn assert_says(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "no \"{wanted}\" in:\n{text}");
}

#[track_caller]
fn assert_failed(outcome: Outcome, wanted: &str) {
    assert!(!outcome.succeeded, "it should have said: {wanted}");
    assert_says(&outcome.errors, wanted);
}

#[track_caller]
fn fails(arguments: &str, wanted: &str) {
    assert_failed(start(arguments).finish(), wanted);
}

/// Takes charge of a bus that videobusctl has described.
fn adopt(bus: &Value) -> Bus {
    let unit =
        |at: usize| bus["nodes"][at]["path"].as_str()?.strip_prefix("/dev/video")?.parse().ok();
    let units = [0, 1].map(|at| unit(at).unwrap_or(VB_NO_UNIT));
    Bus { id: bus["id"].as_u64().unwrap() as u32, units }
}
