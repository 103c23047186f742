// SPDX-License-Identifier: BSD-2-Clause
//! Fuzz targets. Each takes any bytes, and panics if the code under test breaks a promise.
//! See `docs/fuzzing.md`.

mod card;
mod input;
mod scenes;
pub mod script;
mod targets;
mod world;

use crate::sim::heap;

pub use targets::TARGETS;

pub struct Target {
    pub name: &'static str,
    run: fn(&[u8]),
    /// Inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Bytes that mean something in an input.
    pub words: fn() -> Vec<Vec<u8>>,
    /// The longest input worth trying.
    pub max_size: usize,
    /// Its inputs are best changed by [`script::mutate`].
    pub is_script: bool,
}

impl Target {
    pub fn find(name: &str) -> Option<&'static Self> {
        TARGETS.iter().copied().find(|target| target.name == name)
    }

    pub fn check(&self, input: &[u8]) {
        let before = heap::live();
        (self.run)(input);
        assert_eq!(heap::live() - before, 0, "bytes have leaked");
    }
}

/// The words of `text`, which `|` separates.
fn words(text: &[u8]) -> Vec<Vec<u8>> {
    text.split(|&byte| byte == b'|').map(Vec::from).collect()
}
