// SPDX-License-Identifier: BSD-2-Clause
//! Runs a PCI driver's chip logic against a card model, line by line, in simulated time.
//!
//! The only memory on the bus is the driver's programs and the buffers that it has on loan, at
//! addresses that are never used again. So any DMA outside a loan, or after it, is counted as stray.

mod host;
mod world;

use std::sync::MutexGuard;

pub use host::{Reader, TestHost};
use videobus::picture::{self, FormatRequest, Interval};
pub use videobus::platform::MILLISECOND;
use videobus_driver::{Field, Format, Name, Nanos, ParamValue, Rect, Result, abi};
use videobus_models::bench::Faults;
use videobus_models::judge::{Expected, Fields};
use videobus_models::{Card, Standard};
use videobus_pci::{Chip, Part};
pub use world::{Captured, Shared, Tally, World};

const TICK: Nanos = 40 * MILLISECOND;

/// A format that must be on offer just as it is.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub fourcc: [u8; 4],
    pub size: (u32, u32),
    pub field: Field,
    pub interval: Option<(u32, u32)>,
    pub crop: Option<Rect>,
}

impl Request {
    pub const SMALL: Self = Self::new(b"UYVY", (160, 120), Field::Interlaced);

    pub const fn new(fourcc: &[u8; 4], size: (u32, u32), field: Field) -> Self {
        Self { fourcc: *fourcc, size, field, interval: None, crop: None }
    }
}

/// What the whole picture from `source` looks like in a format.
pub fn expected(format: &Format, source: u8) -> Expected {
    let fields = match format.field {
        Field::Top => Fields::Top,
        Field::Bottom => Fields::Bottom,
        _ => Fields::Interlaced,
    };
    Expected::new(&format.fourcc, (format.width, format.height), fields, source)
}

pub struct Rig<C> {
    pub chip: C,
    pub parts: Vec<Part>,
    /// From an interrupt to its handler.
    pub latency: Nanos,
    shared: Shared,
    standard: u64,
    interrupted_at: Option<Nanos>,
    next_tick: Nanos,
}

impl<C: Chip<TestHost>> Rig<C> {
    /// Attaches, opens and selects NTSC on the first input, as the bus would.
    pub fn attach(card: Card, hints: &[(&'static str, i32)]) -> Result<Self> {
        let shared = Shared::new(World::new(card, C::DMA, hints));
        let (chip, parts) = C::new(TestHost(shared.clone()))?;
        let mut rig = Self {
            chip,
            parts,
            latency: 0,
            shared,
            standard: 0,
            interrupted_at: None,
            next_tick: 0,
        };
        rig.chip.set_in_use(true);
        rig.set_standard(Standard::Ntsc)?;
        rig.select("composite")?;
        Ok(rig)
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.shared.lock()
    }

    pub fn inject(&self, faults: Faults) {
        self.world().card.bench.faults = faults;
    }

    pub fn change(&mut self, change: impl FnOnce(&mut C) -> Result) -> Result {
        change(&mut self.chip)?;
        while !self.chip.settle()? {
            self.run_for(10 * MILLISECOND);
        }
        Ok(())
    }

    /// Of the sources too, which otherwise would follow a decoder that is set wrongly.
    pub fn set_standard(&mut self, standard: Standard) -> Result {
        self.world().card.bench.standard = Some(standard);
        let id = u64::from(match standard {
            Standard::Ntsc => abi::VID_STD_NTSC,
            Standard::Pal => abi::VID_STD_PAL,
            Standard::Secam => abi::VID_STD_SECAM,
        });
        self.standard = id;
        self.change(|chip| chip.set_standard(id))
    }

    fn find(&self, name: &str, index: impl Fn(&Part, Name) -> Option<usize>) -> (usize, u32) {
        let mut parts = self.parts.iter().enumerate();
        parts.find_map(|(at, part)| Some((at, index(part, Name::new(name))? as u32))).expect(name)
    }

    /// The part that has a port, and its index there.
    pub fn port(&self, name: &str) -> (usize, u32) {
        self.find(name, |part, name| part.spec.ports.iter().position(|port| port.name == name))
    }

    pub fn select(&mut self, name: &str) -> Result {
        let (part, port) = self.port(name);
        self.change(|chip| chip.select(part, port))
    }

    pub fn set(&mut self, name: &str, value: i32) -> Result {
        self.set_param(name, ParamValue { value, automatic: false })
    }

    pub fn set_param(&mut self, name: &str, value: ParamValue) -> Result {
        let (part, param) =
            self.find(name, |part, name| part.spec.params.iter().position(|p| p.name == name));
        self.change(|chip| chip.set_param(part, param, value))
    }

    /// What a stream offers under the current standard.
    pub fn modes(&self, stream: usize) -> Vec<picture::Mode> {
        let plan = &self.parts.last().unwrap().streams[stream];
        plan.modes.iter().for_each(|mode| mode.validate().unwrap());
        let modes = plan.modes.iter().map(|mode| picture::Mode::try_from(&mode.0).unwrap());
        modes.filter(|mode| mode.standards & self.standard != 0).collect()
    }

    /// The format that the core would choose.
    pub fn nearest(&self, stream: usize, request: Request) -> Format {
        let wish = FormatRequest {
            fourcc: u32::from_le_bytes(request.fourcc),
            width: request.size.0,
            height: request.size.1,
            field: request.field as u32,
            interval: request.interval.and_then(|(over, under)| Interval::new(over, under)),
            crop: request.crop,
            ..FormatRequest::default()
        };
        let format = picture::nearest(self.modes(stream).into_iter(), &wish).unwrap();
        Format::from(&abi::vid_format::from(&format))
    }

    /// Starts a stream whose reader has queued so many buffers, and queues each again at once.
    pub fn start_stream(&mut self, stream: usize, format: &Format, buffers: u32) -> Result {
        self.world().readers[stream] =
            Tally { queued: buffers, requeues: true, ..Tally::default() };
        self.chip.start(stream, Reader { shared: self.shared.clone(), stream }, format)
    }

    /// Starts the picture stream.
    #[track_caller]
    pub fn start(&mut self, request: Request, buffers: u32) -> Format {
        let format = self.nearest(0, request);
        let granted = (format.fourcc, (format.width, format.height), format.field);
        assert_eq!(granted, (request.fourcc, request.size, request.field));
        self.start_stream(0, &format, buffers).unwrap();
        format
    }

    #[track_caller]
    pub fn stop(&mut self, stream: usize) {
        self.chip.stop(stream);
        assert_eq!(self.world().readers[stream].lent, 0, "buffers are still on loan");
    }

    fn step(&mut self) {
        let mut world = self.shared.lock();
        world.scan_line();
        let (now, interrupts) = (world.now, world.card.interrupts());
        let mut is_ready = false;
        for reader in world.readers.iter_mut().filter(|reader| reader.queued > 0) {
            is_ready |= std::mem::take(&mut reader.is_starved);
        }
        drop(world);

        self.interrupted_at = self.interrupted_at.or(Some(now)).filter(|_| interrupts);
        if self.interrupted_at.take_if(|&mut since| now >= since + self.latency).is_some() {
            self.chip.interrupt();
        }
        if is_ready {
            self.chip.refill();
        }
        if now >= self.next_tick {
            self.next_tick = now + TICK;
            self.chip.tick();
        }
    }

    pub fn run_for(&mut self, time: Nanos) {
        let end = self.world().now + time;
        while self.world().now < end {
            self.step();
        }
    }

    /// The oldest frames of a stream that have not been taken yet.
    #[track_caller]
    pub fn take_from(&mut self, stream: usize, count: usize) -> Vec<Captured> {
        let end = self.world().now + (3000 + 1100 * count as u64) * MILLISECOND;
        while self.world().readers[stream].frames.len() < count {
            assert!(self.world().now < end, "no frame came");
            self.step();
        }
        self.world().readers[stream].frames.drain(..count).collect()
    }

    #[track_caller]
    pub fn take(&mut self, count: usize) -> Vec<Captured> {
        self.take_from(0, count)
    }

    /// Takes frames that must be sound, and returns the numbers that they show.
    #[track_caller]
    pub fn judge(&mut self, expected: &Expected, count: usize) -> Vec<u16> {
        let frames = self.take(count);
        assert!(frames.iter().all(|frame| !frame.damaged), "{expected}: a frame is flagged");
        frames.iter().map(|frame| expected.judge(&frame.bytes).unwrap()).collect()
    }
}

impl<C> Drop for Rig<C> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let bench = &self.shared.lock().card.bench;
            assert_eq!(bench.strays, 0, "stray DMA");
            assert_eq!(bench.misfits, 0, "RISC instructions that did not fit their lines");
        }
    }
}
