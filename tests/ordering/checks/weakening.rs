// SPDX-License-Identifier: BSD-2-Clause
//! Shows that the checks can fail, and that no ordering is stronger than relaxed without one.

use std::path::{Path, PathBuf};
use std::process::{self, Command, Output};
use std::{env, fs, panic};

use crate::atomic::WEAKEN;
use crate::classic::MANUAL;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
const STRONG: [&str; 6] = ["Acquire", "Release", "AcqRel", "SeqCst", "_acq_int(", "_rel_int("];
const CHECK_FAILED: i32 = 3;

/// Unwinding from a failure would run the core's destructors outside the search, and abort.
pub fn stop_at_the_first_failure() {
    if env::var_os(WEAKEN).is_some() {
        panic::set_hook(Box::new(|failure| {
            // loom also ends its coroutines with a panic, which has no message.
            if failure.payload().is::<&str>() || failure.payload().is::<String>() {
                println!("{failure}");
                process::exit(CHECK_FAILED);
            }
        }));
    }
}

fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// Each line's place, as `FILE:NUMBER`, and its text without any comment.
fn lines(below: &str) -> Vec<(String, String)> {
    let mut lines = Vec::new();
    for file in files(Path::new(ROOT).join(below)) {
        let (name, text) = (file.strip_prefix(ROOT).unwrap(), fs::read_to_string(&file).unwrap());
        for (line, number) in text.lines().zip(1..) {
            let code = line.split("//").next().unwrap().trim();
            lines.push((format!("{}:{number}", name.display()), code.to_owned()));
        }
    }
    lines
}

fn run_checks(weakened: &str) -> Output {
    let mut checks = Command::new(env::current_exe().unwrap());
    checks.args(["--skip=weakening::", "--nocapture", "--test-threads=1"]);
    checks.env(WEAKEN, weakened).output().unwrap()
}

#[test]
fn weakening_a_line_with_no_ordering_fails_nothing() {
    let run = run_checks("src/lib.rs:1");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stdout));
}

#[test]
fn every_ordering_is_needed_by_a_check() {
    let is_strong =
        |code: &str| !code.starts_with("use ") && STRONG.iter().any(|word| code.contains(word));
    for source in ["src", MANUAL] {
        let strong: Vec<_> = lines(source).into_iter().filter(|line| is_strong(&line.1)).collect();
        assert!(!strong.is_empty(), "{source} has no ordering");
        for (place, code) in strong {
            let run = run_checks(&place);
            assert_eq!(run.status.code(), Some(CHECK_FAILED), "no check needs {place}: {code}");
            let said = String::from_utf8_lossy(&run.stdout);
            println!("{place} is needed by {}", said.rsplit("\ntest ").next().unwrap());
        }
    }
}

#[test]
fn the_core_has_no_atomic_that_loom_cannot_see() {
    let is_direct =
        |code: &str| code.contains("sync::atomic") && !code.contains("atomic::Ordering");
    let direct = lines("src").into_iter().filter(|line| is_direct(&line.1));
    let files: Vec<_> = direct.map(|line| line.0.split(':').next().unwrap().to_owned()).collect();
    assert_eq!(files, ["src/base/mod.rs"]);
}
