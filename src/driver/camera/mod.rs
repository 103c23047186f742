// SPDX-License-Identifier: BSD-2-Clause
//! Virtual cameras: a bus whose output stream feeds its capture stream.

mod filler;
mod placeholder;

use alloc::sync::Arc;

use placeholder::Image;

use crate::base::abi::{self};
use crate::base::picture::{self, Format, FormatRequest, Mode, PIXEL_FORMATS};
use crate::base::platform::{Memory, Mutex, Nanos, Platform, SleepLock, Timer};
use crate::base::settings::Settings;
use crate::base::{Buffer, Errno, Result, fallible};
use crate::bus::{Device, DeviceSpec, Port, PortFlags, PortId};
use crate::stream::LiveBus;
use crate::stream::{
    Completion, Controller, Driver, DriverStream, Feed, Fill, FrameSource, Relay, Stream,
    StreamFlags, StreamSpec,
};

const DEFAULT_FOURCC: u32 = u32::from_le_bytes(*b"YUYV");
const DEFAULT_SIZE: (u32, u32) = (1280, 720);

struct Ends<P: Platform> {
    has_producer: bool,
    readers: Option<Feed<P>>,
    image: Option<Arc<Image<P>>>,
    /// The image in the readers' format.
    placeholder: Option<Arc<Buffer<P>>>,
}

pub(crate) struct Camera<P: Platform> {
    pub bus_id: u32,
    ends: P::Mutex<Ends<P>>,
    /// When the producer's last frame came. Held while a frame goes out, to keep them in order.
    last_frame: P::SleepLock<Option<Nanos>>,
}

impl<P: Platform> Device for Camera<P> {}

impl<P: Platform> Camera<P> {
    /// With no reader this copies nothing.
    fn deliver(
        &self,
        last_frame: &mut Option<Nanos>,
        format: &Format,
        size: usize,
        copy: FrameSource<'_, P>,
        next: &mut usize,
    ) -> Result {
        let (readers, now) = (self.ends.lock().readers.clone(), P::now());
        if let Some(readers) = readers {
            // The producer's other thread may have changed the format since this frame was checked.
            Errno::EBUSY.unless(readers.format().same_layout(format))?;
            readers.broadcast(&Fill::Frame { size, damaged: false, copy }, now, next)?;
        }
        *last_frame = Some(now);
        Ok(())
    }
}

struct ProducerSide<P: Platform> {
    camera: Arc<Camera<P>>,
    /// Filled in as soon as the capture side has its node.
    capture: P::Mutex<Option<Arc<Stream<P>>>>,
}

impl<P: Platform> Controller<DriverStream<P>, Format> for ProducerSide<P> {
    fn set_format(&self, format: &Format) -> Result {
        let capture = self.capture.lock().clone().ok_or(Errno::EAGAIN)?;
        Errno::EBUSY.unless(format.same_layout(&capture.format()) || !capture.has_queues())?;
        capture.commit_format(*format, 0);
        Ok(())
    }

    fn start(&self, _: &DriverStream<P>, _: &Format) -> Result {
        self.camera.ends.lock().has_producer = true;
        Ok(())
    }

    fn stop(&self) {
        self.camera.ends.lock().has_producer = false;
    }

    fn buffer_ready(&self, stream: &DriverStream<P>) {
        let Ok(feed) = stream.feed() else { return };
        let mut last_frame = self.camera.last_frame.lock_uninterruptibly();
        // What is queued meanwhile goes out with its own call, so that this one ends.
        for loan in (0..abi::VID_MAX_BUFFERS).map_while(|_| feed.borrow()) {
            let copy = |to: &P::Memory| to.copy_from(loan.buffer().memory(), loan.used());
            let result =
                self.camera.deliver(&mut last_frame, feed.format(), loan.used(), &copy, &mut 0);
            loan.complete(Completion { used: 0, timestamp: None, damaged: result.is_err() });
        }
    }
}

impl<P: Platform> Relay<P> for Camera<P> {
    fn pass_on(
        &self,
        format: &Format,
        size: usize,
        copy: FrameSource<'_, P>,
        next: &mut usize,
    ) -> Result {
        self.deliver(&mut *self.last_frame.lock()?, format, size, copy, next)
    }
}

struct CaptureSide<P: Platform> {
    camera: Arc<Camera<P>>,
    filler: P::Mutex<Option<P::Timer>>,
}

impl<P: Platform> Controller<DriverStream<P>, Format> for CaptureSide<P> {
    fn start(&self, stream: &DriverStream<P>, _: &Format) -> Result {
        let feed = stream.feed()?;
        let image = self.camera.ends.lock().image.clone();
        // Black is better than no camera, should there be no memory for the image.
        let placeholder = image.and_then(|image| image.render(feed.format()).ok().flatten());
        let mut ends = self.camera.ends.lock();
        (ends.readers, ends.placeholder) = (Some(feed.clone()), placeholder);
        drop(ends);
        let filler = P::Timer::start(filler::Filler::new(self.camera.clone(), feed));
        let filler = filler.inspect_err(|_| self.stop())?;
        *self.filler.lock() = Some(filler);
        Ok(())
    }

    fn stop(&self) {
        let filler = self.filler.lock().take();
        drop(filler);
        let mut ends = self.camera.ends.lock();
        (ends.readers, ends.placeholder) = (None, None);
    }
}

/// Every pixel format at every size.
fn modes() -> impl Iterator<Item = Mode> {
    PIXEL_FORMATS.iter().map(Mode::any)
}

/// Fills in the defaults. Unlike S_FMT it adjusts nothing, for the user has asked for just this.
pub(crate) fn initial_format(settings: &Settings, wanted: &FormatRequest) -> Result<Format> {
    let or = |value, default| if value == 0 { default } else { value };
    let (fourcc, width) = (or(wanted.fourcc, DEFAULT_FOURCC), or(wanted.width, DEFAULT_SIZE.0));
    let wanted =
        FormatRequest { fourcc, width, height: or(wanted.height, DEFAULT_SIZE.1), ..*wanted };
    let limits = (settings.max_width.get(), settings.max_height.get());
    let format = picture::nearest(modes().filter_map(|m| m.within(limits.0, limits.1)), &wanted);
    let is_exact = |format: &Format| {
        (format.pixels.fourcc, format.width, format.height) == (fourcc, width, wanted.height)
            && wanted.interval.is_none_or(|interval| interval == format.interval)
    };
    format.filter(is_exact).ok_or(Errno::EINVAL)
}

/// Also returns the units of the producer and capture sides.
pub(crate) fn build<P: Platform>(
    bus: &Arc<LiveBus<P>>,
    format: &Format,
) -> Result<(Arc<Camera<P>>, [u32; 2])> {
    let ends = Ends { has_producer: false, readers: None, image: None, placeholder: None };
    let camera = fallible::arc(Camera {
        bus_id: bus.id,
        ends: P::Mutex::new(c"videobus camera", ends)?,
        last_frame: P::SleepLock::new(c"videobus delivery", None)?,
    })?;
    let ports = [PortFlags::INPUT, PortFlags::OUTPUT].map(|f| Port::new(abi::VID_PORT_BUFFER, f));
    let device = bus.register(DeviceSpec::with_ports("loopback", &ports)?, camera.clone())?;

    let capture = P::Mutex::new(c"videobus camera", None)?;
    let producer_side = fallible::arc(ProducerSide { camera: camera.clone(), capture })?;
    let filler = P::Mutex::new(c"videobus camera", None)?;
    let capture_side = fallible::arc(CaptureSide { camera: camera.clone(), filler })?;

    let (initial, flags) = (Some(*format), StreamFlags::empty());
    let spec =
        StreamSpec { modes: fallible::collect(modes().map(Ok))?, initial, flags, unit: None };
    let driver =
        Driver::new(DriverStream::new()?, producer_side.clone()).with_relay(camera.clone());
    let producer = bus.add_stream(PortId { device, index: 0 }, spec, driver)?;
    // With no modes of its own, it offers whatever the producer has set.
    let spec = StreamSpec { modes: Default::default(), initial, flags, unit: None };
    let driver = Driver::new(DriverStream::new()?, capture_side);
    let capture = bus.add_stream(PortId { device, index: 1 }, spec, driver)?;
    let units = [producer.unit, capture.unit];
    *producer_side.capture.lock() = Some(capture);
    Ok((camera, units))
}
