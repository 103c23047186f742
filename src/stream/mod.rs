// SPDX-License-Identifier: BSD-2-Clause
//! A stream is a buffer port with its node: the queues of its users, and the paths of its frames.

mod assembler;
mod audience;
mod background;
mod buffers;
mod bulletin;
mod choices;
mod config;
mod conversion;
mod counters;
mod delivery;
mod driver;
mod driver_stream;
mod feed;
mod fifo;
mod fillers;
mod live_bus;
mod loan;
mod members;
mod negotiation;
mod note;
mod producers;
mod queue;
mod relay;
mod ring;
mod session;
mod sharing;
mod spares;
mod state;

use alloc::sync::Arc;
use alloc::vec::Vec;

pub use assembler::Assembler;
pub(crate) use config::{Config, ConfigGuard, Priority};
pub use counters::{Counters, NamedCounter};
pub(crate) use delivery::{Coding, FrameSource, Kept, Passing};
pub use driver::Driver;
pub use driver_stream::{DriverStream, Lent};
pub use feed::Feed;
pub(crate) use fillers::{Filler, Pace};
pub(crate) use live_bus::Registry;
pub use live_bus::{BusFlags, BusKind, BusSpec, LiveBus};
pub use loan::Loan;
pub(crate) use queue::{Access, BufferState, BufferStatus, Dequeued, FileId, MAP_STRIDE, Queue};
pub(crate) use relay::{Relay, WrittenFrame};
use session::StreamEntry;
pub(crate) use sharing::Client;
use state::State;
pub use videobus_driver::{Completion, Controller, Fault, Payload, Reason, Role, StreamFlags};

use crate::base::atomic::AtomicU32;
use crate::base::picture::{Format, Mode};
use crate::base::platform::{Mutex, MutexGuard, Notifier, Placement, Platform};
use crate::base::pool::Pool;
use crate::base::settings::Settings;
use crate::base::{Errno, Result, User, abi, fallible};
use crate::bus::{Port, PortFlags, PortId};

/// The most queues on one stream. All readers of a shared ring count as one.
const MAX_QUEUES: usize = 64;

pub struct StreamSpec {
    /// A stream with none follows another stream, which sets its format.
    pub modes: Vec<Mode>,
    /// `None` takes the first mode.
    pub initial: Option<Format>,
    pub flags: StreamFlags,
    /// The N of its `/dev/videoN`, if no other will do.
    pub unit: Option<u32>,
}

impl StreamSpec {
    pub fn new(modes: Vec<Mode>, flags: StreamFlags) -> Self {
        Self { modes, initial: None, flags, unit: None }
    }

    /// Checks the whole specification. Not inlined, since modes are large for a kernel stack.
    #[inline(never)]
    fn first_format<P: Platform>(
        &self,
        port: &Port,
        settings: &Settings,
        config: &Config<P>,
    ) -> Result<Format> {
        Errno::EINVAL
            .unless(port.is_buffer() && self.modes.len() <= abi::VID_MAX_MODES as usize)?;
        self.modes.iter().try_for_each(Mode::validate)?;
        let is_capture_only = |mode: &Mode| mode.pixels.is_capture_only();
        Errno::EINVAL.unless(!(port.is_source() && self.modes.iter().any(is_capture_only)))?;
        let first = || negotiation::initial_format(&self.modes, settings, config);
        let format = self.initial.map_or_else(first, Ok)?;
        let is_vbi = format.vbi.is_some();
        Errno::EINVAL.unless(self.modes.iter().all(|mode| mode.vbi.is_some() == is_vbi))?;
        Errno::EINVAL.unless(!(is_vbi && port.is_source())).map(|()| format)
    }
}

pub struct Stream<P: Platform> {
    pub(crate) bus: Arc<LiveBus<P>>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) pool: Arc<Pool<P>>,
    pub(crate) port: PortId,
    pub(crate) unit: u32,
    /// It carries the lines between pictures.
    pub(crate) is_vbi: bool,
    /// Frames go from a process to the bus.
    pub(crate) is_output: bool,
    /// The registry keeps a second reference, and so knows how long the stream counts.
    pub(crate) owner: Arc<User>,
    /// Relaxed: it is only shown to users.
    pub(crate) opens: AtomicU32,
    pub(crate) notifier: P::Notifier,
    pub(crate) spec: StreamSpec,
    placement: Placement,
    state: Arc<P::Mutex<State<P>>>,
}

type StateGuard<'a, P> = MutexGuard<'a, P, State<P>>;

impl<P: Platform> Stream<P> {
    /// Not inlined, since its formats would overfill its caller's frame on a kernel stack.
    #[inline(never)]
    pub(crate) fn new(
        bus: Arc<LiveBus<P>>,
        config: &Config<P>,
        id: PortId,
        spec: StreamSpec,
    ) -> Result<Arc<Self>> {
        let port = config.bus.port(id)?;
        let format = spec.first_format(port, &bus.settings, config)?;
        // Such memory is scarce, and a process has no DMA engine that could need it.
        let has_dma = bus.spec.kind != BusKind::Userland;
        fallible::arc(Self {
            owner: fallible::arc(bus.spec.owner)?,
            settings: bus.settings.clone(),
            pool: bus.pool.clone(),
            port: id,
            unit: abi::VB_NO_UNIT,
            is_vbi: format.vbi.is_some(),
            is_output: port.is_source(),
            opens: 0.into(),
            notifier: P::Notifier::new()?,
            placement: Placement {
                contiguous: has_dma && port.flags.contains(PortFlags::CONTIGUOUS),
                below_4g: has_dma && spec.flags.contains(StreamFlags::DMA32),
                watched: bus.spec.kind == BusKind::Camera && !port.is_source(),
            },
            bus,
            spec,
            state: State::<P>::locked(&format)?,
        })
    }

    pub(crate) fn role(&self) -> Role {
        Role { is_output: self.is_output, flags: self.spec.flags }
    }

    /// The N of its `/dev/videoN`, or `VB_UNIT_VBI` plus that of its `/dev/vbiN`.
    pub fn unit(&self) -> u32 {
        self.unit
    }

    pub fn format(&self) -> Format {
        self.state.lock().format
    }

    /// With the rate that the device has really taken, for telling users.
    pub(crate) fn actual_format(&self) -> Format {
        let state = self.state.lock();
        let mut format = state.format;
        format.interval = state.actual_interval.unwrap_or(format.interval);
        format
    }

    pub fn counters(&self) -> Counters {
        self.state.lock().counters
    }

    pub(crate) fn is_streaming(&self) -> bool {
        self.state.lock().streaming().next().is_some()
    }

    fn is_blanked(&self) -> bool {
        !self.is_output && self.bus.is_blanked()
    }

    pub(crate) fn is_gone(&self) -> bool {
        self.state.lock().gone
    }

    /// The bus's configuration, as long as this stream is part of it.
    pub(crate) fn configure(&self) -> Result<ConfigGuard<'_, P>> {
        let config = self.bus.configure()?;
        Errno::ENODEV.unless(!self.is_gone())?;
        Ok(config)
    }

    /// Sleeps until `ready` gives something. It runs under the stream's mutex.
    pub(crate) fn wait_for<T>(&self, mut ready: impl FnMut() -> Option<T>) -> Result<T> {
        let mut state = self.state.lock();
        loop {
            Errno::ENODEV.unless(!state.gone)?;
            if let Some(value) = ready() {
                return Ok(value);
            }
            P::Mutex::wait(&mut state, None)?;
        }
    }

    /// For a change made outside the stream's mutex.
    pub(crate) fn wake(&self) {
        self.unlock_and_wake(self.state.lock());
    }

    fn unlock_and_wake(&self, state: StateGuard<'_, P>) {
        state.remind_driver();
        drop(state);
        self.state.wake_all();
        self.notifier.notify();
    }
}
