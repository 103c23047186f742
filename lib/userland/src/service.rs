// SPDX-License-Identifier: BSD-2-Clause
//! The thread that turns a bus's requests into callbacks.
//!
//! The kernel follows a request that it gave up on with one that undoes it, whatever the driver
//! made of the first. So opens and starts are tracked here, and the driver sees them in pairs.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use videobus_driver::abi::ioctl::{VBIOC_ANSWER, VBIOC_REQUEST};
use videobus_driver::abi::{self, vb_request};
use videobus_driver::provider::{DeviceDriver, FramePath};
use videobus_driver::status;
use videobus_driver::{Device, ParamValue, PortId, Signal};
use videobus_driver::{Errno, Result};

use crate::control::Control;
use crate::stream::Stream;
use crate::thread::lock;

/// Poll does not say which stream has a buffer, so with several a hungry one is told at this pace.
const BACK_OFF: Duration = Duration::from_millis(2);

struct Known {
    /// `None` while it is being added, when it can be called back already.
    id: Option<u32>,
    driver: DeviceDriver,
    is_open: bool,
    streams: Vec<(u32, Arc<Stream>)>,
}

#[derive(Default)]
struct Devices {
    known: Vec<Known>,
    /// Ids only grow, so a request up to this one is not for the device that is being added.
    last_id: u32,
}

impl Devices {
    fn find(&mut self, id: u32) -> Result<&mut Known> {
        let wanted = Some(id).filter(|&id| id <= self.last_id);
        self.known.iter_mut().find(|known| known.id == wanted).ok_or(Errno::ENODEV)
    }

    fn running(&self) -> impl Iterator<Item = &Arc<Stream>> {
        let streams = self.known.iter().flat_map(|known| &known.streams);
        streams.map(|(_, stream)| stream).filter(|stream| stream.is_running())
    }
}

pub struct Service {
    pub control: Arc<Control>,
    /// Held over callbacks.
    devices: Mutex<Devices>,
    /// Relaxed: the thread looks again after the system call that wakes it.
    has_ended: AtomicBool,
}

impl Service {
    pub fn new(control: Control) -> Self {
        Self { control: control.into(), devices: Mutex::default(), has_ended: false.into() }
    }

    pub fn add_device(
        &self,
        driver: DeviceDriver,
        add: impl FnOnce() -> Result<u32>,
    ) -> Result<u32> {
        let known = Known { id: None, driver, is_open: false, streams: Vec::new() };
        lock(&self.devices).known.push(known);
        let id = add().inspect_err(|_| self.forget_device(None))?;
        let mut devices = lock(&self.devices);
        devices.find(id)?.id = Some(id);
        devices.last_id = id;
        Ok(id)
    }

    /// Also makes the callbacks that the kernel did not wait for.
    pub fn forget_device(&self, id: Option<u32>) {
        let mut devices = lock(&self.devices);
        for mut known in devices.known.extract_if(.., |known| known.id == id) {
            known.streams.iter().for_each(|(_, stream)| stream.stop());
            known.close();
        }
    }

    pub fn add_stream(
        &self,
        port: PortId,
        stream: &Arc<Stream>,
        add: impl FnOnce() -> Result,
    ) -> Result {
        lock(&self.devices).find(port.device)?.streams.push((port.index, stream.clone()));
        add().inspect_err(|_| {
            if let Ok(known) = lock(&self.devices).find(port.device) {
                known.streams.pop();
            }
        })
    }

    pub fn end(&self) {
        self.has_ended.store(true, Relaxed);
        self.control.ring();
    }

    pub fn run(&self) {
        let mut backs_off = false;
        while !self.has_ended.load(Relaxed) {
            let is_hungry = lock(&self.devices).running().any(|stream| stream.is_hungry());
            let has_buffer =
                self.control.wait(is_hungry && !backs_off, backs_off.then_some(BACK_OFF));
            match self.control.call(VBIOC_REQUEST, abi::zeroed()) {
                Ok(request) => self.answer(request),
                Err(Errno::EAGAIN | Errno::EINTR) => {}
                Err(_) => return,
            }
            let devices = lock(&self.devices);
            backs_off = has_buffer && devices.running().count() > 1;
            if has_buffer {
                devices.running().for_each(|stream| stream.offer_buffer());
            }
        }
    }

    fn answer(&self, mut request: vb_request) {
        let mut devices = lock(&self.devices);
        let known = devices.find(request.device);
        request.error = status(known.and_then(|known| known.serve(&self.control, &mut request)));
        // A late answer is refused, and its undoing follows.
        let _ = self.control.call(VBIOC_ANSWER, request);
    }
}

impl Known {
    fn close(&mut self) {
        if std::mem::take(&mut self.is_open) {
            self.driver.last_close();
        }
    }

    fn stream(&self, request: &vb_request) -> Result<&Stream> {
        let found = self.streams.iter().find(|(port, _)| *port == request.index);
        let (_, stream) = found.ok_or(Errno::ENODEV)?;
        // A request can come before the call that adds the stream has returned.
        stream.set_unit(request.unit);
        Ok(stream)
    }

    fn serve(&mut self, control: &Arc<Control>, request: &mut vb_request) -> Result {
        match request.kind {
            abi::VB_REQUEST_FIRST_OPEN => {
                self.close();
                self.driver.first_open()?;
                self.is_open = true;
            }
            abi::VB_REQUEST_LAST_CLOSE => self.close(),
            abi::VB_REQUEST_PORT => self.driver.switch_port(request.index, request.value != 0)?,
            abi::VB_REQUEST_PARAM | abi::VB_REQUEST_GET_PARAM => {
                let automatic = request.flags & abi::VID_PARAM_AUTO != 0;
                let given = ParamValue { value: request.value, automatic };
                let taken = match request.kind {
                    abi::VB_REQUEST_PARAM => self.driver.set_param(request.index, given),
                    _ => self.driver.get_param(request.index, given),
                }?;
                request.value = taken.value;
                request.flags = if taken.automatic { abi::VID_PARAM_AUTO } else { 0 };
            }
            abi::VB_REQUEST_STANDARD => self.driver.set_standard(request.standard)?,
            abi::VB_REQUEST_SIGNAL => match self.driver.signal(request.index) {
                Signal::Absent => request.value = 1,
                Signal::Present(standards) => (request.value, request.standard) = (0, standards),
            },
            abi::VB_REQUEST_FORMAT => self.stream(request)?.driver().set_format(&request.format)?,
            abi::VB_REQUEST_START => self.stream(request)?.start(control, &request.format)?,
            abi::VB_REQUEST_STOP => self.stream(request)?.stop(),
            _ => return Err(Errno::EOPNOTSUPP),
        }
        Ok(())
    }
}
