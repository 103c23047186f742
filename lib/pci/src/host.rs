// SPDX-License-Identifier: BSD-2-Clause
//! A chip's way to its registers and to memory. Nothing here sleeps or allocates.

use core::ffi::CStr;
use core::fmt;

use videobus_driver::{Completion, Errno, Fault, Nanos, Result};

/// A buffer is contiguous on the bus at least within pages of this size.
pub const PAGE_SIZE: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct DmaNeeds {
    /// The most that the chip holds at once.
    pub buffers: u32,
    pub contiguous: bool,
    /// The size of the memory that the chip fetches its programs from.
    pub program_words: usize,
}

pub trait Host: Send + 'static {
    type Supply: Supply;

    fn device_id(&self) -> u16;
    fn subsystem_vendor(&self) -> u16;
    /// An integer from device.hints(5).
    fn hint(&self, name: &CStr) -> Option<i32>;
    fn log(&self, message: fmt::Arguments<'_>);
    fn now(&self) -> Nanos;
    fn delay(&self, microseconds: u32);

    fn read(&self, offset: u32) -> u32;
    fn write(&self, offset: u32, value: u32);
    fn set_bus_master(&self, on: bool);

    /// The bus address of the program memory.
    fn program_address(&self) -> u32;
    /// The chip sees the old word or the new, never a mixture.
    fn store_program(&self, index: usize, word: u32);
    /// Makes earlier stores visible to the chip before any later store or register write.
    fn publish_program(&self);

    fn modify(&self, offset: u32, mask: u32, value: u32) {
        self.write(offset, self.read(offset) & !mask | value & mask);
    }

    /// Spins until a register shows that an I2C transfer is over, and returns its value. That
    /// takes under half a millisecond on a working bus.
    fn await_i2c(&self, offset: u32, is_over: impl Fn(u32) -> bool) -> Result<u32> {
        for _ in 0..100 {
            match self.read(offset) {
                value if is_over(value) => return Ok(value),
                _ => self.delay(50),
            }
        }
        Err(Errno::EIO)
    }
}

/// A running stream.
pub trait Supply: Send {
    type Buffer: Buffer;

    /// After `None`, [`crate::Chip::refill`] follows when there may be one.
    fn borrow(&self, size: usize) -> Option<Self::Buffer>;
    fn skip(&self);
    fn report(&self, fault: Fault);
}

/// A reader's buffer, mapped for DMA. Dropping it returns it as failed. Either way, the chip must
/// be done with it.
pub trait Buffer: Send {
    /// The bus address of a byte; `None` past the end.
    fn address(&self, offset: usize) -> Option<u32>;
    fn complete(self, completion: Completion);
}

pub type BufferOf<H> = <<H as Host>::Supply as Supply>::Buffer;
