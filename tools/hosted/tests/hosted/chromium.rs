// SPDX-License-Identifier: BSD-2-Clause
//! Headless Chromium as a reader, through getUserMedia.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::process::{self, Command};
use std::time::Instant;

use rustix::process::{Pid, Signal, kill_process_group};
use videobus_tests::*;

use crate::clients::producing;
use crate::support::*;

const OPTIONS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --user-data-dir=profile \
    --enable-logging=stderr --use-fake-ui-for-media-stream --no-proxy-server";

struct Browser(process::Child);

impl Browser {
    fn open(page: &str) -> Self {
        fs::write("page.html", page).unwrap();
        let mut chromium = Command::new("chromium");
        chromium.args(OPTIONS.split_whitespace()).arg("--host-resolver-rules=MAP * ~NOTFOUND");
        if user_id() == 0 {
            chromium.arg("--no-sandbox");
        }
        chromium.arg(format!("file://{}", fs::canonicalize("page.html").unwrap().display()));
        let home = fs::canonicalize(".").unwrap();
        chromium.env("HOME", &home).env("TMPDIR", &home).stderr(File::create("log").unwrap());
        Self(chromium.process_group(0).spawn().unwrap())
    }

    /// Waits until the page's latest report is this.
    fn expect(&mut self, wanted: &str) {
        let start = Instant::now();
        loop {
            let log = String::from_utf8_lossy(&fs::read("log").unwrap()).into_owned();
            let latest = log.rsplit("REPORT ").next().and_then(|rest| rest.split_once(" END"));
            let latest = latest.map_or("", |(report, _)| report);
            if latest == wanted {
                return;
            }
            let is_running = self.0.try_wait().unwrap().is_none() && !latest.starts_with("failed");
            assert!(is_running && start.elapsed() < 3 * PATIENCE, "no \"{wanted}\" in:\n{log}");
            std::thread::sleep(MOMENT);
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        kill_process_group(Pid::from_child(&self.0), Signal::KILL).ok();
        self.0.wait().ok();
    }
}

fn quadrants([first, second, third, fourth]: [&str; 4]) -> Program {
    let fill = |x, y, colour| format!("drawbox={x}:{y}:320:180:{colour}:fill");
    let boxes = [fill(320, 0, second), fill(0, 180, third), fill(320, 180, fourth)].join(",");
    producing(Program::start(&format!(
        "ffmpeg -v error -re -f lavfi -i color={first}:640x360:10,{boxes} -pix_fmt yuyv422 \
         -f v4l2 /dev/video1"
    )))
}

#[test]
fn it_lists_the_cameras_and_shows_one_producer_after_another() {
    need!(has_program("chromium") && has_program("ffmpeg"));
    hosted(|| {
        let seen = |colours| format!("Test card 0, Virtual camera 1; 640x360; {colours}");
        let producer = quadrants(["red", "lime", "blue", "white"]);
        let mut browser = Browser::open(include_str!("camera.html"));
        browser.expect(&seen("r g b rgb"));
        drop(producer);
        browser.expect(&seen("black black black black"));
        let _producer = quadrants(["yellow", "blue", "cyan", "red"]);
        browser.expect(&seen("rg b gb r"));
    });
}
