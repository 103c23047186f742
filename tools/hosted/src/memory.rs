// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory, as a sealed memfd.
//!
//! Each mapping is made from a descriptor of its own that carries a shared lock. Linux keeps the
//! lock until the last descriptor and the last mapped page are gone, which is what tells whether
//! the memory is mapped, across fork, exec and sudden death.

use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::ptr;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustix::fs::{self, FlockOperation, MemfdFlags, Mode, OFlags, SealFlags};
use rustix::mm::{self, MapFlags, ProtFlags};
use videobus::platform::{self, Placement};
use videobus::{Errno, Result};

use crate::allocator::{platform_allocation, unobserved};
use crate::machine::Counted;
use crate::{errno, locked, witness};

/// Shared pages in this process. Others may change them, so they are only ever copied.
pub struct Mapping {
    base: *mut u8,
    size: usize,
    writable: bool,
}

// SAFETY: the pages belong to no thread.
unsafe impl Send for Mapping {}
// SAFETY: they are only copied to and from, and any bytes are valid.
unsafe impl Sync for Mapping {}

impl Mapping {
    fn new(file: impl AsFd, size: usize, writable: bool) -> Result<Self> {
        let access = if writable { ProtFlags::READ | ProtFlags::WRITE } else { ProtFlags::READ };
        // SAFETY: the system picks an address that is not in use.
        let base = unsafe { mm::mmap(ptr::null_mut(), size, access, MapFlags::SHARED, file, 0) };
        Ok(Self { base: base.map_err(errno)?.cast(), size, writable })
    }

    /// The address of `size` bytes at `at`, if they lie within the mapping.
    pub fn range(&self, at: usize, size: usize) -> Result<*mut u8> {
        Errno::EINVAL.unless(at.checked_add(size).is_some_and(|end| end <= self.size))?;
        Ok(self.base.wrapping_add(at))
    }

    fn word(&self, at: usize) -> Result<&AtomicU32> {
        let word = self.range(at, size_of::<u32>())?.cast::<u32>();
        Errno::EINVAL.unless(self.writable && word.is_aligned())?;
        // SAFETY: the word is aligned, and mapped for writing for as long as it is borrowed.
        Ok(unsafe { AtomicU32::from_ptr(word) })
    }

    pub fn read(&self, at: usize, bytes: &mut [u8]) -> Result {
        let from = self.range(at, bytes.len())?;
        // SAFETY: the range is mapped, and no slice points into a mapping.
        unsafe { ptr::copy_nonoverlapping(from, bytes.as_mut_ptr(), bytes.len()) };
        Ok(())
    }

    pub fn write(&self, at: usize, bytes: &[u8]) -> Result {
        Errno::EACCES.unless(self.writable)?;
        let to = self.range(at, bytes.len())?;
        // SAFETY: the range is mapped for writing, and no slice points into a mapping.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), to, bytes.len()) };
        Ok(())
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the pages are ours, and nothing refers to them.
        unsafe { mm::munmap(self.base.cast(), self.size) }.expect("the range is a mapping");
    }
}

pub struct Memory {
    /// Locked while it is used to test for mappings, since all threads share its flock(2).
    file: std::sync::Mutex<OwnedFd>,
    pages: Mapping,
    placement: Placement,
    /// Stands in for the MMU's dirty bits: what the core has written, once a process can write too.
    shadow: std::sync::Mutex<Option<Vec<u8>>>,
    _counted: Counted,
}

impl Memory {
    fn create(size: usize, placement: Placement) -> Result<Self> {
        let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
        let file = fs::memfd_create(c"videobus frame", flags).map_err(errno)?;
        fs::ftruncate(&file, size as u64).map_err(errno)?;
        fs::fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::GROW).map_err(errno)?;
        let pages = Mapping::new(&file, size, true)?;
        let (file, shadow) = (file.into(), None.into());
        Ok(Self { file, pages, placement, shadow, _counted: Counted::new("buffer") })
    }

    fn snapshot(&self) -> Vec<u8> {
        let mut bytes = unobserved(|| vec![0; self.pages.size]);
        self.pages.read(0, &mut bytes).expect("that is the whole mapping");
        bytes
    }

    /// Lets `copy` write `size` bytes at `at`, given their address, as the core's own.
    pub(crate) fn fill(
        &self,
        at: usize,
        size: usize,
        copy: impl FnOnce(*mut u8) -> Result,
    ) -> Result {
        let copied = copy(self.pages.range(at, size)?);
        if let Some(shadow) = &mut *locked(&self.shadow) {
            self.pages.read(at, &mut shadow[at..][..size])?;
        }
        copied
    }

    /// A descriptor to map. The memory counts as mapped while it, or a mapping of it, exists.
    pub fn share(&self, writable: bool) -> Result<OwnedFd> {
        if writable && self.placement.watched {
            locked(&self.shadow).get_or_insert_with(|| self.snapshot());
        }
        let own = locked(&self.file);
        let path = unobserved(|| format!("/proc/self/fd/{}", own.as_raw_fd()));
        let access = if writable { OFlags::RDWR } else { OFlags::RDONLY };
        let file =
            fs::open(path.as_str(), access | OFlags::CLOEXEC, Mode::empty()).map_err(errno)?;
        fs::flock(&file, FlockOperation::LockShared).map_err(errno)?;
        Ok(file)
    }

    /// Maps all of it, as a process would.
    pub fn map(&self, writable: bool) -> Result<Mapping> {
        Mapping::new(self.share(writable)?, self.pages.size, writable)
    }

    /// The kernel's own view, unchecked, which is also what a modelled DMA engine writes to.
    pub fn pages(&self) -> &Mapping {
        &self.pages
    }

    /// As asked for. Nothing here has a physical address.
    pub fn placement(&self) -> Placement {
        self.placement
    }
}

impl platform::Memory for Memory {
    fn page_size() -> usize {
        rustix::param::page_size()
    }

    fn allocate(size: usize, placement: Placement) -> Result<Self> {
        Errno::EINVAL.unless(size > 0 && size.is_multiple_of(Self::page_size()))?;
        platform_allocation(|| Self::create(size, placement))?.map_err(|_| Errno::ENOMEM)
    }

    fn write(&self, at: usize, bytes: &[u8]) -> Result {
        witness::forbid_under_mutex("copying a frame");
        self.fill(at, bytes.len(), |_| self.pages.write(at, bytes))
    }

    fn read(&self, at: usize, bytes: &mut [u8]) -> Result {
        witness::forbid_under_mutex("copying a frame");
        self.pages.read(at, bytes)
    }

    fn copy_from(&self, source: &Self, size: usize) -> Result {
        witness::forbid_under_mutex("copying a frame");
        let from = source.pages.range(0, size)?;
        self.fill(0, size, |to| {
            Errno::EINVAL.unless(from != to)?;
            // SAFETY: both ranges are mapped, and belong to different buffers.
            unsafe { ptr::copy_nonoverlapping(from, to, size) };
            Ok(())
        })
    }

    fn load(&self, at: usize) -> Result<u32> {
        Ok(self.pages.word(at)?.load(Relaxed))
    }

    fn add(&self, at: usize, amount: u32) -> Result {
        self.pages.word(at)?.fetch_add(amount, Relaxed);
        Ok(())
    }

    fn is_mapped(&self) -> bool {
        let file = locked(&self.file);
        let is_locked = fs::flock(&*file, FlockOperation::NonBlockingLockExclusive).is_err();
        fs::flock(&*file, FlockOperation::Unlock).expect("the descriptor is open");
        is_locked
    }

    fn is_pristine(&self) -> bool {
        witness::forbid_under_mutex("inspecting pages");
        self.placement.watched
            && locked(&self.shadow).as_ref().is_none_or(|it| *it == self.snapshot())
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        witness::forbid_under_mutex("freeing a frame");
    }
}
