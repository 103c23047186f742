// SPDX-License-Identifier: BSD-2-Clause
//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, Write};

use libvideobus::{Error, Result};
use serde_json::Value;

/// Unlike `println!`, this survives a reader that has left.
pub fn print(text: impl Display) -> Result {
    let mut out = io::stdout().lock();
    let written = write!(out, "{text}").and_then(|()| out.flush());
    written.map_err(|error| Error::from(error).about("standard output"))
}

pub fn lines(lines: impl IntoIterator<Item = impl Display>) -> Result {
    print(lines.into_iter().map(|line| format!("{line}\n")).collect::<String>())
}

pub fn json(value: &Value) -> Result {
    print(format_args!("{value:#}\n"))
}

pub fn warn(text: impl Display) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "videobusctl: {text}");
}

/// Goes on after a failure, so that one bad item does not hold up the rest.
pub fn try_all<T>(items: impl IntoIterator<Item = T>, act: impl FnMut(T) -> Result) -> Result {
    let mut errors: Vec<_> = items.into_iter().map(act).filter_map(Result::err).collect();
    let last = errors.pop();
    errors.iter().for_each(warn);
    last.map_or(Ok(()), Err)
}

/// Lines up the columns of `rows`.
pub fn table(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max()
    };
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths);
        let line: String = cells.map(|(cell, &width)| format!("{cell:width$}  ")).collect();
        line.trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
