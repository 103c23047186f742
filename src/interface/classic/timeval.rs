// SPDX-License-Identifier: BSD-2-Clause
//! The one struct that differs outside an ioctl's argument: the stamp after a classic frame.

use crate::base::Result;
use crate::base::abi::i386::Twin;
use crate::base::abi::{self, i386};
use crate::base::platform::{Caller, Memory};

/// The layout of a program's `struct timeval`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Timeval {
    Native,
    I386,
}

impl Timeval {
    pub fn of<M>(caller: &impl Caller<M>) -> Self {
        if caller.is_32_bit() { Self::I386 } else { Self::Native }
    }

    pub fn size(self) -> usize {
        match self {
            Self::Native => size_of::<abi::timeval>(),
            Self::I386 => size_of::<i386::timeval>(),
        }
    }

    pub fn write(self, time: abi::timeval, memory: &impl Memory, at: usize) -> Result {
        match self {
            Self::Native => memory.write(at, bytemuck::bytes_of(&time)),
            Self::I386 => memory.write(at, bytemuck::bytes_of(&time.narrow())),
        }
    }
}
