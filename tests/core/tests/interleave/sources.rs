// SPDX-License-Identifier: BSD-2-Clause
//! The ways in which a frame is completed.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use videobus::abi::ioctl::{VBIOC_DESTROY, VBIOC_REMOVE_DEVICE, VBIOC_REQUEST};
use videobus::abi::{self, vb_create};
use videobus::platform::{Memory, SleepLock as _};
use videobus::stream::{Assembler, BusFlags, Completion, Loan, Payload};
use videobus::{Errno, Result, Videobus};
use videobus_core_tests::interleave::{Background, Interleaved, Model, require};
use videobus_core_tests::rig::{UserlandDevice, mode};
use videobus_core_tests::sim::SleepLock;

use crate::reader::{FRAME_SIZE, HEIGHT, Mapping, Reader, WIDTH};
use crate::{Card, Loaded, User};

const HALF: usize = FRAME_SIZE / 2;

pub trait Source: 'static {
    /// Its frames arrive flagged.
    const FAILS: bool = false;

    fn new() -> Self;
    fn system(&self) -> &Arc<Videobus<Model>>;
    fn unit(&self) -> u32 {
        0
    }
    /// Sends one frame, if the stream lets it.
    fn deliver(&self, shade: u8);
    fn remove(&self);
    /// Closes the files that the source has open.
    fn leave(&self) {}

    fn reader(&self) -> Reader {
        Reader::new(self.system(), self.unit(), 1)
    }
}

/// In two steps, so that another writer can come between them.
pub fn paint(buffer: &Mapping, shade: u8) {
    [0, HALF].into_iter().for_each(|at| buffer.memory().write(at, &[shade; HALF]).unwrap());
}

pub fn fill(loan: Loan<Model>, shade: u8) {
    paint(loan.buffer(), shade);
    loan.complete(Completion { used: FRAME_SIZE, timestamp: None, damaged: false });
}

pub fn card() -> Card {
    Card::new(mode(b"GREY", WIDTH, HEIGHT), BusFlags::empty())
}

fn tolerate<T>(result: Result<T>, errors: &[Errno]) -> Option<T> {
    result.inspect_err(|error| require!(errors.contains(error), "the source got {error:?}")).ok()
}

pub const LENDS: u8 = 0;
pub const DROPS: u8 = 1;
pub const ASSEMBLES: u8 = 2;

/// A driver whose `stop` does not wait for the frame under way, which leaves that to the core.
/// If it is `SHARED`, a second reader keeps it running, and a loan is a spare buffer.
pub struct Driver<const METHOD: u8, const SHARED: bool> {
    bystander: RefCell<Option<Reader>>,
    card: Card,
}

impl<const METHOD: u8, const SHARED: bool> Source for Driver<METHOD, SHARED> {
    const FAILS: bool = METHOD == DROPS;

    fn new() -> Self {
        let card = card();
        Self { bystander: SHARED.then(|| Reader::new(&card.system, 0, 2)).into(), card }
    }

    fn system(&self) -> &Arc<Videobus<Model>> {
        &self.card.system
    }

    fn deliver(&self, shade: u8) {
        let Some(feed) = self.card.try_feed() else { return };
        if METHOD == ASSEMBLES {
            let mut assembler = Assembler::new(feed).unwrap();
            assembler.submit(Payload::default(), &[shade; HALF]);
            assembler.submit(Payload { end_of_frame: true, ..Payload::default() }, &[shade; HALF]);
        } else if let Some(loan) = feed.borrow() {
            if METHOD == LENDS { fill(loan, shade) } else { paint(loan.buffer(), shade) }
        }
    }

    fn remove(&self) {
        self.card.bus.remove();
    }

    fn leave(&self) {
        drop(self.bystander.take());
    }
}

impl<const METHOD: u8, const SHARED: bool> Drop for Driver<METHOD, SHARED> {
    fn drop(&mut self) {
        self.leave();
        require!(self.card.stray_calls() == 0, "a callback after stop");
        require!(!self.card.is_running(), "the driver was left running");
    }
}

/// A virtual camera whose producer calls `write()`, or else `QUEUES` mapped buffers.
pub struct Camera<const QUEUES: bool> {
    /// The producer, and the control file.
    files: RefCell<Option<Rc<(User, User)>>>,
    buffer: RefCell<Option<Mapping>>,
    created: vb_create,
    system: Loaded,
}

impl<const QUEUES: bool> Camera<QUEUES> {
    pub fn files(&self) -> Rc<(User, User)> {
        self.files.borrow().clone().expect("it has left")
    }

    pub fn buffer(&self) -> Mapping {
        self.buffer.borrow().clone().expect("it has a buffer")
    }
}

impl<const QUEUES: bool> Source for Camera<QUEUES> {
    fn new() -> Self {
        let system = Loaded::empty();
        let control = User::control(&system).unwrap();
        let created = control.create_camera(WIDTH, HEIGHT).unwrap();
        let producer = User::output(&system, created.units[0], 3).unwrap();
        if QUEUES {
            producer.request(1).and(producer.stream(true)).unwrap();
        } else {
            producer.write(&[0; FRAME_SIZE]).unwrap();
        }
        let buffer = QUEUES.then(|| producer.mapped(0)).into();
        Self { files: Some(Rc::new((producer, control))).into(), buffer, created, system }
    }

    fn system(&self) -> &Arc<Videobus<Model>> {
        &self.system
    }

    fn unit(&self) -> u32 {
        self.created.units[1]
    }

    fn deliver(&self, shade: u8) {
        let producer = &self.files().0;
        let sent = if QUEUES {
            self.buffer().memory().write(0, &[shade; FRAME_SIZE]).unwrap();
            producer.queue(0).and_then(|()| producer.dequeue()).map(drop)
        } else {
            producer.write(&[shade; FRAME_SIZE]).map(drop)
        };
        tolerate(sent, &[Errno::ENODEV]);
    }

    fn remove(&self) {
        self.files().1.ioctl(VBIOC_DESTROY, self.created.bus).unwrap();
    }

    fn leave(&self) {
        drop((self.files.take(), self.buffer.take()));
    }
}

/// A userland device that renders into a lent buffer, or else `SUBMITS` payloads.
pub struct Userland<const SUBMITS: bool> {
    server: RefCell<Option<Background>>,
    device: RefCell<Option<Rc<UserlandDevice<Model>>>>,
    /// Held while it renders, for it must not answer a request to stop meanwhile.
    rendering: Rc<SleepLock<Interleaved, ()>>,
    system: Loaded,
}

impl<const SUBMITS: bool> Userland<SUBMITS> {
    pub fn device(&self) -> Rc<UserlandDevice<Model>> {
        self.device.borrow().clone().expect("it has left")
    }

    /// Comes before a race in which the device leaves.
    pub fn stop_answering(&self) {
        drop(self.server.take());
    }
}

impl<const SUBMITS: bool> Source for Userland<SUBMITS> {
    fn new() -> Self {
        let system = Loaded::empty();
        let control = User::control(&system).unwrap();
        let flags = abi::VID_STREAM_BORROWS;
        let device = Rc::new(
            UserlandDevice::attach(control, WIDTH, HEIGHT, abi::VID_PORT_OUTPUT, flags).unwrap(),
        );
        let rendering = Rc::new(SleepLock::new(c"rendering", ()).unwrap());
        let (served, pause) = (device.clone(), rendering.clone());
        let server = Background::spawn("the device's server", move || {
            while let Ok(request) = served.control.blocking_ioctl(VBIOC_REQUEST, abi::zeroed()) {
                let abi::vb_request { kind, .. } = request;
                drop((kind == abi::VB_REQUEST_STOP).then(|| pause.lock()));
                served.answer(request).unwrap();
            }
        });
        Self { server: Some(server).into(), device: Some(device).into(), rendering, system }
    }

    fn system(&self) -> &Arc<Videobus<Model>> {
        &self.system
    }

    fn deliver(&self, shade: u8) {
        let (device, ended) = (self.device(), [Errno::EPIPE, Errno::ENOENT]);
        if SUBMITS {
            tolerate(device.submit(&[shade; FRAME_SIZE]), &ended);
            return;
        }
        let rendering = self.rendering.lock();
        let refused = [Errno::EAGAIN, Errno::EPIPE, Errno::ENOENT];
        let Some(loan) = tolerate(device.borrow(), &refused) else { return };
        paint(&device.map(&loan).unwrap(), shade);
        drop(rendering);
        // A restart has taken the loan back if it is unknown.
        tolerate(device.complete(loan), &[Errno::EPIPE, Errno::ENOENT, Errno::EINVAL]);
    }

    fn remove(&self) {
        self.device().control.ioctl(VBIOC_REMOVE_DEVICE, 1u32).unwrap();
    }

    fn leave(&self) {
        drop(self.device.take());
    }
}
