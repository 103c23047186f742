// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory. loom fails a check if two threads copy the same page, one of them writes, and
//! nothing orders the two. Words that are meant to be raced for are atomics, and order nothing.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::{Mutex, OnceLock};

use loom::cell::Cell;
use loom::sync::atomic::{AtomicBool, AtomicU32, fence};
use videobus::platform::{self, Placement};
use videobus::{Errno, Result};

/// Every scenario's frames have this size.
pub const PAGE_SIZE: usize = 256;
/// A classic node's area has thousands, but no scenario gets further.
const MOST_PAGES: usize = 4;

pub struct Memory {
    /// The mutexes are unknown to loom, and are never contended.
    pages: Vec<Mutex<Cell<[u8; PAGE_SIZE]>>>,
    /// By their offsets. They hide the bytes beneath them.
    words: OnceLock<Vec<(usize, AtomicU32)>>,
    /// The page table's mark, if the memory is watched.
    is_dirty: Option<AtomicBool>,
}

impl Memory {
    /// Makes atomics of these words, before a race for them.
    pub fn share(&self, offsets: &[usize]) {
        let word = |&at| (at, platform::Memory::load(self, at).unwrap().into());
        assert!(self.words.set(offsets.iter().map(word).collect()).is_ok(), "it is shared twice");
    }

    pub fn word(&self, at: usize) -> &AtomicU32 {
        self.words_in(at, 4).next().expect("the word is shared").1
    }

    /// A process stores to a shared word. An MMU marks the page before the store can be seen.
    pub fn draw(&self, at: usize, value: u32) {
        self.is_dirty.iter().for_each(|mark| mark.store(true, Relaxed));
        fence(Release);
        self.word(at).store(value, Relaxed);
    }

    /// Those in a range, by their offsets in that.
    fn words_in(&self, at: usize, size: usize) -> impl Iterator<Item = (usize, &AtomicU32)> {
        let all = self.words.get().into_iter().flatten();
        all.filter(move |it| (at..at + size).contains(&it.0)).map(move |it| (it.0 - at, &it.1))
    }

    fn page(&self, at: usize, size: usize) -> Result<&Mutex<Cell<[u8; PAGE_SIZE]>>> {
        assert!(at % PAGE_SIZE + size <= PAGE_SIZE, "a copy of {size} bytes at {at} leaves a page");
        self.pages.get(at / PAGE_SIZE).ok_or(Errno::EINVAL)
    }
}

impl platform::Memory for Memory {
    fn page_size() -> usize {
        PAGE_SIZE
    }

    fn allocate(size: usize, placement: Placement) -> Result<Self> {
        let pages = (0..MOST_PAGES.min(size / PAGE_SIZE)).map(|_| Cell::new([0; PAGE_SIZE]).into());
        let is_dirty = placement.watched.then(|| false.into());
        Ok(Self { pages: pages.collect(), words: OnceLock::new(), is_dirty })
    }

    fn write(&self, at: usize, bytes: &[u8]) -> Result {
        assert!(self.words_in(at, bytes.len()).next().is_none(), "a copy over a shared word");
        let page = self.page(at, bytes.len())?.lock().unwrap();
        let mut contents = page.get();
        contents[at % PAGE_SIZE..][..bytes.len()].copy_from_slice(bytes);
        page.set(contents);
        Ok(())
    }

    fn read(&self, at: usize, bytes: &mut [u8]) -> Result {
        let contents = self.page(at, bytes.len())?.lock().unwrap().get();
        bytes.copy_from_slice(&contents[at % PAGE_SIZE..][..bytes.len()]);
        for (offset, word) in self.words_in(at, bytes.len()) {
            bytes[offset..][..4].copy_from_slice(&word.load(Relaxed).to_ne_bytes());
        }
        Ok(())
    }

    fn copy_from(&self, source: &Self, size: usize) -> Result {
        let mut bytes = vec![0; size];
        source.read(0, &mut bytes).and_then(|()| self.write(0, &bytes))
    }

    fn load(&self, at: usize) -> Result<u32> {
        let mut word = [0; 4];
        self.read(at, &mut word).map(|()| u32::from_ne_bytes(word))
    }

    fn add(&self, at: usize, amount: u32) -> Result {
        self.word(at).fetch_add(amount, Relaxed);
        Ok(())
    }

    /// A scenario's mapping is a reference to the buffer, which keeps it anyway.
    fn is_mapped(&self) -> bool {
        false
    }

    fn is_pristine(&self) -> bool {
        self.is_dirty.as_ref().is_some_and(|mark| !mark.load(Relaxed))
    }
}
