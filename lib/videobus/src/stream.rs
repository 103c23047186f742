// SPDX-License-Identifier: BSD-2-Clause
//! Sources of frames, and sinks for them.
//!
//! One that has a descriptor is live: it keeps its own time, and may not be ready. One that has
//! none, such as a file, is always ready.

use std::os::fd::BorrowedFd;

use crate::{Format, Result};

/// A frame on loan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame<'a> {
    pub data: &'a [u8],
    /// Nanoseconds: of `CLOCK_MONOTONIC` from a bus, and since its start from a file.
    pub time: u64,
    /// A gap means lost frames.
    pub sequence: u32,
    pub damaged: bool,
}

impl<'a> Frame<'a> {
    pub fn new(data: &'a [u8], time: u64, sequence: u32) -> Self {
        Self { data, time, sequence, damaged: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advance {
    Frame,
    /// Try again once the descriptor is readable.
    Wait,
    End,
}

pub trait Source {
    fn format(&self) -> Format;

    /// Gives back the current frame, and takes the next.
    fn advance(&mut self) -> Result<Advance>;

    /// The current frame; it has no data unless the last `advance` found one.
    fn frame(&self) -> Frame<'_>;

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    /// How many frame periods it is expected to last. Good only for showing progress.
    fn length(&self) -> Option<u64> {
        None
    }
}

/// Dropping a sink finishes it, but loses the error.
pub trait Sink {
    /// Takes the whole frame or nothing. EAGAIN: try again once the descriptor is writable.
    fn write(&mut self, frame: &Frame<'_>) -> Result;

    /// Nothing is written afterwards.
    fn finish(&mut self) -> Result {
        Ok(())
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    /// How many frames it has added by itself, to fill gaps in time.
    fn repeats(&self) -> u64 {
        0
    }

    /// Has a sink that adds frames stop when it holds this many in all.
    fn set_limit(&mut self, _frames: u64) {}
}
