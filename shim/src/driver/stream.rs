// SPDX-License-Identifier: BSD-2-Clause
//! A driver's stream. It owns the feed, the assembler and the loans, so that a driver can neither
//! leak them nor use them after a stop.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use videobus::abi::{self, vid_format};
use videobus::picture::{Format, Interval};
use videobus::platform::{Job, Mutex, Nanos, Platform, Timer as _};
use videobus::stream::{Assembler, Completion, Controller, Fault, Feed, Ledger, Payload};
use videobus::{Errno, Result};
use videobus_driver::provider::{FramePath, Lent, StreamDriver};

use crate::kernel::Kernel;
use crate::sync::{Guard, Lock, RawMutex};
use crate::timer::Timer;

struct Run {
    /// Open from just before the driver starts until just before it stops.
    ledger: Ledger<Kernel>,
    /// Absent while a payload is being copied.
    assembler: Option<Assembler<Kernel>>,
    clock: Option<Timer>,
    last_loan: u64,
    /// Calls that are copying, with the mutex released.
    copying: u32,
}

type RunGuard<'a> = Guard<'a, RawMutex, Run>;

pub struct Stream {
    driver: StreamDriver,
    unit: AtomicU32,
    run: Lock<RawMutex, Run>,
}

impl Stream {
    pub fn new(driver: StreamDriver) -> Result<Self> {
        let ledger = Ledger::new()?;
        let run = Run { ledger, assembler: None, clock: None, last_loan: 0, copying: 0 };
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
        if run.ledger.feed().is_err() {
            self.run.wake_all();
        }
        (run, result)
    }

    fn cut_off(&self) {
        let clock = self.run.lock().clock.take();
        drop(clock);
        self.run.lock().ledger.close();
    }

    /// Takes back what the driver still has.
    fn reclaim(&self) {
        let mut run = self.run.lock();
        loop {
            if run.copying > 0 {
                Lock::<RawMutex, Run>::wait_uninterruptibly(&mut run);
            } else if let Some(loan) = run.ledger.take_any() {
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
        run.ledger.open(feed);
        run.assembler = assembler;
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
        self.driver.role.check_submit()?;
        let mut run = self.run.lock();
        run.ledger.feed()?;
        let mut assembler = run.assembler.take().ok_or(Errno::EBUSY)?;
        let (mut run, ()) = self.unlocked(run, || assembler.submit(payload, data));
        run.assembler = Some(assembler);
        Ok(())
    }

    fn borrow(&self) -> Result<Lent> {
        self.driver.role.check_borrow()?;
        let mut run = self.run.lock();
        run.last_loan += 1;
        let number = run.last_loan;
        let loan = run.ledger.borrow(|_| number)?;
        let (buffer, size) = (loan.buffer(), loan.buffer().size());
        let address = buffer.memory().range(0, size)?;
        Ok(Lent { loan: number, id: buffer.id(), address, size, used: loan.used() })
    }

    fn complete(&self, loan: u64, completion: Completion) -> Result {
        let mut run = self.run.lock();
        let loan = run.ledger.take(loan)?;
        drop(self.unlocked(run, || loan.complete(completion)));
        Ok(())
    }

    fn with_memory(&self, loan: u64, action: impl FnOnce(*mut u8, usize) -> Result) -> Result {
        let run = self.run.lock();
        let buffer = run.ledger.get(loan)?.buffer().clone();
        self.unlocked(run, move || action(buffer.memory().range(0, buffer.size())?, buffer.size()))
            .1
    }

    fn skip(&self) -> Result {
        self.run.lock().ledger.feed().map(Feed::skip)
    }

    fn report(&self, fault: Fault) -> Result {
        self.run.lock().ledger.feed().map(|feed| feed.report(fault))
    }

    fn fail(&self) -> Result {
        self.run.lock().ledger.feed().map(Feed::fail)
    }
}
