// SPDX-License-Identifier: BSD-2-Clause
//! What a virtual camera's YCbCr means when its producer does not say.

use std::fmt;

use crate::text::{listed, show};
use crate::{Error, Result, abi};

const NAMES: [(u32, &str); 4] = [
    (abi::VB_COLORS_DEFAULT, "srgb"),
    (abi::VB_COLORS_BT601, "bt601"),
    (abi::VB_COLORS_BT709, "bt709"),
    (abi::VB_COLORS_BT2020, "bt2020"),
];
const FULL_RANGE: &str = "-full";

/// `VB_COLORS_*`. It displays as [`Colors::parse`] reads it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Colors(pub u32);

impl Colors {
    /// "bt709", or "bt709-full" for the range from 0 to 255.
    pub fn parse(text: &str) -> Result<Self> {
        let word = text.trim().to_ascii_lowercase().replace("bt.", "bt");
        let (word, range) = match word.strip_suffix(FULL_RANGE) {
            Some(word) => (word, abi::VB_COLORS_FULL_RANGE),
            None => (word.as_str(), 0),
        };
        let found = NAMES.iter().find(|(_, name)| *name == word);
        found.map(|(space, _)| Self(space | range)).ok_or_else(|| {
            Error::invalid(format!(
                "\"{}\" names no colours; there are {}, each also with {FULL_RANGE}",
                show(text.as_bytes()),
                listed(NAMES.map(|(_, name)| name))
            ))
        })
    }
}

impl fmt::Display for Colors {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let range = if self.0 & abi::VB_COLORS_FULL_RANGE != 0 { FULL_RANGE } else { "" };
        match NAMES.iter().find(|(space, _)| *space == self.0 & !abi::VB_COLORS_FULL_RANGE) {
            Some((_, name)) => write!(out, "{name}{range}"),
            None => write!(out, "{:#x}", self.0),
        }
    }
}
