// SPDX-License-Identifier: BSD-2-Clause
//! Other people's programs.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::{PATIENCE, skip};

/// Announces a skip unless `program` is on the PATH.
pub fn has_program(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path).any(|directory| directory.join(program).exists());
    if !found {
        skip(&format!("{program} is not installed"));
    }
    found
}

/// Announces a skip unless `name` is among ffmpeg's `kind`, such as its devices or encoders.
pub fn has_ffmpeg_with(name: &str, kind: &str) -> bool {
    has_program("ffmpeg") && {
        let listed = Program::run(&format!("ffmpeg -v error -{kind}")).text();
        let found = listed.contains(&format!(" {name} "));
        if !found {
            skip(&format!("{name} is not among this ffmpeg's {kind}"));
        }
        found
    }
}

/// v4l2-compliance must find no failure, and must really run each of `tests`, named by its start.
#[track_caller]
pub fn assert_compliance(arguments: &str, tests: &[&str]) {
    let report = Program::run(&format!("v4l2-compliance {arguments}")).text();
    assert!(report.contains(", Failed: 0,"), "{report}");
    for test in tests.iter().map(|name| format!("test {name}")) {
        let passed = |line: &str| line.contains(&test) && line.trim_end().ends_with(": OK");
        assert!(report.split(['\r', '\n']).any(passed), "{test} did not run:\n{report}");
    }
}

/// A name for a file in the working directory. Dropping it removes the file.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(suffix: &str) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        Self(
            format!("scratch-{}-{}.{suffix}", std::process::id(), COUNT.fetch_add(1, Relaxed))
                .into(),
        )
    }

    pub fn holding(suffix: &str, bytes: &[u8]) -> Self {
        let file = Self::new(suffix);
        fs::write(&file.0, bytes).unwrap();
        file
    }
}

impl std::fmt::Display for Scratch {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.display().fmt(out)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_file(&self.0).ok();
    }
}

pub struct Outcome {
    pub succeeded: bool,
    pub output: Vec<u8>,
    pub errors: String,
}

impl Outcome {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.output).into_owned()
    }

    #[track_caller]
    pub fn success(self) -> Self {
        assert!(self.succeeded, "the program failed:\n{}{}", self.text(), self.errors);
        self
    }
}

/// A running program. Dropping it kills the program.
pub struct Program {
    process: std::process::Child,
    output: Scratch,
    errors: Scratch,
}

impl Program {
    /// Splits `line` at white space.
    pub fn start(line: &str) -> Self {
        let (output, errors) = (Scratch::new("out"), Scratch::new("err"));
        let mut words = line.split_whitespace();
        let process = Command::new(words.next().unwrap())
            .args(words)
            .stdin(Stdio::null())
            .stdout(File::create(&output.0).unwrap())
            .stderr(File::create(&errors.0).unwrap())
            .spawn()
            .unwrap_or_else(|error| panic!("{line}: {error}"));
        Self { process, output, errors }
    }

    /// Runs a program that must succeed.
    #[track_caller]
    pub fn run(line: &str) -> Outcome {
        Self::start(line).finish().success()
    }

    /// Runs a shell script that must succeed, and returns what it prints.
    #[track_caller]
    pub fn script(text: &str) -> String {
        let file = Scratch::holding("sh", text.as_bytes());
        Self::run(&format!("sh -e {file}")).text()
    }

    pub fn has_ended(&mut self) -> bool {
        self.process.try_wait().unwrap().is_some()
    }

    pub fn signal(&mut self, signal: i32) {
        if !self.has_ended() {
            kill_process(Pid::from_child(&self.process), Signal::from_named_raw(signal).unwrap())
                .ok();
        }
    }

    pub fn output_so_far(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.output.0).unwrap()).into_owned()
    }

    #[track_caller]
    pub fn finish(mut self) -> Outcome {
        let start = Instant::now();
        while !self.has_ended() {
            assert!(start.elapsed() < 10 * PATIENCE, "it hangs after:\n{}", self.output_so_far());
            std::thread::sleep(Duration::from_millis(5));
        }
        Outcome {
            succeeded: self.process.wait().unwrap().success(),
            output: fs::read(&self.output.0).unwrap(),
            errors: String::from_utf8_lossy(&fs::read(&self.errors.0).unwrap()).into_owned(),
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
