// SPDX-License-Identifier: BSD-2-Clause
//! Running a test again in a process of its own.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::OnceLock;
use std::{env, thread};

pub const RUNTIME: &str = env!("CARGO_BIN_EXE_videobus-hosted");
const INNER: &str = "VIDEOBUS_INNER_TEST";

/// Cargo cannot make a test depend on a cdylib, so this builds it.
pub fn preload() -> &'static Path {
    static BUILT: OnceLock<PathBuf> = OnceLock::new();
    BUILT.get_or_init(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--package=videobus-preload", "--message-format=json"]);
        let messages = succeed(cargo.current_dir(env!("CARGO_MANIFEST_DIR")));
        messages.split('"').find(|word| word.ends_with("/libvideobus_preload.so")).unwrap().into()
    })
}

/// The runtime, up to and including its `--`.
pub fn runtime(options: &[&str]) -> Command {
    let mut command = Command::new(RUNTIME);
    command.arg("--preload").arg(preload()).args(options).arg("--").stdin(Stdio::null());
    command
}

pub fn shell(script: &str) -> Command {
    let mut command = runtime(&[]);
    command.args(["sh", "-ec", script]);
    command
}

pub fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Returns the command's output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{}\n{text}{}", output.status, errors(&output));
    text
}

pub fn is_inner() -> bool {
    env::var_os(INNER).is_some()
}

/// Makes `launcher`, a command that runs another, run the current test alone.
pub fn this_test(mut launcher: Command) -> Command {
    let name = OsString::from(thread::current().name().expect("tests have threads of their own"));
    launcher.arg(env::current_exe().unwrap()).arg("--exact").arg(name).arg("--nocapture");
    launcher.env(INNER, "1");
    launcher
}

/// Runs `body` under a runtime of its own, in an empty directory.
#[track_caller]
pub fn hosted(body: impl FnOnce()) {
    if is_inner() {
        return body();
    }
    let directory = tempfile::tempdir().unwrap();
    let report = succeed(this_test(runtime(&[])).current_dir(&directory));
    // Nothing counts a skip in here, so a test must decide on one before.
    assert!(report.contains(" 1 passed") && !report.contains("SKIPPED"), "{report}");
}
