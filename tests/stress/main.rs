// SPDX-License-Identifier: BSD-2-Clause
//! Random calls from several threads and users, with kills, unplugs and unloads. `make stress` runs
//! it in a guest with the USB camera model, and the runner fails on any report from the kernel.
//!
//! The seed fixes each thread's choices, but not how the threads interleave.

mod caller;
mod classic;
mod control;
mod device;
mod dice;
mod files;
mod kld;
mod round;
mod tally;
mod video;
mod worker;

use std::io::Write;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use videobus_tests::*;

use crate::dice::Dice;
use crate::round::Round;
use crate::tally::{Tally, Totals};

const TUNABLES: [(&str, u32); 5] = [
    ("max_queue_mb", caller::LARGEST_BUFFER_MIB),
    ("max_user_mb", 64),
    ("max_nodes", 24),
    ("max_user_nodes", 8),
    ("request_timeout_ms", 200),
];
/// A run goes on for this much longer if it has yet to achieve something, as on a loaded machine.
const OVERTIME: Duration = Duration::from_secs(300);

fn main() -> ExitCode {
    let numbers: Option<Vec<u32>> =
        std::env::args().skip(1).map(|word| word.parse().ok()).collect();
    let Some(&[seconds, seed]) = numbers.as_deref() else {
        eprintln!("usage: stress SECONDS SEED");
        return ExitCode::from(2);
    };
    println!("{seconds} seconds with seed {seed}");
    show_stacks_on_panic();
    for (name, value) in TUNABLES {
        Program::run(&format!("kenv hw.videobus.{name}={value}"));
    }
    [kld::UVC, kld::VIDEOBUS].into_iter().for_each(kld::unload_when_idle);

    let (mut dice, tally, mut totals) = (Dice::new(seed), Tally::new(), Totals::default());
    let (start, length) = (Instant::now(), Duration::from_secs(seconds.into()));
    while start.elapsed()
        < length + if totals.missing().is_empty() { Duration::ZERO } else { OVERTIME }
    {
        let round = Duration::from_secs(3) + dice.time_below(12_000).min(length / 4);
        Round::run(&mut dice, tally, round);
        totals.collect(tally);
    }

    println!("{:>12}  seconds", start.elapsed().as_secs());
    totals.print();
    println!("{:>12}  different ioctls succeeded", tally.commands(true).len());
    println!("These never did: {}", tally.commands(false).join(" "));
    if !totals.missing().is_empty() {
        eprintln!("FAILED: there were no {}", totals.missing().join(", no "));
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

/// If a process cannot be killed or the module unloaded, the kernel stacks say why.
fn show_stacks_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |cause| {
        report(cause);
        let stacks = std::process::Command::new("procstat").args(["-kk", "-a"]).output();
        let stacks = stacks.map(|listing| listing.stdout).unwrap_or_default();
        let is_ours = |line: &&str| ["stress", "videobus", "uvc"].iter().any(|n| line.contains(n));
        for line in String::from_utf8_lossy(&stacks).lines().filter(is_ours) {
            writeln!(std::io::stderr(), "{line}").ok();
        }
    }));
}
