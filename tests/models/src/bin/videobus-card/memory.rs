// SPDX-License-Identifier: BSD-2-Clause
//! The guest's memory, which QEMU shares.

use std::io;
use std::os::fd::OwnedFd;
use std::ptr;

use rustix::mm::{self, MapFlags, ProtFlags};
use videobus_models::Memory;

struct Region {
    address: u64,
    size: usize,
    start: *mut u8,
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: the range is this region's mapping, and nothing points into it.
        let _ = unsafe { mm::munmap(self.start.cast(), self.size) };
    }
}

#[derive(Default)]
pub struct GuestMemory(Vec<Region>);

impl GuestMemory {
    pub fn add(&mut self, file: &OwnedFd, offset: u64, address: u64, size: u64) -> io::Result<()> {
        let (size, access) = (size as usize, ProtFlags::READ | ProtFlags::WRITE);
        // SAFETY: the system picks a free address.
        let start =
            unsafe { mm::mmap(ptr::null_mut(), size, access, MapFlags::SHARED, file, offset)? };
        self.0.push(Region { address, size, start: start.cast() });
        Ok(())
    }

    fn find(&self, address: u32, size: usize) -> Option<*mut u8> {
        self.0.iter().find_map(|region| {
            let offset = u64::from(address).checked_sub(region.address)? as usize;
            (offset + size <= region.size).then(|| region.start.wrapping_add(offset))
        })
    }
}

impl Memory for GuestMemory {
    fn read_word(&mut self, address: u32) -> Option<u32> {
        let word = self.find(address, 4)?.cast::<u32>();
        // SAFETY: the word is mapped and aligned. The guest may be changing it, in one store.
        word.is_aligned().then(|| u32::from_le(unsafe { word.read_volatile() }))
    }

    fn write(&mut self, address: u32, bytes: &[u8]) -> bool {
        let Some(to) = self.find(address, bytes.len()) else { return false };
        // SAFETY: the range is mapped, and no reference points into the guest's memory.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), to, bytes.len()) };
        true
    }
}
