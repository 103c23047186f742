// SPDX-License-Identifier: BSD-2-Clause
//! Passes a driver's frame calls on to the kernel, whose `DriverStream` judges them.
//!
//! What is here is what only a process can do: map the buffers, and keep the driver's clock.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use videobus_driver::abi::ioctl::*;
use videobus_driver::abi::picture::Interval;
use videobus_driver::abi::{self, vb_loan, vb_payload, vid_format};
use videobus_driver::provider::{FramePath, Lent, StreamDriver};
use videobus_driver::{Completion, Fault, Nanos, Payload, Reason};
use videobus_driver::{Errno, Result};

use crate::control::{Control, Mapping};
use crate::services::videobus_now;
use crate::thread::{Thread, lock};

/// A buffer that has not come back within this many loans has lost its reader, who pays for it as
/// long as it is mapped.
const STALE_AFTER: u64 = 2 * abi::VID_MAX_BUFFERS as u64;

struct Buffer {
    offset: u64,
    mapping: Mapping,
    latest_loan: u64,
    is_lent: bool,
}

/// Dropping the sender ends the thread.
type Clock = (mpsc::Sender<()>, Thread);

struct Run {
    control: Arc<Control>,
    /// The driver is being stopped, and may only give buffers back.
    is_ending: bool,
    /// A borrow has failed since the driver was last told of a buffer.
    is_hungry: bool,
    buffers: Vec<Buffer>,
    clock: Option<Clock>,
}

#[derive(Default)]
struct State {
    run: Option<Run>,
    last_loan: u64,
}

impl State {
    fn flowing(&mut self) -> Result<&mut Run> {
        self.run.as_mut().filter(|run| !run.is_ending).ok_or(Errno::EPIPE)
    }

    fn lent(&mut self, loan: u64) -> Result<(&Control, &mut Buffer)> {
        let run = self.run.as_mut().ok_or(Errno::EPIPE)?;
        let found = run.buffers.iter_mut().find(|b| b.is_lent && b.latest_loan == loan);
        Ok((&run.control, found.ok_or(Errno::EINVAL)?))
    }
}

pub struct Stream {
    driver: StreamDriver,
    /// Relaxed: it gets one value, and a run starts under `state` only after that.
    unit: AtomicU32,
    /// Held over each ioctl, so that none meant for one run reaches the next.
    state: Mutex<State>,
}

fn start_clock(driver: StreamDriver, format: vid_format) -> Result<Clock> {
    let interval = Interval::new(format.vf_interval.vi_num, format.vf_interval.vi_den);
    let (interval, (sender, receiver)) = (interval.ok_or(Errno::EINVAL)?, mpsc::channel());
    let thread = Thread::spawn("videobus clock", move || {
        let mut due = videobus_now();
        let until = |due: u64| Duration::from_nanos(due.saturating_sub(videobus_now()));
        while receiver.recv_timeout(until(due)) == Err(RecvTimeoutError::Timeout) {
            driver.tick(&format);
            due = interval.next_after(due, videobus_now());
        }
    });
    Ok((sender, thread?))
}

impl Stream {
    pub fn new(driver: StreamDriver) -> Self {
        Self { driver, unit: abi::VB_NO_UNIT.into(), state: Mutex::default() }
    }

    pub fn set_unit(&self, unit: u32) {
        self.unit.store(unit, Relaxed);
    }

    pub fn is_running(&self) -> bool {
        lock(&self.state).run.is_some()
    }

    pub fn is_hungry(&self) -> bool {
        self.driver.awaits_buffers() && lock(&self.state).flowing().is_ok_and(|run| run.is_hungry)
    }

    pub fn offer_buffer(&self) {
        if lock(&self.state).flowing().is_ok_and(|run| std::mem::take(&mut run.is_hungry)) {
            self.driver.buffer_ready();
        }
    }

    pub fn start(&self, control: &Arc<Control>, format: &vid_format) -> Result {
        self.stop();
        let (control, buffers) = (control.clone(), Vec::new());
        let run = Run { control, is_ending: false, is_hungry: true, buffers, clock: None };
        lock(&self.state).run = Some(run);
        self.driver.start(format).inspect_err(|_| lock(&self.state).run = None)?;
        if self.driver.is_clocked() {
            let clock = start_clock(self.driver, *format).inspect_err(|_| self.stop())?;
            lock(&self.state).flowing()?.clock = Some(clock);
        }
        Ok(())
    }

    /// Does nothing unless it runs. The kernel takes back the loans that are left.
    pub fn stop(&self) {
        let Ok(clock) = lock(&self.state).flowing().map(|run| {
            run.is_ending = true;
            run.clock.take()
        }) else {
            return;
        };
        drop(clock);
        self.driver.stop();
        lock(&self.state).run = None;
    }

    fn tell(&self, command: u32, argument: impl bytemuck::Pod) -> Result {
        lock(&self.state).flowing()?.control.call(command, argument).map(drop)
    }
}

impl Run {
    fn mapped(&mut self, loan: &vb_loan) -> Result<&mut Buffer> {
        if !self.buffers.iter().any(|buffer| buffer.offset == loan.offset) {
            let mapping =
                self.control.map(loan.offset, loan.length as usize).inspect_err(|_| {
                    let failed = vb_loan { flags: abi::VID_FRAME_DAMAGED, ..*loan };
                    // The first error is the one to report.
                    let _ = self.control.call(VBIOC_COMPLETE, failed);
                })?;
            self.buffers.push(Buffer {
                offset: loan.offset,
                mapping,
                latest_loan: 0,
                is_lent: false,
            });
        }
        self.buffers.iter_mut().find(|buffer| buffer.offset == loan.offset).ok_or(Errno::EIO)
    }
}

// SAFETY: `with_memory` holds the lock, without which no mapping goes away.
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
        let request = vb_payload {
            data: data.as_ptr().expose_provenance() as u64,
            size: data.len().try_into().unwrap_or(u32::MAX),
            unit: self.unit(),
            frame_number: payload.frame_number.into(),
            flags: payload.abi_flags(),
            ..abi::zeroed()
        };
        self.tell(VBIOC_SUBMIT, request)
    }

    fn borrow(&self) -> Result<Lent> {
        self.driver.role.check_borrow()?;
        let mut state = lock(&self.state);
        let number = state.last_loan + 1;
        let run = state.flowing()?;
        let loan = run.control.call(VBIOC_BORROW, vb_loan { unit: self.unit(), ..abi::zeroed() });
        let starves = loan.as_ref().is_err_and(|&error| error == Errno::EAGAIN);
        if starves && !std::mem::replace(&mut run.is_hungry, true) {
            run.control.ring();
        }
        let loan = loan?;
        let buffer = run.mapped(&loan)?;
        (buffer.latest_loan, buffer.is_lent) = (number, true);
        let Mapping { address, size } = buffer.mapping;
        run.buffers.retain(|buffer| buffer.is_lent || number - buffer.latest_loan < STALE_AFTER);
        state.last_loan = number;
        Ok(Lent { loan: number, id: loan.offset, address, size, used: loan.used as usize })
    }

    fn complete(&self, loan: u64, completion: Completion) -> Result {
        let mut state = lock(&self.state);
        let (control, buffer) = state.lent(loan)?;
        buffer.is_lent = false;
        let request = vb_loan {
            offset: buffer.offset,
            timestamp: completion.timestamp.unwrap_or(0),
            unit: self.unit(),
            used: completion.used.try_into().unwrap_or(u32::MAX),
            flags: completion.abi_flags(),
            ..abi::zeroed()
        };
        control.call(VBIOC_COMPLETE, request).map(drop)
    }

    fn with_memory(&self, loan: u64, action: impl FnOnce(*mut u8, usize) -> Result) -> Result {
        let mut state = lock(&self.state);
        let (_, buffer) = state.lent(loan)?;
        action(buffer.mapping.address, buffer.mapping.size)
    }

    fn skip(&self) -> Result {
        self.tell(VBIOC_SKIP, self.unit())
    }

    fn report(&self, fault: Fault) -> Result {
        let report = abi::vb_report { unit: self.unit(), fault: fault as u32, ..abi::zeroed() };
        self.tell(VBIOC_REPORT, report)
    }

    fn fail(&self) -> Result {
        self.tell(VBIOC_FAIL, self.unit())
    }

    fn stamp(&self, timestamp: Nanos) -> Result {
        self.driver.role.check_submit()?;
        self.tell(VBIOC_STAMP, abi::vb_stamp { timestamp, unit: self.unit(), ..abi::zeroed() })
    }

    fn set_interval(&self, interval: Interval) -> Result {
        let (unit, interval) = (self.unit(), interval.into());
        self.tell(VBIOC_RATE, abi::vb_rate { unit, interval, ..abi::zeroed() })
    }

    fn explain(&self, why: &Reason) -> Result {
        let (unit, text) = (self.unit(), why.to_array());
        self.tell(VBIOC_EXPLAIN, abi::vb_reason { unit, text, ..abi::zeroed() })
    }
}
