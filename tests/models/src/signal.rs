// SPDX-License-Identifier: BSD-2-Clause
//! The timing of the analogue signal.

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    Ntsc = 1,
    Pal = 2,
    Secam = 3,
}

impl Standard {
    pub const ALL: [Self; 3] = [Self::Ntsc, Self::Pal, Self::Secam];

    pub fn is_60_hz(self) -> bool {
        self == Self::Ntsc
    }

    /// The visible picture, in square pixels.
    pub fn size(self) -> (u32, u32) {
        if self.is_60_hz() { (640, 480) } else { (768, 576) }
    }

    pub fn frame_time(self) -> Duration {
        Duration::from_nanos(if self.is_60_hz() { 33_366_667 } else { 40_000_000 })
    }

    pub(crate) fn lines(self) -> u32 {
        if self.is_60_hz() { 525 } else { 625 }
    }
}

/// The top field comes first. Brooktree calls it odd, and Philips even.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Field {
    #[default]
    Top,
    Bottom,
}

/// Where the signal has got to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Beam {
    pub frame: u32,
    pub field: Field,
    /// Counted from the end of vertical sync.
    pub line: u32,
}

impl Beam {
    pub fn is_on_last_line(&self, standard: Standard) -> bool {
        self.line + 1 >= (standard.lines() + u32::from(self.field == Field::Top)) / 2
    }

    pub fn advance(&mut self, standard: Standard) {
        *self = match (self.is_on_last_line(standard), self.field) {
            (false, _) => Self { line: self.line + 1, ..*self },
            (true, Field::Top) => Self { field: Field::Bottom, line: 0, ..*self },
            (true, Field::Bottom) => Self { frame: self.frame.wrapping_add(1), ..Self::default() },
        };
    }
}
