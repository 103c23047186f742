// SPDX-License-Identifier: BSD-2-Clause
//! The classic interface of `/dev/bktrN`, `/dev/tunerN` and `/dev/meteorN`.

mod capture;
mod programs;
mod ring;
mod settings;
mod signals;

use std::time::Duration;

use videobus_tests::*;

const UYVY: u32 = METEOR_GEO_YUV_PACKED | METEOR_GEO_UNSIGNED;
/// What programs map before they have set a geometry.
const FULL_MAPPING: usize = 768 * 576 * 4;

fn geometry(columns: u16, rows: u16, frames: u16, oformat: u32) -> meteor_geomet {
    meteor_geomet { rows, columns, frames, oformat: oformat.into(), ..zeroed() }
}

fn set<T: bytemuck::Pod>(node: &Node, command: u32, value: T) -> Result {
    node.call(command, value).map(drop)
}

/// Read-only, as old programs open it, and set to frames of [`SMALL_SIZE`] bytes.
#[track_caller]
pub fn open(card: &Television) -> Node {
    open_path(&card.classic_path)
}

#[track_caller]
fn open_path(path: &str) -> Node {
    let node = Node::open_path(path, libc::O_RDONLY).unwrap();
    set(&node, METEORSETGEO, geometry(64, 48, 1, UYVY)).unwrap();
    node
}

#[track_caller]
fn map(node: &Node) -> Mapping {
    Mapping::shared(node, 0, FULL_MAPPING, libc::PROT_READ).unwrap()
}

#[track_caller]
fn counts(node: &Node) -> meteor_counts {
    node.get(METEORGCOUNT).unwrap()
}

/// Sends a frame, and waits until a running capture has dealt with it.
#[track_caller]
fn deliver(card: &Television, node: &Node, number: u32) {
    let before = counts(node).frames_captured;
    card.send(number);
    eventually("the frame is counted", || counts(node).frames_captured != before);
}

fn time_of_day() -> Duration {
    std::time::UNIX_EPOCH.elapsed().unwrap()
}

/// Reads the `struct timeval` at the start of `bytes`.
fn stamp(bytes: &[u8]) -> Duration {
    let time: timeval = bytemuck::pod_read_unaligned(&bytes[..size_of::<timeval>()]);
    Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000)
}

/// Allows for rounding, and for the two clocks' being read one after the other.
#[track_caller]
fn assert_between(start: Duration, stamp: Duration, end: Duration) {
    let slack = Duration::from_secs(1);
    assert!(start - slack <= stamp && stamp <= end + slack, "{start:?} {stamp:?} {end:?}");
}
