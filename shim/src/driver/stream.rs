// SPDX-License-Identifier: BSD-2-Clause
//! A driver's stream. It owns the feed, the assembler and the loans, so that a driver can neither
//! leak them nor use them after a stop.

use alloc::vec::Vec;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use videobus::abi::{self, vid_format};
use videobus::picture::{Format, Interval};
use videobus::platform::{Job, Mutex, Nanos, Platform, Timer as _};
use videobus::stream::{Assembler, Completion, Controller, Feed, Loan, Payload};
use videobus::{Errno, Result, fallible};
use videobus_glue::{FramePath, Lent, StreamDriver};

use crate::kernel::Kernel;
use crate::sync::{Guard, Lock, RawMutex};
use crate::timer::Timer;

/// Room for the buffers of one queue, and for those of readers that have left.
const MAX_LOANS: usize = 2 * abi::VID_MAX_BUFFERS as usize;

#[derive(Default)]
struct Run {
    /// Present from just before the driver starts until just before it stops.
    feed: Option<Feed<Kernel>>,
    /// Absent while a payload is being copied.
    assembler: Option<Assembler<Kernel>>,
    clock: Option<Timer>,
    loans: Vec<(u64, Loan<Kernel>)>,
    last_loan: u64,
    /// Calls that are copying, with the mutex released.
    copying: u32,
}

impl Run {
    fn feed(&self) -> Result<&Feed<Kernel>> {
        self.feed.as_ref().ok_or(Errno::EPIPE)
    }

    fn no_such_loan(&self) -> Errno {
        self.feed().err().unwrap_or(Errno::EINVAL)
    }
}

type RunGuard<'a> = Guard<'a, RawMutex, Run>;

pub struct Stream {
    driver: StreamDriver,
    unit: AtomicU32,
    run: Lock<RawMutex, Run>,
}

impl Stream {
    pub fn new(driver: StreamDriver) -> Result<Self> {
        let run = Run { loans: fallible::with_capacity(MAX_LOANS)?, ..Run::default() };
        Ok(Self { driver, unit: abi::VB_NO_UNIT.into(), run: Mutex::new(c"videobus feed", run)? })
    }

    /// Releases the mutex over `copy`. A stop waits for it, so whatever it drops is not the last
    /// reference to the core's stream, which only a thread that may sleep can free.
    fn unlocked<'a, T>(
        &'a self,
        mut run: RunGuard<'a>,
        copy: impl FnOnce() -> T,
    ) -> (RunGuard<'a>, T) {
        run.copying += 1;
        drop(run);
        let result = copy();
        let mut run = self.run.lock();
        run.copying -= 1;
        if run.feed.is_none() {
            self.run.wake_all();
        }
        (run, result)
    }

    fn cut_off(&self) {
        let clock = self.run.lock().clock.take();
        drop(clock);
        self.run.lock().feed = None;
    }

    /// Takes back what the driver still has.
    fn reclaim(&self) {
        let mut run = self.run.lock();
        loop {
            if run.copying > 0 {
                Lock::<RawMutex, Run>::wait_uninterruptibly(&mut run);
            } else if let Some(loan) = run.loans.pop() {
                (run, ()) = self.unlocked(run, || drop(loan));
            } else {
                break;
            }
        }
        let assembler = run.assembler.take();
        drop(run);
        drop(assembler);
    }
}

struct Clock {
    driver: StreamDriver,
    format: vid_format,
    interval: Interval,
    due: Nanos,
}

impl Job for Clock {
    fn run(&mut self, _: Nanos) -> Option<Nanos> {
        self.driver.tick(&self.format);
        self.due = self.interval.next_after(self.due, Kernel::now());
        Some(self.due)
    }
}

impl Controller<Kernel> for Stream {
    fn published(&self, unit: u32) {
        self.unit.store(unit, Relaxed);
    }

    fn set_format(&self, format: &Format) -> Result {
        self.driver.set_format(&format.into())
    }

    fn start(&self, feed: Feed<Kernel>) -> Result {
        let (format, interval) = (vid_format::from(feed.format()), feed.format().interval);
        let assembler = (!feed.is_output()).then(|| Assembler::new(feed.clone())).transpose()?;
        let mut run = self.run.lock();
        (run.feed, run.assembler) = (Some(feed), assembler);
        drop(run);
        self.driver.start(&format).inspect_err(|_| {
            self.cut_off();
            self.reclaim();
        })?;
        if self.driver.is_clocked() {
            let clock = Clock { driver: self.driver, format, interval, due: Kernel::now() };
            let clock = Timer::start(clock).inspect_err(|_| self.stop())?;
            self.run.lock().clock = Some(clock);
        }
        Ok(())
    }

    fn stop(&self) {
        self.cut_off();
        self.driver.stop();
        self.reclaim();
    }

    fn buffer_ready(&self) {
        self.driver.buffer_ready();
    }
}

// SAFETY: `with_memory` holds a reference to the buffer.
unsafe impl FramePath for Stream {
    fn driver(&self) -> &StreamDriver {
        &self.driver
    }

    fn driver_mut(&mut self) -> &mut StreamDriver {
        &mut self.driver
    }

    fn unit(&self) -> u32 {
        self.unit.load(Relaxed)
    }

    fn submit(&self, payload: Payload, data: &[u8]) -> Result {
        let mut run = self.run.lock();
        run.feed()?;
        let mut assembler = run.assembler.take().ok_or(Errno::EBUSY)?;
        let (mut run, ()) = self.unlocked(run, || assembler.submit(payload, data));
        run.assembler = Some(assembler);
        Ok(())
    }

    fn borrow(&self) -> Result<Lent> {
        // The mutex is held throughout, so that a stop cannot miss this loan.
        let mut run = self.run.lock();
        let (feed, has_room) = (run.feed()?, run.loans.len() < MAX_LOANS);
        let loan = has_room.then(|| feed.borrow()).flatten().ok_or(Errno::EAGAIN)?;
        run.last_loan += 1;
        let (buffer, size) = (loan.buffer(), loan.buffer().size());
        let address = buffer.memory().range(0, size)?;
        let lent = Lent { loan: run.last_loan, id: buffer.id(), address, size, used: loan.used() };
        fallible::push_reserved(&mut run.loans, (lent.loan, loan));
        Ok(lent)
    }

    fn complete(&self, loan: u64, completion: Completion) -> Result {
        let mut run = self.run.lock();
        let found = fallible::remove_first(&mut run.loans, |(number, _)| *number == loan);
        let (_, loan) = found.ok_or_else(|| run.no_such_loan())?;
        drop(self.unlocked(run, || loan.complete(completion)));
        Ok(())
    }

    fn with_memory(&self, loan: u64, action: impl FnOnce(*mut u8, usize) -> Result) -> Result {
        let run = self.run.lock();
        let found = run.loans.iter().find(|(number, _)| *number == loan);
        let buffer = found.ok_or_else(|| run.no_such_loan())?.1.buffer().clone();
        self.unlocked(run, move || action(buffer.memory().range(0, buffer.size())?, buffer.size()))
            .1
    }

    fn skip(&self) -> Result {
        self.run.lock().feed().map(Feed::skip)
    }

    fn fail(&self) -> Result {
        self.run.lock().feed().map(Feed::fail)
    }
}
