// SPDX-License-Identifier: BSD-2-Clause
//! The example as a program.

fn main() -> std::process::ExitCode {
    videobus_userland::serve("webcam-rs", webcam_rs::attach)
}
