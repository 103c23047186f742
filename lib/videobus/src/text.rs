// SPDX-License-Identifier: BSD-2-Clause
//! Names come from devices and other users, and may hold any bytes.

use std::fmt::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::abi::VID_NAME_SIZE;
use crate::{Error, Result};

/// The name of a bus, device, port, param or process. It displays as [`show`] has it.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Name(Vec<u8>);

impl Name {
    /// Refuses what the kernel would cut short.
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let (size, most) = (bytes.len(), VID_NAME_SIZE as usize - 1);
        if size > most {
            let shown = show(bytes);
            return Err(Error::invalid(format!(
                "\"{shown}\" has {size} bytes; the most is {most}"
            )));
        }
        if bytes.contains(&0) {
            return Err(Error::invalid("a name cannot hold a NUL byte"));
        }
        Ok(Self(bytes.to_vec()))
    }

    /// Takes a name as it is displayed.
    pub fn parse(typed: &[u8]) -> Result<Self> {
        Self::new(&unescape(typed))
    }

    pub(crate) fn from_abi(array: &[u8]) -> Self {
        Self(array.split(|&byte| byte == 0).next().unwrap_or_default().to_vec())
    }

    pub fn to_abi(&self) -> [u8; VID_NAME_SIZE as usize] {
        videobus_abi::Name::new(&self.0).to_array()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Equal but for case and for the kind and number of spaces.
    pub fn resembles(&self, other: &Self) -> bool {
        self.folded() == other.folded()
    }

    /// A key for tables: two names have the same one exactly if they resemble each other.
    pub fn folded(&self) -> String {
        show(&self.0).to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Whether somebody who typed this could mean the name.
    pub fn answers_to(&self, typed: &[u8]) -> bool {
        self.0 == typed || self.resembles(&Self(unescape(typed)))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&show(&self.0))
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "\"{self}\"")
    }
}

/// Text that is safe on a terminal: bytes that are not UTF-8, and characters that move or hide
/// other text, become `\xNN`. No two inputs give the same text.
pub fn show(bytes: &[u8]) -> String {
    let escape = |text: &mut String, bytes: &[u8]| {
        bytes.iter().for_each(|byte| write!(text, "\\x{byte:02x}").unwrap_or(()));
    };
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        let mut characters = chunk.valid().chars().peekable();
        while let Some(character) = characters.next() {
            if is_invisible(character) || (character, characters.peek()) == ('\\', Some(&'x')) {
                escape(&mut text, character.encode_utf8(&mut [0; 4]).as_bytes());
            } else {
                text.push(character);
            }
        }
        escape(&mut text, chunk.invalid());
    }
    text
}

pub fn show_path(path: &Path) -> String {
    show(path.as_os_str().as_bytes())
}

fn is_invisible(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

/// Undoes [`show`].
pub fn unescape(mut text: &[u8]) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    let mut bytes = Vec::new();
    while let [first, rest @ ..] = text {
        let escaped = match text {
            [b'\\', b'x', high, low, after @ ..] => {
                digit(high).zip(digit(low)).map(|(high, low)| (high << 4 | low, after))
            }
            _ => None,
        };
        let (byte, after) = escaped.unwrap_or((*first, rest));
        bytes.push(byte);
        text = after;
    }
    bytes
}

/// The items with commas between them, or "none".
pub fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { "none".into() } else { items.join(", ") }
}
