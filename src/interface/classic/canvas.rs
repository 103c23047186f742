// SPDX-License-Identifier: BSD-2-Clause
//! The area that a program maps: frames, their timestamps and the control page.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem::offset_of;
use core::sync::atomic::Ordering::{Acquire, Release};

use super::geometry::Geometry;
use super::pixels::Conversion;
use crate::base::abi::{self, meteor_mem};
use crate::base::atomic::fence;
use crate::base::picture::Format;
use crate::base::platform::{Memory, Platform, SECOND};
use crate::base::{Buffer, Errno, Result, fallible};
use crate::stream::Dequeued;

/// Frames are converted in pieces that stay in the cache.
const PIECE_SIZE: usize = 16 << 10;

pub(super) struct Canvas<P: Platform> {
    area: Arc<Buffer<P>>,
    geometry: Geometry,
    conversion: Conversion,
    piece: Vec<u8>,
}

impl<P: Platform> Canvas<P> {
    pub fn new(area: Arc<Buffer<P>>, geometry: Geometry, format: &Format) -> Result<Self> {
        let piece = fallible::filled(PIECE_SIZE, || 0)?;
        Ok(Self { area, geometry, conversion: geometry.conversion(format), piece })
    }

    /// Writes `size` bytes at `start`, each piece as `fill` leaves it.
    fn paint(
        &mut self,
        start: usize,
        size: usize,
        fill: impl Fn(usize, &mut [u8]) -> Result,
    ) -> Result {
        let mut at = 0;
        while at < size {
            let piece = self.piece.get_mut(..PIECE_SIZE.min(size - at)).ok_or(Errno::EINVAL)?;
            fill(at, piece)?;
            self.area.memory().write(start + at, piece)?;
            at += piece.len();
        }
        Ok(())
    }

    pub fn clear(&mut self) -> Result {
        self.paint(0, self.geometry.pitch() * self.geometry.slots as usize, |_, piece| {
            piece.fill(0);
            Ok(())
        })
    }

    /// Returns how many bytes of the frame it has copied.
    pub fn store(&mut self, slot: u32, frame: &Dequeued<P>) -> Result<usize> {
        let (start, size) = (slot as usize * self.geometry.pitch(), self.geometry.frame_size());
        let conversion = self.conversion;
        self.paint(start, size, |at, piece| {
            frame.buffer.memory().read(at, piece).map(|()| conversion.apply(at, piece))
        })?;
        if let Some(layout) = self.geometry.stamp {
            let age = P::now().saturating_sub(frame.status.timestamp);
            let time = P::time_of_day().saturating_sub(age);
            let (tv_sec, tv_usec) = ((time / SECOND) as _, (time % SECOND / 1000) as _);
            layout.write(abi::timeval { tv_sec, tv_usec }, self.area.memory(), start + size)?;
        }
        Ok(size)
    }
}

/// The program changes it at any time.
pub(super) struct ControlPage<P: Platform> {
    area: Arc<Buffer<P>>,
    start: usize,
}

impl<P: Platform> Clone for ControlPage<P> {
    fn clone(&self) -> Self {
        Self { area: self.area.clone(), start: self.start }
    }
}

impl<P: Platform> ControlPage<P> {
    /// Sets it up for an empty ring.
    pub fn new(area: Arc<Buffer<P>>, geometry: &Geometry, lowat: i32, hiwat: i32) -> Result<Self> {
        let (frame_size, num_bufs) = (geometry.frame_size() as i32, geometry.slots);
        let page = meteor_mem { frame_size, num_bufs, lowat, hiwat, ..abi::zeroed() };
        let start = geometry.control_page(P::Memory::page_size());
        area.memory().write(start, bytemuck::bytes_of(&page))?;
        Ok(Self { area, start })
    }

    /// The four members that the kernel heeds. The others are zero.
    pub fn read(&self) -> Result<meteor_mem> {
        let load = |member| self.area.memory().load(self.start + member);
        let page = meteor_mem {
            lowat: load(offset_of!(meteor_mem, lowat))? as i32,
            hiwat: load(offset_of!(meteor_mem, hiwat))? as i32,
            active: load(offset_of!(meteor_mem, active))?,
            num_active_bufs: load(offset_of!(meteor_mem, num_active_bufs))? as i32,
            ..abi::zeroed()
        };
        // The program has finished reading each slot whose bit was clear.
        fence(Acquire);
        Ok(page)
    }

    /// Atomically, since the program is clearing other bits and lowering the count meanwhile. The
    /// slot's bit was clear, so adding it sets it.
    pub fn publish(&self, slot: u32) -> Result {
        let memory = self.area.memory();
        // The frame comes before its bit.
        fence(Release);
        memory.add(self.start + offset_of!(meteor_mem, active), 1 << slot)?;
        // The bit comes before the count, which is all that poll(2) looks at.
        fence(Release);
        memory.add(self.start + offset_of!(meteor_mem, num_active_bufs), 1)
    }
}
