// SPDX-License-Identifier: BSD-2-Clause
//! From the bytes of a configuration file to its sections and their settings.

use std::collections::HashMap;

use crate::text::{show, unescape};
use crate::{Error, Result};

/// The settings before the first heading form a section with an empty title.
#[derive(Default)]
pub struct Section {
    pub line: usize,
    pub title: String,
    pub settings: Vec<Setting>,
}

pub struct Setting {
    pub line: usize,
    pub key: String,
    /// All that follows the equals sign.
    value: String,
}

pub fn at_line(line: usize) -> impl Fn(Error) -> Error {
    move |error| error.about(format_args!("line {line}"))
}

impl Setting {
    /// A number or a keyword, in which `#` can only start a comment.
    pub fn word(&self) -> Result<&str> {
        self.quoted().unwrap_or(Ok(before_comment(&self.value))).map(str::trim)
    }

    /// A name or a path.
    pub fn text(&self) -> Result<Vec<u8>> {
        let text = match self.quoted() {
            Some(quoted) => quoted?,
            None if self.value.contains('#') => {
                return Err(Error::invalid(
                    "put the value in double quotes, to show whether \"#\" is part of it",
                ));
            }
            None => &self.value,
        };
        if text.is_empty() {
            return Err(Error::invalid(format!("{} has no value", self.key)));
        }
        Ok(unescape(text.as_bytes()))
    }

    fn quoted(&self) -> Option<Result<&str>> {
        let quote = self.value.chars().next().filter(|first| "\"'“”„‘’".contains(*first))?;
        if !quote.is_ascii() {
            return Some(Err(Error::invalid("use straight quotes: \"")));
        }
        Some(match self.value[1..].split_once(quote) {
            Some((inside, after)) if before_comment(after).is_empty() => Ok(inside),
            Some(_) => Err(Error::invalid("text follows the closing quote")),
            None => Err(Error::invalid("the closing quote is missing")),
        })
    }
}

/// What [`Setting::text`] reads as these bytes.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", show(bytes).replace('"', "\\x22").replace('\u{fffd}', "\\xef\\xbf\\xbd"))
}

fn before_comment(text: &str) -> &str {
    text.split('#').next().unwrap_or_default().trim()
}

/// Bytes that are not text become U+FFFD, which only a comment may hold.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xfffd, unit));
        String::from_utf16_lossy(&units.collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

pub fn split(bytes: &[u8]) -> Result<Vec<Section>> {
    let (mut sections, mut section) = (Vec::new(), Section::default());
    let mut line_of_key = HashMap::new();
    for (line, text) in (1..).zip(decode(bytes).replace("\r\n", "\n").split(['\n', '\r'])) {
        let fault = |why: String| Err(at_line(line)(Error::invalid(why)));
        // Files that were joined have byte-order marks in the middle.
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if text.is_empty() || text.starts_with(['#', ';']) && !text.contains('\0') {
            continue;
        }
        if text.contains(['\0', '\u{fffd}']) {
            return fault("this is not UTF-8 text; save the file as UTF-8".into());
        }
        let title = before_comment(text).strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        if let Some(title) = title.map(str::trim).filter(|title| !title.is_empty()) {
            let next = Section { line, title: title.to_lowercase(), settings: Vec::new() };
            sections.push(std::mem::replace(&mut section, next));
            line_of_key = HashMap::new();
        } else if let Some((key, value)) = text.split_once('=') {
            let key = show(key.trim().to_lowercase().as_bytes());
            if let Some(earlier) = line_of_key.insert(key.clone(), line) {
                return fault(format!("{key} is already set on line {earlier}"));
            }
            section.settings.push(Setting { line, key, value: value.trim().into() });
        } else {
            let start = show(text.chars().take(40).collect::<String>().as_bytes());
            return fault(format!("\"{start}\" is neither [SECTION] nor KEY = VALUE"));
        }
    }
    sections.push(section);
    Ok(sections)
}
