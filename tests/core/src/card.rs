// SPDX-License-Identifier: BSD-2-Clause
//! A capture driver that hands its feed to the test.

use std::sync::{Arc, Mutex};

use videobus::bus::{Bus, BusFlags, Device, DeviceSpec, Port, PortFlags, PortId};
use videobus::picture::{Interval, Intervals, Mode, PixelFormat, Span};
use videobus::stream::{
    Assembler, Controller, Counters, Feed, Loan, Stream, StreamFlags, StreamSpec,
};
use videobus::{Errno, Result, abi};
use videobus_hosted::Hosted;

use crate::{Loaded, User};

pub fn mode(fourcc: &[u8; 4], width: u32, height: u32) -> Mode {
    let pixels = PixelFormat::find(u32::from_le_bytes(*fourcc)).unwrap();
    let rates = Intervals::listed([Interval::per_second(30)]);
    Mode::new(pixels, Span::only(width), Span::only(height), rates)
}

#[derive(Default)]
struct State {
    feed: Option<Feed<Hosted>>,
    refusal: Option<Errno>,
    ready_calls: u32,
    starts: u32,
    /// Given back at the stop, as a DMA engine's would be.
    kept: Vec<Loan<Hosted>>,
}

#[derive(Default)]
struct Driver(Mutex<State>);

impl Device for Driver {}

impl Controller<Hosted> for Driver {
    fn start(&self, feed: Feed<Hosted>) -> Result {
        let mut state = self.0.lock().unwrap();
        if let Some(error) = state.refusal.take() {
            // A driver that has got this far may have borrowed already.
            drop(feed.borrow());
            return Err(error);
        }
        state.feed = Some(feed);
        state.starts += 1;
        Ok(())
    }

    fn stop(&self) {
        let mut state = self.0.lock().unwrap();
        state.feed = None;
        state.kept.clear();
    }

    fn buffer_ready(&self) {
        self.0.lock().unwrap().ready_calls += 1;
    }
}

pub struct Card {
    pub bus: Arc<Bus<Hosted>>,
    stream: Arc<Stream<Hosted>>,
    driver: Arc<Driver>,
    /// Last, so that it is dropped last.
    pub system: Loaded,
}

impl Card {
    pub fn new(mode: Mode, flags: BusFlags) -> Self {
        let (system, driver) = (Loaded::empty(), Arc::<Driver>::default());
        let bus = system.bus(flags);
        let ports = [Port::new(abi::VID_PORT_BUFFER, PortFlags::OUTPUT)];
        let device = bus.register(DeviceSpec::with_ports("card", &ports).unwrap(), driver.clone());
        let port = PortId { device: device.unwrap(), index: 0 };
        let spec = StreamSpec { modes: vec![mode], initial: None, flags: StreamFlags::BORROWS };
        let stream = bus.add_stream(port, spec, driver.clone()).unwrap();
        Self { bus, stream, driver, system }
    }

    /// A process that has queued `buffers` mapped buffers and is streaming.
    pub fn reader(&self, pid: u32, buffers: u32) -> User {
        let mut reader = User::video(&self.system, self.stream.unit(), pid).unwrap();
        reader.start(buffers).unwrap();
        reader
    }

    pub fn feed(&self) -> Feed<Hosted> {
        self.driver.0.lock().unwrap().feed.clone().expect("the stream is stopped")
    }

    pub fn is_running(&self) -> bool {
        self.driver.0.lock().unwrap().feed.is_some()
    }

    pub fn assembler(&self) -> Assembler<Hosted> {
        Assembler::new(self.feed()).unwrap()
    }

    pub fn refuse_next_start(&self, error: Errno) {
        self.driver.0.lock().unwrap().refusal = Some(error);
    }

    pub fn keep_until_stop(&self, loan: Loan<Hosted>) {
        self.driver.0.lock().unwrap().kept.push(loan);
    }

    pub fn starts(&self) -> u32 {
        self.driver.0.lock().unwrap().starts
    }

    pub fn ready_calls(&self) -> u32 {
        self.driver.0.lock().unwrap().ready_calls
    }

    pub fn counters(&self) -> Counters {
        self.stream.counters()
    }
}
