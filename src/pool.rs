// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory and its limits.
//!
//! The pool keeps a reference to every buffer. Dropping any other reference is therefore safe under
//! a mutex or in an interrupt thread, and a buffer that lives on in a mapping still counts.

use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::picture::Sink;
use crate::platform::{Job, Memory, Nanos, Placement, Platform, SECOND, SleepLock, Timer};
use crate::settings::{Setting, Settings};
use crate::{Errno, Result, fallible};

pub struct Buffer<P: Platform> {
    memory: P::Memory,
    size: usize,
    id: u64,
    owner: u32,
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

    pub(crate) fn wired(&self) -> usize {
        wired_size::<P>(self.size)
    }
}

pub(crate) fn wired_size<P: Platform>(size: usize) -> usize {
    size.checked_next_multiple_of(P::Memory::PAGE_SIZE).unwrap_or(usize::MAX)
}

pub(crate) fn mebibytes(limit: &Setting) -> usize {
    (limit.get() as usize) << 20
}

struct Ledger<P: Platform> {
    buffers: Vec<Arc<Buffer<P>>>,
    /// Owner and size of each allocation in progress.
    promised: Vec<(u32, usize)>,
    last_id: u64,
}

impl<P: Platform> Ledger<P> {
    fn reap(&mut self) {
        // `get_mut` succeeds only for the last reference, after which no new mapping can appear.
        self.buffers.retain_mut(|buffer| Arc::get_mut(buffer).is_none_or(|b| b.memory.is_mapped()));
    }

    fn wired(&self, counts: impl Fn(u32) -> bool) -> usize {
        let held = self.buffers.iter().map(|buffer| (buffer.owner, buffer.wired()));
        let all = held.chain(self.promised.iter().copied());
        all.filter(|&(owner, _)| counts(owner)).map(|(_, size)| size).sum()
    }

    fn has_room(&self, settings: &Settings, owner: u32, size: usize) -> bool {
        let fits = |used: usize, limit| used.saturating_add(size) <= mebibytes(limit);
        fits(self.wired(|_| true), &settings.max_total_mb)
            && fits(self.wired(|other| other == owner), &settings.max_user_mb)
    }
}

type SharedLedger<P> = Arc<<P as Platform>::SleepLock<Ledger<P>>>;

/// Nothing reports an unmapping, so this looks once a second while there are buffers.
struct Reaper<P: Platform>(SharedLedger<P>);

impl<P: Platform> Job for Reaper<P> {
    fn run(&mut self, now: Nanos) -> Option<Nanos> {
        let mut ledger = self.0.lock_uninterruptibly();
        ledger.reap();
        (!ledger.buffers.is_empty()).then_some(now + SECOND)
    }
}

pub(crate) struct Pool<P: Platform> {
    reaper: P::Timer,
    ledger: SharedLedger<P>,
}

impl<P: Platform> Pool<P> {
    pub fn new() -> Result<Self> {
        let ledger = Ledger { buffers: Vec::new(), promised: Vec::new(), last_id: 0 };
        let ledger = fallible::arc(P::SleepLock::new(c"videobus pool", ledger)?)?;
        Ok(Self { reaper: P::Timer::start(Reaper::<P>(ledger.clone()))?, ledger })
    }

    pub fn allocate(
        &self,
        settings: &Settings,
        owner: u32,
        size: usize,
        placement: Placement,
    ) -> Result<Arc<Buffer<P>>> {
        Errno::EINVAL.unless(size > 0)?;
        let promise = (owner, wired_size::<P>(size));
        {
            // A ring is renewed by a member that may be dying, and its signal must not stop that.
            let mut ledger = self.ledger.lock_uninterruptibly();
            if !ledger.has_room(settings, owner, promise.1) {
                ledger.reap();
                Errno::ENOMEM.unless(ledger.has_room(settings, owner, promise.1))?;
            }
            fallible::push(&mut ledger.promised, promise)?;
        }
        // Unlocked, for this may wait for free pages.
        let memory = P::Memory::allocate(promise.1, placement);

        let mut ledger = self.ledger.lock_uninterruptibly();
        fallible::remove_first(&mut ledger.promised, |other| *other == promise);
        ledger.last_id += 1;
        let buffer = fallible::arc(Buffer { memory: memory?, size, id: ledger.last_id, owner })?;
        fallible::push(&mut ledger.buffers, buffer.clone())?;
        if ledger.buffers.len() == 1 {
            self.reaper.kick();
        }
        Ok(buffer)
    }

    /// Frees the buffers that nobody holds or maps.
    pub fn reap(&self) {
        self.ledger.lock_uninterruptibly().reap();
    }

    /// The number of buffers, and their bytes.
    pub fn usage(&self) -> Result<(usize, usize)> {
        let mut ledger = self.ledger.lock()?;
        ledger.reap();
        Ok((ledger.buffers.len(), ledger.wired(|_| true)))
    }
}
