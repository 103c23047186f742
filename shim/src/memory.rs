// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory. Processes and devices change it at will, so no slice of it is ever made.

use core::ptr;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use videobus::platform::{self, Placement};
use videobus::{Errno, Result};

use crate::{check, sys};

pub struct Memory(sys::vbk_memory);

// SAFETY: the pages belong to no thread.
unsafe impl Send for Memory {}
// SAFETY: they are only copied to and from, and any bytes are valid.
unsafe impl Sync for Memory {}

impl Memory {
    /// The address of `size` bytes at `at`, if they lie within the buffer.
    pub fn range(&self, at: usize, size: usize) -> Result<*mut u8> {
        Errno::EINVAL.unless(at.checked_add(size).is_some_and(|end| end <= self.0.size))?;
        Ok(self.0.base.wrapping_add(at))
    }

    fn word(&self, at: usize) -> Result<&AtomicU32> {
        let word = self.range(at, size_of::<u32>())?.cast::<u32>();
        Errno::EINVAL.unless(word.is_aligned())?;
        // SAFETY: the word is aligned, and mapped for as long as it is borrowed.
        Ok(unsafe { AtomicU32::from_ptr(word) })
    }

    /// A new reference to the VM object, for a mapping.
    pub fn reference(&self) -> *mut sys::vm_object {
        // SAFETY: the memory is allocated.
        unsafe { sys::vbk_memory_reference(&self.0) }
    }
}

impl platform::Memory for Memory {
    fn page_size() -> usize {
        sys::VBK_PAGE_SIZE as usize
    }

    fn allocate(size: usize, placement: Placement) -> Result<Self> {
        let Placement { contiguous, below_4g, watched } = placement;
        Errno::EINVAL.unless(size > 0 && size.is_multiple_of(Self::page_size()))?;
        let mut raw = sys::vbk_memory { object: ptr::null_mut(), base: ptr::null_mut(), size: 0 };
        // SAFETY: the size is a whole number of pages.
        check(unsafe { sys::vbk_memory_alloc(&mut raw, size, contiguous, below_4g, watched) })?;
        Ok(Self(raw))
    }

    fn write(&self, at: usize, bytes: &[u8]) -> Result {
        let to = self.range(at, bytes.len())?;
        // SAFETY: the range is mapped, and no slice points into frame memory.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), to, bytes.len()) };
        Ok(())
    }

    fn read(&self, at: usize, bytes: &mut [u8]) -> Result {
        let from = self.range(at, bytes.len())?;
        // SAFETY: the range is mapped, and no slice points into frame memory.
        unsafe { ptr::copy_nonoverlapping(from, bytes.as_mut_ptr(), bytes.len()) };
        Ok(())
    }

    fn copy_from(&self, source: &Self, size: usize) -> Result {
        let (from, to) = (source.range(0, size)?, self.range(0, size)?);
        Errno::EINVAL.unless(from != to)?;
        // SAFETY: both ranges are mapped, and belong to different buffers.
        unsafe { ptr::copy_nonoverlapping(from, to, size) };
        Ok(())
    }

    fn load(&self, at: usize) -> Result<u32> {
        Ok(self.word(at)?.load(Relaxed))
    }

    fn add(&self, at: usize, amount: u32) -> Result {
        self.word(at)?.fetch_add(amount, Relaxed);
        Ok(())
    }

    fn is_mapped(&self) -> bool {
        // SAFETY: the memory is allocated.
        unsafe { sys::vbk_memory_is_mapped(&self.0) }
    }

    fn is_pristine(&self) -> bool {
        // SAFETY: the memory is allocated.
        unsafe { sys::vbk_memory_is_pristine(&self.0) }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the memory is allocated, and nothing in the kernel uses its address any more.
        unsafe { sys::vbk_memory_free(&mut self.0) }
    }
}
