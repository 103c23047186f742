// SPDX-License-Identifier: BSD-2-Clause
//! Short strings that live inline and are always NUL-terminated.

use core::fmt::{self, Write};

use crate::VID_NAME_SIZE;

/// Up to `SIZE - 1` bytes of any value but NUL. What does not fit is cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text<const SIZE: usize>([u8; SIZE]);

pub type Name = Text<{ VID_NAME_SIZE as usize }>;

impl<const SIZE: usize> Text<SIZE> {
    pub const EMPTY: Self = Self([0; SIZE]);

    /// Takes `bytes` up to their first NUL.
    pub fn new(bytes: impl AsRef<[u8]>) -> Self {
        Self::EMPTY.and(bytes)
    }

    pub fn format(arguments: fmt::Arguments<'_>) -> Self {
        let mut text = Self::EMPTY;
        // Writing to a `Text` cannot fail.
        let _ = text.write_fmt(arguments);
        text
    }

    #[must_use]
    pub fn and(mut self, bytes: impl AsRef<[u8]>) -> Self {
        let used = self.bytes().len();
        let room = self.0.iter_mut().take(SIZE.saturating_sub(1)).skip(used);
        for (place, &byte) in room.zip(bytes.as_ref().iter().take_while(|&&byte| byte != 0)) {
            *place = byte;
        }
        self
    }

    /// This text, or `fallback` if it is empty.
    #[must_use]
    pub fn or(self, fallback: Self) -> Self {
        if self.is_empty() { fallback } else { self }
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.split(|&byte| byte == 0).next().unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        self.bytes().is_empty()
    }

    pub fn to_array(self) -> [u8; SIZE] {
        self.0
    }
}

impl<const SIZE: usize> Default for Text<SIZE> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<const SIZE: usize> Write for Text<SIZE> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        *self = self.and(text);
        Ok(())
    }
}

/// Names come from users and devices, so only printable ASCII reaches a log or a terminal.
impl<const SIZE: usize> fmt::Display for Text<SIZE> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let printable = |&byte: &u8| if (b' '..=b'~').contains(&byte) { byte } else { b'?' };
        self.bytes().iter().map(printable).try_for_each(|byte| out.write_char(byte.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_to_fit_and_drops_what_follows_a_nul() {
        assert_eq!(Text::<4>::new("abcdef").to_array(), *b"abc\0");
        assert_eq!(Text::<6>::new(b"a\0junk").and("b").to_array(), *b"ab\0\0\0\0");
    }

    #[test]
    fn shows_no_control_characters() {
        assert_eq!(Name::new(b"a\x1b[2J\n\xff").to_string(), "a?[2J??");
    }
}
