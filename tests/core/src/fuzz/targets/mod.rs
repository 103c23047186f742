// SPDX-License-Identifier: BSD-2-Clause
//! One module a target.

mod assembler;
mod avi;
mod config;
mod control_page;
mod converter;
mod scripted;
mod uvc_descriptors;
mod uvc_payloads;

use crate::fuzz::Target;

pub static TARGETS: &[&Target] = &[
    &scripted::IOCTLS,
    &assembler::TARGET,
    &scripted::USERLAND,
    &uvc_descriptors::TARGET,
    &uvc_payloads::TARGET,
    &control_page::TARGET,
    &avi::TARGET,
    &config::TARGET,
    &converter::TARGET,
];

/// An error is one line that is safe on a terminal.
fn check_message(error: &libvideobus::Error) {
    let message = error.to_string();
    assert!(!message.is_empty() && !message.contains(char::is_control), "{message:?}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_target_passes_its_seeds_and_the_empty_input() {
        for target in TARGETS {
            (target.seeds)().iter().chain([&Vec::new()]).for_each(|seed| target.check(seed));
        }
    }

    #[test]
    #[should_panic(expected = "bytes have leaked")]
    fn a_leak_is_a_finding() {
        Target { run: |input| std::mem::forget(input.to_vec()), ..config::TARGET }.check(b"x");
    }
}
