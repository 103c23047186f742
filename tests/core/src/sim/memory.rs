// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory. A page costs nothing until it is written, and every write is counted.

use std::cell::Cell;
use std::sync::{Arc, Mutex};

use videobus::platform::{self, Placement};
use videobus::{Buffer, Errno, Result};

use crate::sim::lock::forbid_under_mutex;
use crate::sim::{Sim, heap, make};

const PAGE_SIZE: usize = 4096;

thread_local! {
    static WIRED: Cell<usize> = const { Cell::new(0) };
}

/// The bytes of all the frame memory that the core holds.
pub fn wired() -> usize {
    WIRED.get()
}

struct Pages {
    /// Those that are all zero may be missing.
    pages: Vec<Option<Box<[u8; PAGE_SIZE]>>>,
    writes: u64,
}

/// What a process has of a buffer. It outlives the core's hold on that.
#[derive(Clone)]
pub struct Mapping(Arc<Mutex<Pages>>);

impl Mapping {
    pub fn of(buffer: &Buffer<Sim>) -> Self {
        buffer.memory().0.clone()
    }

    pub fn size(&self) -> usize {
        self.0.lock().unwrap().pages.len() * PAGE_SIZE
    }

    /// How often the memory has been written, by anybody.
    pub fn writes(&self) -> u64 {
        self.0.lock().unwrap().writes
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn write(&self, mut at: usize, mut bytes: &[u8]) -> Result {
        self.check(at, bytes.len())?;
        let mut all = self.0.lock().unwrap();
        all.writes += u64::from(!bytes.is_empty());
        while !bytes.is_empty() {
            let page = all.pages[at / PAGE_SIZE]
                .get_or_insert_with(|| heap::aside(|| Box::new([0; PAGE_SIZE])));
            let size = bytes.len().min(PAGE_SIZE - at % PAGE_SIZE);
            page[at % PAGE_SIZE..][..size].copy_from_slice(&bytes[..size]);
            (at, bytes) = (at + size, &bytes[size..]);
        }
        Ok(())
    }

    pub fn read(&self, mut at: usize, mut bytes: &mut [u8]) -> Result {
        self.check(at, bytes.len())?;
        let all = self.0.lock().unwrap();
        while !bytes.is_empty() {
            let page = all.pages[at / PAGE_SIZE].as_deref().unwrap_or(&[0; PAGE_SIZE]);
            let size = bytes.len().min(PAGE_SIZE - at % PAGE_SIZE);
            bytes[..size].copy_from_slice(&page[at % PAGE_SIZE..][..size]);
            (at, bytes) = (at + size, &mut bytes[size..]);
        }
        Ok(())
    }

    fn check(&self, at: usize, size: usize) -> Result {
        forbid_under_mutex("copying a frame");
        Errno::EINVAL.unless(at.checked_add(size).is_some_and(|end| end <= self.size()))
    }
}

pub struct Memory(Mapping);

impl platform::Memory for Memory {
    const PAGE_SIZE: usize = PAGE_SIZE;

    fn allocate(size: usize, _: Placement) -> Result<Self> {
        assert!(size > 0 && size.is_multiple_of(PAGE_SIZE), "{size} bytes of frame memory");
        make(|| {
            WIRED.set(wired() + size);
            let pages = Pages { pages: vec![None; size / PAGE_SIZE], writes: 0 };
            Self(Mapping(Arc::new(pages.into())))
        })
    }

    fn write(&self, at: usize, bytes: &[u8]) -> Result {
        self.0.write(at, bytes)
    }

    fn read(&self, at: usize, bytes: &mut [u8]) -> Result {
        self.0.read(at, bytes)
    }

    fn copy_from(&self, source: &Self, size: usize) -> Result {
        self.0.check(0, size).and(source.0.check(0, size))?;
        let mut page = [0; PAGE_SIZE];
        (0..size).step_by(PAGE_SIZE).try_for_each(|at| {
            let piece = &mut page[..PAGE_SIZE.min(size - at)];
            source.read(at, piece).and_then(|()| self.write(at, piece))
        })
    }

    fn add(&self, at: usize, amount: u32) -> Result {
        assert!(at.is_multiple_of(4), "an atomic word at {at}");
        let mut word = [0; 4];
        self.read(at, &mut word)?;
        self.write(at, &u32::from_ne_bytes(word).wrapping_add(amount).to_ne_bytes())
    }

    fn is_mapped(&self) -> bool {
        Arc::strong_count(&self.0.0) > 1
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        forbid_under_mutex("freeing frame memory");
        WIRED.set(wired() - self.0.size());
    }
}
