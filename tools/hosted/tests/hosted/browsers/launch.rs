// SPDX-License-Identifier: BSD-2-Clause
//! Starts a headless browser that grants the camera without asking, and tries no other host.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process_group};
use videobus_tests::user_id;

const CHROMIUM_OPTIONS: &str = "--headless --disable-gpu --disable-quic --no-first-run \
    --disable-sync --disable-background-networking --disable-component-update --no-proxy-server \
    --user-data-dir=profile --enable-logging=stderr --use-fake-ui-for-media-stream";
const LOG: &str = "browser.log";

#[derive(Clone, Copy, Debug)]
pub enum Brand {
    Chromium,
    Firefox,
}

impl Brand {
    pub fn program(self) -> &'static str {
        match self {
            Self::Chromium => "chromium",
            Self::Firefox => "firefox-esr",
        }
    }
}

/// Its files are in the working directory. Dropping it kills all its processes.
pub struct Browser(Child);

impl Browser {
    pub fn open(brand: Brand, url: &str) -> Self {
        let mut command = Command::new(brand.program());
        match brand {
            Brand::Chromium => set_up_chromium(&mut command),
            Brand::Firefox => set_up_firefox(&mut command),
        }
        let (home, log) = (fs::canonicalize(".").unwrap(), File::create(LOG).unwrap());
        command.env("HOME", &home).env("TMPDIR", &home);
        command.stdout(log.try_clone().unwrap()).stderr(log);
        Self(command.arg(url).process_group(0).spawn().unwrap())
    }

    pub fn has_ended(&mut self) -> bool {
        self.0.try_wait().unwrap().is_some()
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(LOG).unwrap()).into_owned()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        kill_process_group(Pid::from_child(&self.0), Signal::KILL).ok();
        self.0.wait().ok();
    }
}

fn set_up_chromium(command: &mut Command) {
    command.args(CHROMIUM_OPTIONS.split_whitespace());
    // It still asks the kernel for a route to a public IPv6 address, which sends no packet.
    command.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    if user_id() == 0 {
        command.arg("--no-sandbox");
    }
}

fn set_up_firefox(command: &mut Command) {
    fs::create_dir("profile").unwrap();
    fs::write("profile/user.js", include_str!("firefox.js")).unwrap();
    command.args(["--headless", "--no-remote", "--profile", "profile"]);
    // With the first, it aborts rather than connect to another host.
    command.env("MOZ_DISABLE_NONLOCAL_CONNECTIONS", "1").env("MOZ_CRASHREPORTER_DISABLE", "1");
}
