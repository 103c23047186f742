// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory. A page costs nothing until it is written, and every write is counted.

use std::cell::Cell;
use std::sync::{Arc, Mutex};

use videobus::platform::{self, Placement};
use videobus::{Buffer, Errno, Result};

use super::{Scheduler, Sim, forbid_under_mutex, heap, make};

/// The unit in which memory is stored, whatever page size the core is told.
const PAGE_SIZE: usize = 4096;

thread_local! {
    static WIRED: Cell<usize> = const { Cell::new(0) };
}

/// The bytes of all the frame memory that the core holds.
pub fn wired() -> usize {
    WIRED.get()
}

struct Pages {
    size: usize,
    /// Those that are all zero may be missing.
    pages: Vec<Option<Box<[u8; PAGE_SIZE]>>>,
    writes: u64,
    is_pristine: bool,
    seal: Option<&'static str>,
}

/// What a process has of a buffer. It outlives the core's hold on that.
#[derive(Clone)]
pub struct Mapping(Arc<Mutex<Pages>>);

impl Mapping {
    pub fn of(buffer: &Buffer<Sim>) -> Self {
        buffer.memory().pages.clone()
    }

    pub fn size(&self) -> usize {
        self.0.lock().unwrap().size
    }

    /// How often the memory has been written, by anybody.
    pub fn writes(&self) -> u64 {
        self.0.lock().unwrap().writes
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// As a process.
    pub fn write(&self, at: usize, bytes: &[u8]) -> Result {
        self.0.lock().unwrap().is_pristine = false;
        self.store(at, bytes)
    }

    fn store(&self, mut at: usize, mut bytes: &[u8]) -> Result {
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
        Errno::EINVAL.unless(at.checked_add(size).is_some_and(|end| end <= self.size()))
    }
}

pub struct Memory<S: Scheduler> {
    object: S::Object,
    pages: Mapping,
}

impl<S: Scheduler> Memory<S> {
    fn touch(&self, is_write: bool) -> &Mapping {
        forbid_under_mutex::<S>("copying a frame");
        S::touch(&self.object, is_write);
        &self.pages
    }

    fn writable(&self) -> &Mapping {
        let seal = self.touch(true).0.lock().unwrap().seal;
        seal.map_or(&self.pages, |reason| S::fail(format_args!("a write to a buffer {reason}")))
    }

    /// From now on a write fails the test, with this reason.
    pub fn seal(&self, reason: &'static str) {
        self.touch(true).0.lock().unwrap().seal = Some(reason);
    }

    pub fn unseal(&self) {
        self.touch(true).0.lock().unwrap().seal = None;
    }
}

impl<S: Scheduler> platform::Memory for Memory<S> {
    fn page_size() -> usize {
        S::PAGE_SIZE
    }

    fn allocate(size: usize, placement: Placement) -> Result<Self> {
        assert!(size > 0 && size.is_multiple_of(S::PAGE_SIZE), "{size} bytes of frame memory");
        make::<S, _>(|| {
            WIRED.set(wired() + size);
            let pages = vec![None; size.div_ceil(PAGE_SIZE)];
            let pages =
                Pages { size, pages, writes: 0, is_pristine: placement.watched, seal: None };
            let pages = Mapping(Arc::new(pages.into()));
            Self { object: S::object("buffer"), pages }
        })
    }

    fn write(&self, at: usize, bytes: &[u8]) -> Result {
        self.writable().store(at, bytes)
    }

    fn read(&self, at: usize, bytes: &mut [u8]) -> Result {
        self.touch(false).read(at, bytes)
    }

    fn copy_from(&self, source: &Self, size: usize) -> Result {
        forbid_under_mutex::<S>("copying a frame");
        self.pages.check(0, size).and(source.pages.check(0, size))?;
        let mut page = [0; PAGE_SIZE];
        (0..size).step_by(PAGE_SIZE).try_for_each(|at| {
            let piece = &mut page[..PAGE_SIZE.min(size - at)];
            source.read(at, piece).and_then(|()| self.write(at, piece))
        })
    }

    fn load(&self, at: usize) -> Result<u32> {
        assert!(at.is_multiple_of(4), "an atomic word at {at}");
        let mut word = [0; 4];
        self.read(at, &mut word).map(|()| u32::from_ne_bytes(word))
    }

    fn add(&self, at: usize, amount: u32) -> Result {
        assert!(at.is_multiple_of(4), "an atomic word at {at}");
        let (pages, mut word) = (self.writable(), [0; 4]);
        pages.read(at, &mut word)?;
        pages.store(at, &u32::from_ne_bytes(word).wrapping_add(amount).to_ne_bytes())
    }

    fn is_mapped(&self) -> bool {
        Arc::strong_count(&self.pages.0) > 1
    }

    fn is_pristine(&self) -> bool {
        self.touch(false).0.lock().unwrap().is_pristine
    }
}

impl<S: Scheduler> Drop for Memory<S> {
    fn drop(&mut self) {
        forbid_under_mutex::<S>("freeing frame memory");
        WIRED.set(wired() - self.pages.size());
    }
}
