// SPDX-License-Identifier: BSD-2-Clause
//! Virtual cameras: a bus whose output stream feeds its capture stream.

mod filler;
mod key_frames;
mod knobs;
mod link;
mod placeholder;
mod timing;

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use link::Link;

use crate::base::abi;
use crate::base::picture::{self, Colorimetry, Format, FormatRequest, Mode, PIXEL_FORMATS};
use crate::base::platform::{Memory, Mutex, Platform, SleepLock, Timer};
use crate::base::settings::Settings;
use crate::base::{Errno, Result, fallible};
use crate::bus::{Device, DeviceSpec, ParamValue, Port, PortFlags, PortId};
use crate::stream::{
    Completion, Controller, Driver, DriverStream, LiveBus, Passing, Relay, StreamFlags, StreamSpec,
};

const DEFAULT_FOURCC: u32 = u32::from_le_bytes(*b"YUYV");
const DEFAULT_SIZE: (u32, u32) = (1280, 720);

pub(crate) struct Camera<P: Platform> {
    pub bus_id: u32,
    /// Held while a frame goes out, to keep them in order. Present once both sides have nodes.
    link: P::SleepLock<Option<Link<P>>>,
}

impl<P: Platform> Camera<P> {
    /// The lock's holders wait for nobody's memory, so this wait ends.
    fn with_link<T>(&self, action: impl FnOnce(&mut Link<P>) -> Result<T>) -> Result<T> {
        action(self.link.lock_uninterruptibly().as_mut().ok_or(Errno::EAGAIN)?)
    }

    /// `preset` is `VB_COLORS_*`.
    pub fn set_colors(&self, bus: &LiveBus<P>, caller: &P::Caller, preset: u32) -> Result {
        bus.require_owner(caller)?;
        let (colors, _config) = (Colorimetry::from_preset(preset)?, bus.configure()?);
        self.with_link(|link| {
            link.owners_colors = colors;
            link.announce();
            bus.colors.store(preset, Relaxed);
            Ok(())
        })
    }
}

impl<P: Platform> Device for Camera<P> {
    fn set_param(&self, param: u32, wanted: ParamValue) -> Result<ParamValue> {
        let value = self.with_link(|link| link.turn_knob(param, wanted.value))?;
        Ok(ParamValue { value, ..wanted })
    }
}

/// The camera is its output's controller.
impl<P: Platform> Controller<DriverStream<P>, Format> for Camera<P> {
    fn set_format(&self, format: &Format) -> Result {
        self.with_link(|link| link.set_source(format))
    }

    fn start(&self, _: &DriverStream<P>, _: &Format) -> Result {
        self.with_link(|link| {
            link.start();
            Ok(())
        })
    }

    fn stop(&self) {
        self.link.lock_uninterruptibly().iter_mut().for_each(Link::stop);
    }

    fn buffer_ready(&self, stream: &DriverStream<P>) {
        let Ok(feed) = stream.feed() else { return };
        let Some(link) = &mut *self.link.lock_uninterruptibly() else { return };
        // What is queued meanwhile goes out with its own call, so that this one ends.
        for loan in (0..abi::VID_MAX_BUFFERS).map_while(|_| feed.borrow()) {
            let copy = &|to: &P::Memory| to.copy_from(loan.buffer().memory(), loan.used());
            let frame = Passing { format: feed.format(), size: loan.used(), copy };
            let result = link.deliver(&frame, loan.timestamp(), &mut 0);
            loan.complete(Completion { used: 0, timestamp: None, damaged: result.is_err() });
        }
    }
}

impl<P: Platform> Relay<P> for Camera<P> {
    fn pass_on(&self, frame: &Passing<'_, P>, next: &mut usize) -> Result {
        self.link.lock()?.as_mut().ok_or(Errno::EBUSY)?.deliver(frame, None, next)
    }
}

struct CaptureSide<P: Platform> {
    camera: Arc<Camera<P>>,
    filler: P::Mutex<Option<P::Timer>>,
}

impl<P: Platform> Controller<DriverStream<P>, Format> for CaptureSide<P> {
    fn start(&self, stream: &DriverStream<P>, _: &Format) -> Result {
        let job = filler::GapFiller { camera: self.camera.clone(), readers: stream.feed()? };
        let filler = P::Timer::start(job)?;
        *self.filler.lock() = Some(filler);
        Ok(())
    }

    fn stop(&self) {
        let filler = self.filler.lock().take();
        drop(filler);
    }
}

/// What a new camera is to be like.
#[derive(Clone, Copy, Default)]
pub(crate) struct Plan {
    /// Zero members stand for the defaults.
    pub format: FormatRequest,
    /// That of the producer's side. The readers' is the next.
    pub unit: Option<u32>,
    pub is_like_v4l2loopback: bool,
}

/// Fills in the defaults. Unlike S_FMT it adjusts nothing, for the user has asked for just this.
pub(crate) fn initial_format(settings: &Settings, wanted: &FormatRequest) -> Result<Format> {
    let or = |value, default| if value == 0 { default } else { value };
    let (fourcc, width) = (or(wanted.fourcc, DEFAULT_FOURCC), or(wanted.width, DEFAULT_SIZE.0));
    let wanted =
        FormatRequest { fourcc, width, height: or(wanted.height, DEFAULT_SIZE.1), ..*wanted };
    let limits = (settings.max_width.get(), settings.max_height.get());
    let modes = PIXEL_FORMATS.iter().map(Mode::any);
    let format = picture::nearest(modes.filter_map(|m| m.within(limits.0, limits.1)), &wanted);
    let is_exact = |format: &Format| {
        (format.pixels.fourcc, format.width, format.height) == (fourcc, width, wanted.height)
            && wanted.interval.is_none_or(|interval| interval == format.interval)
    };
    format.filter(is_exact).ok_or(Errno::EINVAL)
}

#[inline(never)]
fn new_camera<P: Platform>(bus_id: u32) -> Result<Arc<Camera<P>>> {
    fallible::arc(Camera { bus_id, link: P::SleepLock::new(c"videobus delivery", None)? })
}

/// Also returns the units of the producer and capture sides.
pub(crate) fn build<P: Platform>(
    bus: &Arc<LiveBus<P>>,
    format: &Format,
    plan: &Plan,
) -> Result<(Arc<Camera<P>>, [u32; 2])> {
    bus.set_option(abi::VB_OPTION_V4L2LOOPBACK, plan.is_like_v4l2loopback);
    let camera = new_camera(bus.id)?;
    let ports = [PortFlags::INPUT, PortFlags::OUTPUT].map(|f| Port::new(abi::VID_PORT_BUFFER, f));
    let params = knobs::params(plan.is_like_v4l2loopback)?;
    let spec = DeviceSpec { params, ..DeviceSpec::with_ports("loopback", &ports)? };
    let device = bus.register(spec, camera.clone())?;

    let (initial, flags, unit) = (Some(*format), StreamFlags::empty(), plan.unit);
    let modes = fallible::collect(PIXEL_FORMATS.iter().map(|pixels| Ok(Mode::any(pixels))))?;
    let driver = Driver::new(DriverStream::new()?, camera.clone()).with_relay(camera.clone());
    let spec = StreamSpec { modes, initial, flags, unit };
    let output = bus.add_stream(PortId { device, index: 0 }, spec, driver)?;

    let filler = P::Mutex::new(c"videobus camera", None)?;
    let capture_side = fallible::arc(CaptureSide { camera: camera.clone(), filler })?;
    // With no modes of its own, it offers whatever the producer has set.
    let unit = unit.map(|unit| unit.saturating_add(1));
    let spec = StreamSpec { modes: Default::default(), initial, flags, unit };
    let driver = Driver::new(DriverStream::new()?, capture_side);
    let capture = bus.add_stream(PortId { device, index: 1 }, spec, driver)?;

    let units = [output.unit, capture.unit];
    let is_chosen = plan.format.fourcc != 0 || plan.format.width != 0;
    Link::install(&camera.link, output, capture, is_chosen)?;
    Ok((camera, units))
}
