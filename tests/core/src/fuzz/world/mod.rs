// SPDX-License-Identifier: BSD-2-Clause
//! A machine with several users, which carries out a script and checks every result.

mod aftermath;
mod buffers;
mod calls;
mod device;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use crate::sim::{Caller, Sim, heap, time};
use buffers::{Holdings, Mappings};
use device::DeviceModel;
use videobus::platform::MILLISECOND;
use videobus::stream::StreamFlags;
use videobus::{Errno, File, Readiness, Result};

use crate::fuzz::card::{self, Card};
use crate::fuzz::script::{self, Meanwhile, Step};

const SLOTS: usize = 8;
/// The memory that all the processes share, which is enough for two small frames.
pub const MEMORY_SIZE: usize = 32 << 10;
/// Until root raises the limits, frames are small and so quick to paint.
const LARGEST_SIDE: u32 = 64;
/// A call that sleeps more often than this gets a signal.
const PATIENCE: u8 = 40;
/// A script ends once it has had this many bytes of frames copied or painted, by a rough count.
const FUEL: usize = 24 << 20;

/// For `Step::process`. The first two are of one user, and the last is a 32-bit one of that user's.
pub const FIRST: u8 = 1;
pub const SECOND: u8 = 2;
pub const STRANGER: u8 = 3;
pub const ROOT: u8 = 4;
pub const I386: u8 = 5;

struct Descriptor {
    file: File<Sim>,
    /// Never used twice.
    serial: u64,
    is_control: bool,
    is_writable: bool,
    opener: u8,
    /// The arguments that its latest ioctls have returned, the newest first.
    answers: RefCell<VecDeque<Vec<u8>>>,
    /// A call that the models cannot follow another into is asleep.
    is_busy: Cell<bool>,
    /// Its readiness after the last step, and how often its notifier had fired.
    seen: Cell<Option<(Readiness, u64)>>,
    holdings: RefCell<Holdings>,
    device: RefCell<DeviceModel>,
}

pub struct World {
    steps: RefCell<VecDeque<Step>>,
    /// Of each step that has ended.
    results: RefCell<Vec<(Step, Result)>>,
    processes: [Caller; 5],
    slots: RefCell<[Option<Rc<Descriptor>>; SLOTS]>,
    opens: Cell<u64>,
    mappings: RefCell<Mappings>,
    /// The most that `max_total_mb` has been.
    memory_limit: Cell<usize>,
    /// Last, for it unloads the core.
    card: Card,
}

impl World {
    /// `/dev/video0` is a television card, also `/dev/bktr0`. With `is_populated`, video1 is a test
    /// card, video2 a camera's producer side and video3 its capture side.
    pub fn run(script: &[u8], is_populated: bool) -> Vec<(Step, Result)> {
        let world = Rc::new(Self::new(script, is_populated));
        let mut fuel = FUEL;
        while fuel > 0 && world.take_step() {
            fuel = fuel.saturating_sub(world.largest_frame());
        }
        world.wind_up();
        world.results.take()
    }

    fn new(script: &[u8], is_populated: bool) -> Self {
        let card = card::television(StreamFlags::BKTR);
        let settings = &card.system.settings;
        settings.max_width.set(LARGEST_SIDE).and(settings.max_height.set(LARGEST_SIDE)).unwrap();
        if is_populated {
            aftermath::populate(&card);
        }
        let first = Caller::new(1001, 1);
        first.place(&[0; MEMORY_SIZE]);
        let process = |(uid, pid)| {
            let mut process = first.clone();
            (process.uid, process.pid, process.is_32_bit) = (uid, pid, pid == u32::from(I386));
            process
        };
        Self {
            steps: RefCell::new(script::split(script).iter().map(|s| Step::decode(s)).collect()),
            results: RefCell::default(),
            processes: [(1001, 1), (1001, 2), (1002, 3), (0, 4), (1001, 5)].map(process),
            slots: RefCell::default(),
            opens: 0.into(),
            mappings: RefCell::default(),
            memory_limit: 0.into(),
            card,
        }
    }

    fn largest_frame(&self) -> usize {
        let settings = &self.card.system.settings;
        let allowed = settings.max_width.get() as usize * settings.max_height.get() as usize * 4;
        allowed.min(crate::sim::wired())
    }

    fn process(&self, number: u8) -> &Caller {
        &self.processes[usize::from(number.max(1) - 1) % self.processes.len()]
    }

    fn descriptors(&self) -> impl Iterator<Item = Rc<Descriptor>> + use<> {
        self.slots.borrow().clone().into_iter().flatten()
    }

    /// False at the end of the script.
    fn take_step(self: &Rc<Self>) -> bool {
        let Some(step) = self.steps.borrow_mut().pop_front() else { return false };
        let result = self.asleep_as(step.meanwhile, || self.perform(&step));
        if let Err(Errno(number)) = result {
            assert_eq!(Errno::check(number), result, "{step:?} gives no proper errno");
        }
        self.results.borrow_mut().push((step, result));
        self.check();
        true
    }

    fn asleep_as<T>(self: &Rc<Self>, plan: (Meanwhile, u8), work: impl FnOnce() -> T) -> T {
        let (world, sleeps) = (self.clone(), Cell::new(0));
        let others = move || {
            let nth = sleeps.get();
            Errno::EINTR.unless(nth < PATIENCE)?;
            sleeps.set(nth + 1);
            world.meanwhile(if nth >= plan.1 { plan.0 } else { Meanwhile::Service })
        };
        time::while_asleep(others, work)
    }

    fn meanwhile(self: &Rc<Self>, what: Meanwhile) -> Result {
        match what {
            Meanwhile::Service => {
                self.serve_devices(Some(0));
                self.tick(MILLISECOND);
            }
            Meanwhile::Refusal => self.serve_devices(Some(Errno::EBUSY.0)),
            Meanwhile::Silence => self.serve_devices(None),
            Meanwhile::Nothing => {}
            Meanwhile::Signal => return Err(Errno::EINTR),
            Meanwhile::NextStep => drop(self.take_step()),
        }
        Ok(())
    }

    fn tick(&self, time: u64) {
        card::capture(&self.card, 0xc5, time % 7 == 3);
        time::pass(time);
    }

    /// Runs a system call, with the allocation failing that the step names.
    fn enter<T>(step: &Step, call: impl FnOnce() -> T) -> T {
        heap::failing(u64::from(step.doomed).checked_sub(1), call)
    }

    /// What must hold between any two steps.
    fn check(&self) {
        let limit = self.card.system.settings.max_total_mb.get() as usize;
        self.memory_limit.set(self.memory_limit.get().max(limit << 20));
        assert!(crate::sim::wired() <= self.memory_limit.get(), "max_total_mb is exceeded");
        assert_eq!(self.card.stray_calls(), 0, "the card's driver was called out of turn");
        self.mappings.borrow().check();
        // A call that is asleep has yet to say what it has changed.
        if !crate::sim::holds_sleep_lock() {
            self.descriptors().for_each(|descriptor| descriptor.check_notification());
        }
    }
}

impl Descriptor {
    /// A poller hears of all that it did not bring about itself.
    fn check_notification(&self) {
        let ready = self.file.readiness(Readiness::all()) - Readiness::ERROR;
        let notified = self.file.notifier().count();
        if let Some((before, count)) = self.seen.replace(Some((ready, notified))) {
            let new = ready - before;
            assert!(new.is_empty() || notified > count, "no poller is told of {new:?}");
        }
    }
}
