// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory and its limits.
//!
//! The pool keeps a reference to every buffer. Dropping any other reference is therefore safe under
//! a mutex or in an interrupt thread, and a buffer that lives on in a mapping still counts.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::{Deref, Range};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::base::atomic::AtomicU32;
use crate::base::picture::Sink;
use crate::base::platform::{Job, Memory, Nanos, Placement, Platform, SECOND, SleepLock, Timer};
use crate::base::settings::{Setting, Settings};
use crate::base::tally::Tally;
use crate::base::{Errno, Result, User, fallible};

pub struct Buffer<P: Platform> {
    memory: P::Memory,
    size: usize,
    id: u64,
    owner: User,
    pins: AtomicU32,
}

impl<P: Platform> Buffer<P> {
    pub fn memory(&self) -> &P::Memory {
        &self.memory
    }

    /// As asked for; the memory runs on to the end of its last page.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Never used twice.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Stores what `draw` gives its sink, from the start of the buffer, and returns its size.
    pub fn write_with(&self, draw: impl FnOnce(Sink<'_>) -> Result) -> Result<usize> {
        let mut at = 0;
        draw(&mut |bytes| {
            self.memory.write(at, bytes)?;
            at += bytes.len();
            Ok(())
        })?;
        Ok(at)
    }

    /// Gives `range` to `sink`, in pieces.
    pub(crate) fn read_into(&self, range: Range<usize>, sink: Sink<'_>) -> Result {
        let (mut chunk, mut at) = ([0; 256], range.start);
        while at < range.end {
            let piece = chunk.get_mut(..(range.end - at).min(256)).ok_or(Errno::EINVAL)?;
            self.memory.read(at, piece)?;
            sink(piece)?;
            at += piece.len();
        }
        Ok(())
    }

    pub(crate) fn wired(&self) -> usize {
        wired_size::<P>(self.size)
    }

    pub(crate) fn is_pinned(&self) -> bool {
        // After a "no", whatever the former holders did with the memory is over.
        self.pins.load(Acquire) > 0
    }
}

/// A reference that marks its buffer as being in use.
pub(crate) struct Pinned<P: Platform>(Arc<Buffer<P>>);

impl<P: Platform> Pinned<P> {
    pub fn new(buffer: Arc<Buffer<P>>) -> Self {
        // Relaxed: a spare's first pin is taken under the mutex under which it was found free.
        buffer.pins.fetch_add(1, Relaxed);
        Self(buffer)
    }
}

impl<P: Platform> Clone for Pinned<P> {
    fn clone(&self) -> Self {
        Self::new(self.0.clone())
    }
}

impl<P: Platform> Deref for Pinned<P> {
    type Target = Arc<Buffer<P>>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<P: Platform> Drop for Pinned<P> {
    fn drop(&mut self) {
        // The holder may have no lock, so this alone puts its copies before the next holder's.
        self.0.pins.fetch_sub(1, Release);
    }
}

pub(crate) fn wired_size<P: Platform>(size: usize) -> usize {
    size.checked_next_multiple_of(P::Memory::page_size()).unwrap_or(usize::MAX)
}

pub(crate) fn mebibytes(limit: &Setting) -> usize {
    (limit.get() as usize) << 20
}

/// It includes the allocations in progress.
#[derive(Default)]
struct Charges {
    bytes: Tally,
    buffers: Tally,
}

impl Charges {
    fn allow(&self, settings: &Settings, owner: User, size: usize) -> bool {
        let fits = |used: usize, limit| used.saturating_add(size) <= mebibytes(limit);
        fits(self.bytes.total(), &settings.max_total_mb)
            && fits(self.bytes.of(owner), &settings.max_user_mb)
            && self.buffers.of(owner) < settings.max_user_buffers.get() as usize
    }

    fn charge(&mut self, owner: User, size: usize) -> Result {
        self.bytes.add(owner, size)?;
        self.buffers.add(owner, 1).inspect_err(|_| self.bytes.subtract(owner, size))
    }

    fn refund(&mut self, owner: User, size: usize) {
        self.bytes.subtract(owner, size);
        self.buffers.subtract(owner, 1);
    }
}

struct Stock<P: Platform> {
    buffers: Vec<Arc<Buffer<P>>>,
    charges: Charges,
    last_id: u64,
}

impl<P: Platform> Stock<P> {
    fn reap(&mut self) {
        self.buffers.retain_mut(|buffer| {
            // `get_mut` succeeds only for the last reference, after which no new mapping can appear.
            let unused = Arc::get_mut(buffer).filter(|buffer| !buffer.memory.is_mapped());
            unused.map(|buffer| self.charges.refund(buffer.owner, buffer.wired())).is_none()
        });
    }

    fn add(&mut self, memory: P::Memory, size: usize, owner: User) -> Result<Arc<Buffer<P>>> {
        self.last_id += 1;
        let (id, pins) = (self.last_id, 0.into());
        let buffer = fallible::arc(Buffer { memory, size, id, owner, pins })?;
        fallible::push(&mut self.buffers, buffer.clone()).map(|()| buffer)
    }
}

type SharedStock<P> = Arc<<P as Platform>::SleepLock<Stock<P>>>;

/// Nothing reports an unmapping, so this looks once a second while there are buffers.
struct Reaper<P: Platform>(SharedStock<P>);

impl<P: Platform> Job for Reaper<P> {
    fn run(&mut self, now: Nanos) -> Option<Nanos> {
        let mut stock = self.0.lock_uninterruptibly();
        stock.reap();
        (!stock.buffers.is_empty()).then_some(now + SECOND)
    }
}

pub(crate) struct Pool<P: Platform> {
    settings: Arc<Settings>,
    reaper: P::Timer,
    stock: SharedStock<P>,
}

impl<P: Platform> Pool<P> {
    pub fn new(settings: Arc<Settings>) -> Result<Self> {
        let stock = Stock { buffers: Vec::new(), charges: Charges::default(), last_id: 0 };
        let stock = fallible::arc(P::SleepLock::new(c"videobus pool", stock)?)?;
        Ok(Self { settings, reaper: P::Timer::start(Reaper::<P>(stock.clone()))?, stock })
    }

    pub fn allocate(
        &self,
        owner: User,
        size: usize,
        placement: Placement,
    ) -> Result<Arc<Buffer<P>>> {
        Errno::EINVAL.unless(size > 0)?;
        let (settings, wired) = (&self.settings, wired_size::<P>(size));
        {
            // A ring is renewed by a member that may be dying, and its signal must not stop that.
            let mut stock = self.stock.lock_uninterruptibly();
            if !stock.charges.allow(settings, owner, wired) {
                stock.reap();
                Errno::ENOMEM.unless(stock.charges.allow(settings, owner, wired))?;
            }
            stock.charges.charge(owner, wired)?;
        }
        // Unlocked, for this may wait for free pages.
        let memory = P::Memory::allocate(wired, placement);

        let mut stock = self.stock.lock_uninterruptibly();
        let buffer = memory.and_then(|memory| stock.add(memory, size, owner));
        let buffer = buffer.inspect_err(|_| stock.charges.refund(owner, wired))?;
        if stock.buffers.len() == 1 {
            self.reaper.kick();
        }
        Ok(buffer)
    }

    /// Frees the buffers that nobody holds or maps.
    pub fn reap(&self) {
        self.stock.lock_uninterruptibly().reap();
    }

    /// The number of buffers, and their bytes.
    pub fn usage(&self) -> Result<(usize, usize)> {
        let mut stock = self.stock.lock()?;
        stock.reap();
        Ok((stock.buffers.len(), stock.charges.bytes.total()))
    }
}
