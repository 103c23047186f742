// SPDX-License-Identifier: BSD-2-Clause
//! `videobus-hosted` as a command.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{self, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use videobus_tests::*;

use crate::support::*;

/// Starts a script, and waits for its first line.
fn started(script: &str) -> process::Child {
    let mut run = shell(script).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    assert_ne!(
        BufReader::new(run.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap(),
        0
    );
    run
}

#[test]
fn it_ends_as_the_command_does() {
    assert_eq!(shell("exit 42").status().unwrap().code(), Some(42));
    assert_eq!(shell("kill -TERM $$").status().unwrap().signal(), Some(libc::SIGTERM));
    assert_eq!(shell("kill -PIPE $$").status().unwrap().signal(), Some(libc::SIGPIPE));
}

#[test]
fn signals_reach_the_command() {
    for (name, signal) in [("TERM", Signal::TERM), ("HUP", Signal::HUP), ("USR1", Signal::USR1)] {
        let mut run = started(&format!("trap 'exit 7' {name}; echo; while :; do sleep .02; done"));
        kill_process(Pid::from_child(&run), signal).unwrap();
        assert_eq!(run.wait().unwrap().code(), Some(7));
    }
}

#[test]
fn mistakes_are_explained() {
    let with_preload = |path| {
        let mut command = Command::new(RUNTIME);
        command.args(["--preload", path, "--"]);
        command
    };
    let set = |assignment| runtime(&["--set", assignment]);
    for (mut command, program, status, message) in [
        (runtime(&[]), "./absent", 127, "./absent: No such file"),
        (runtime(&[]), "/dev/null", 126, "Permission denied"),
        (set("hw.videobus.cameras"), "true", 125, "expected NAME=VALUE"),
        (set("hw.videobus.camera=1"), "true", 125, "no such setting"),
        (set("hw.videobus.cameras=-1"), "true", 125, "not a number"),
        (set("hw.videobus.cameras=65"), "true", 125, "out of range"),
        (set("hw.videobus.max_nodes=1"), "true", 125, "cannot create the devices"),
        (with_preload("absent.so"), "true", 125, "absent.so: No such file"),
        (with_preload("Cargo.toml"), "true", 125, "not a shared library"),
    ] {
        let output = command.arg(program).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{message}");
        assert!(errors(&output).contains(message), "{}", errors(&output));
    }
}

#[test]
fn settings_apply_before_the_devices_are_made() {
    let mut run = runtime(&["--set=hw.videobus.testcards=0", "--set=hw.videobus.first_unit=10"]);
    assert_eq!(succeed(run.args(["sh", "-c", "echo /dev/video*"])), "/dev/video10 /dev/video11\n");
}

#[test]
fn runs_do_not_share_devices() {
    let produce = "exec 3>/dev/video1; dd if=/dev/zero bs=1843200 count=1 status=none >&3";
    let mut first = started(&format!("{produce}; echo; cat"));
    succeed(&mut shell(produce));
    drop(first.stdin.take());
    assert!(first.wait().unwrap().success());
}

#[test]
fn a_process_left_behind_loses_its_devices_and_is_no_leak() {
    let directory = tempfile::tempdir().unwrap();
    let script = "cat /dev/video0 >frames & until test -s frames; do sleep .02; done";
    let output = shell(script).current_dir(&directory).output().unwrap();
    assert!(output.status.success(), "{}", errors(&output));
    assert!(errors(&output).contains("cat: /dev/video0: "), "{}", errors(&output));
}

#[test]
fn a_process_without_the_secret_is_refused() {
    let script = "VIDEOBUS_HOSTED=${VIDEOBUS_HOSTED%%:*}:0:/ LC_ALL=C head -c1 /dev/video0";
    assert!(errors(&shell(script).output().unwrap()).contains("Permission denied"));
}

#[test]
fn it_needs_no_root_and_no_tidy_path() {
    let directory = tempfile::Builder::new().prefix("a b:").tempdir().unwrap();
    fs::set_permissions(&directory, Permissions::from_mode(0o755)).unwrap();
    // A descriptor for writing would leak into other tests' forks, and make exec fail.
    succeed(Command::new("install").args([RUNTIME.as_ref(), preload(), directory.path()]));
    let mut run = Command::new(directory.path().join("videobus-hosted"));
    run.args(["--preload", "libvideobus_preload.so", "--"]).current_dir(&directory);
    if user_id() == 0 {
        run.uid(GUESTS[0]).gid(GUESTS[0]);
    }
    assert_eq!(succeed(run.args(["sh", "-c", "head -c 1000 /dev/video0 | wc -c"])), "1000\n");
}

#[test]
fn a_caller_is_who_it_is_at_the_time_of_the_call() {
    need!(can_switch_user());
    hosted(|| {
        let child = Child::ready(|link| {
            let (control, node) = (vbctl(), Node::open(0));
            let change = vb_setting { name: c_name(RECORD), value: 1, ..zeroed() };
            control.call(VBIOC_SET_SETTING, change).unwrap();
            become_user(GUESTS[0], GUESTS[0]);
            // SAFETY: the name is a C string.
            unsafe { libc::prctl(libc::PR_SET_NAME, c"renamed".as_ptr()) };
            refused!(control.call(VBIOC_SET_SETTING, change), EPERM);
            let _queue = Queue::capture(&node, 2);
            link.ask(0);
        });
        let [user] = users(0)[..] else { panic!("not one user") };
        assert_eq!(
            (user.pid, user.uid, &*text(&user.command)),
            (child.pid as _, GUESTS[0], "renamed")
        );
    });
}

#[test]
fn the_caller_is_told_on_its_own_standard_error() {
    let script = "! dd if=/dev/zero of=/dev/video2 bs=100 count=1 2>&1";
    let output = succeed(&mut shell(script));
    assert!(output.lines().any(|line| line.contains("write to /dev/video1")), "{output}");
}
