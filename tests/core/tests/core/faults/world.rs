// SPDX-License-Identifier: BSD-2-Clause
//! The devices and processes of a scenario, made beforehand so that only the core allocates.

use std::sync::Arc;

use bytemuck::Pod;
use videobus::abi::ioctl::*;
use videobus::abi::*;
use videobus::stream::{BusFlags, StreamFlags};
use videobus::{Errno, File, Result, Videobus};
use videobus_hosted::{Caller, Hosted};

use crate::hosted::{Card, Loaded, Served, User, UserlandDevice, mode};

pub const WIDTH: u32 = 16;
pub const HEIGHT: u32 = 8;
pub const FRAME_SIZE: usize = (WIDTH * HEIGHT) as usize;

/// Units. The test card is bus 0, and the camera bus 1.
pub const TEST_CARD: u32 = 0;
pub const PRODUCER: u32 = 1;
pub const CAMERA: u32 = 2;
/// It is physical, so it shows black frames, and it also has the first bktr node.
pub const CARD: u32 = 3;
pub const USERLAND_SOURCE: u32 = 4;
pub const USERLAND_SINK: u32 = 5;

pub struct World {
    callers: [Caller; 3],
    /// A call that fails with this is made again.
    retried: Option<Errno>,
    pub source: Served,
    pub sink: Served,
    /// Last, for it unloads the core.
    pub card: Card,
}

pub fn test_card(flags: u32) -> vb_create {
    vb_create { kind: VB_KIND_TESTCARD, flags, ..zeroed() }
}

impl World {
    pub fn new(retried: Option<Errno>) -> Self {
        let system = Loaded::empty();
        let control = User::control(&system).unwrap();
        control.ioctl(VBIOC_CREATE, test_card(0)).unwrap();
        control.create_camera(WIDTH, HEIGHT).unwrap();
        // The test card paints fewer pixels so.
        let mut format = v4l2_format { type_: V4L2_BUF_TYPE_VIDEO_CAPTURE, ..zeroed() };
        format.fmt = store(v4l2_pix_format { width: 64, height: 48, ..zeroed() });
        User::video(&system, TEST_CARD, 1).unwrap().ioctl(VIDIOC_S_FMT, format).unwrap();

        let mode = mode(b"RGBO", WIDTH, HEIGHT);
        let card = Card::on(system, mode, BusFlags::PHYSICAL, StreamFlags::BKTR);
        let [source, sink] = [VID_PORT_OUTPUT, VID_PORT_INPUT].map(|port| {
            let control = User::control(&card.system).unwrap();
            let flags = if port == VID_PORT_OUTPUT { VID_STREAM_BORROWS } else { 0 };
            Served::new(UserlandDevice::attach(control, WIDTH, HEIGHT, port, flags).unwrap())
        });
        let callers = [1, 2, 3].map(|pid| Caller::simulated(1001, pid, "user"));
        Self { callers, retried, source, sink, card }
    }

    pub fn system(&self) -> &Arc<Videobus<Hosted>> {
        &self.card.system
    }

    pub fn attempt<T>(&self, mut call: impl FnMut() -> Result<T>) -> Result<T> {
        call().or_else(|error| if Some(error) == self.retried { call() } else { Err(error) })
    }

    pub fn ioctl<T: Pod>(&self, user: &User, command: u32, argument: T) -> Result<T> {
        self.attempt(|| user.ioctl(command, argument))
    }

    /// Streams into mapped buffers.
    pub fn start(&self, user: &User, buffers: u32) -> Result {
        (0..self.attempt(|| user.request(buffers))?).try_for_each(|index| user.queue(index))?;
        self.attempt(|| user.stream(true))
    }

    pub fn control(&self) -> Result<User> {
        let file = self.attempt(|| File::open_control(self.system(), &self.callers[0], true))?;
        Ok(User { caller: self.callers[0].clone(), file, buffer_type: 0 })
    }

    pub fn open_as(&self, process: usize, unit: u32, writable: bool) -> Result<User> {
        let caller = self.callers[process].clone();
        let file = self.attempt(|| File::open_node(self.system(), &caller, unit, writable))?;
        let buffer_type = match unit {
            PRODUCER | USERLAND_SINK => V4L2_BUF_TYPE_VIDEO_OUTPUT,
            _ => V4L2_BUF_TYPE_VIDEO_CAPTURE,
        };
        Ok(User { caller, file, buffer_type })
    }

    pub fn open(&self, process: usize, unit: u32) -> Result<User> {
        self.open_as(process, unit, true)
    }

    pub fn count_buffers(&self) -> u32 {
        let status: Result<vb_status> = self.control().unwrap().ioctl(VBIOC_STATUS, zeroed());
        status.unwrap().buffers
    }
}
