// SPDX-License-Identifier: BSD-2-Clause
//! A stream is a buffer port with its node: the queues of its users, and the paths of its frames.

mod assembler;
mod blanker;
mod buffers;
mod counters;
mod feed;
mod fifo;
mod flow;
mod ledger;
mod loan;
mod negotiation;
mod queue;
mod ring;
mod session;
mod sharing;

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::AtomicU32;

pub use assembler::Assembler;
pub use counters::{Counters, NamedCounter};
pub use feed::Feed;
pub(crate) use feed::Fill;
use flow::Flow;
pub use ledger::Ledger;
pub use loan::Loan;
pub(crate) use queue::{Access, BufferState, BufferStatus, Dequeued, FileId, MAP_STRIDE, Queue};
pub(crate) use session::Attachment;
pub(crate) use sharing::Client;
pub use videobus_driver::{Completion, Fault, Payload, Role, StreamFlags};

use crate::abi::node::NodeKind;
use crate::bus::{Bus, BusKind, Config, ConfigGuard, PortFlags, PortId};
use crate::picture::{Format, Mode};
use crate::platform::{Mutex, MutexGuard, Notifier, Placement, Platform};
use crate::{Errno, Result, abi};

/// The most queues on one stream. All readers of a shared ring count as one.
const MAX_QUEUES: usize = 64;

pub struct StreamSpec {
    /// A stream with none follows another stream, which sets its format.
    pub modes: Vec<Mode>,
    /// `None` takes the first mode.
    pub initial: Option<Format>,
    pub flags: StreamFlags,
}

/// Copies a frame that a process is writing into the given memory.
pub type FrameSource<'a, P> = &'a dyn Fn(&<P as Platform>::Memory) -> Result;

/// The driver of a stream. Unless noted, callbacks run like those of [`crate::bus::Device`].
pub trait Controller<P: Platform>: Send + Sync {
    /// The stream has its node. This comes before any other callback.
    fn published(&self, _unit: u32) {}

    /// A chance to prepare for, or to refuse, a new format or rate.
    fn set_format(&self, _format: &Format) -> Result {
        Ok(())
    }

    /// The first user has started. Frames move through `feed` until `stop`.
    fn start(&self, feed: Feed<P>) -> Result;

    /// Must end all DMA and drop every loan.
    fn stop(&self);

    /// [`Feed::borrow`] has failed, and may now succeed; or an output has a new frame. This comes from a user's thread with no
    /// lock held, perhaps from several at once, between the return of `start` and `stop`.
    fn buffer_ready(&self) {}

    /// Lets an output take a `write()` without a buffer in between. `None` declines.
    fn write_through(&self, _: &Format, _size: usize, _: FrameSource<'_, P>) -> Option<Result> {
        None
    }
}

pub struct Stream<P: Platform> {
    pub(crate) bus: Arc<Bus<P>>,
    pub(crate) port: PortId,
    pub(crate) unit: u32,
    /// That of its `/dev/bktrN` or `/dev/meteorN`.
    pub(crate) classic_unit: Option<u32>,
    /// It carries the lines between pictures.
    pub(crate) is_vbi: bool,
    /// Frames go from a process to the bus.
    pub(crate) is_output: bool,
    /// The registry keeps a second reference, and so knows how long the stream counts.
    pub(crate) owner: Arc<u32>,
    pub(crate) opens: AtomicU32,
    pub(crate) notifier: P::Notifier,
    spec: StreamSpec,
    placement: Placement,
    flow: P::Mutex<Flow<P>>,
}

type FlowGuard<'a, P> = MutexGuard<'a, P, Flow<P>>;

impl<P: Platform> Stream<P> {
    /// Not inlined, since its formats would overfill its caller's frame on a kernel stack.
    #[inline(never)]
    pub(crate) fn new(
        bus: Arc<Bus<P>>,
        config: &Config<P>,
        id: PortId,
        spec: StreamSpec,
    ) -> Result<Self> {
        let port = config.port(id)?;
        Errno::EINVAL
            .unless(port.is_buffer() && spec.modes.len() <= abi::VID_MAX_MODES as usize)?;
        spec.modes.iter().try_for_each(Mode::validate)?;
        let first = || negotiation::initial_format(&spec.modes, &bus, config);
        let format = spec.initial.map_or_else(first, Ok)?;
        let is_vbi = format.vbi.is_some();
        let classic = spec.flags & (StreamFlags::BKTR | StreamFlags::METEOR);
        Errno::EINVAL.unless(
            spec.modes.iter().all(|mode| mode.vbi.is_some() == is_vbi)
                && classic.iter().count() + usize::from(is_vbi) + usize::from(port.is_source()) < 2,
        )?;
        // Such memory is scarce, and a process has no DMA engine that could need it.
        let has_dma = bus.spec.kind != BusKind::Userland;
        Ok(Self {
            owner: crate::fallible::arc(bus.spec.owner)?,
            bus,
            port: id,
            unit: abi::VB_NO_UNIT,
            classic_unit: None,
            is_vbi,
            is_output: port.is_source(),
            opens: 0.into(),
            notifier: P::Notifier::new()?,
            placement: Placement {
                contiguous: has_dma && port.flags.contains(PortFlags::CONTIGUOUS),
                below_4g: has_dma && spec.flags.contains(StreamFlags::DMA32),
            },
            spec,
            flow: P::Mutex::new(c"videobus flow", Flow::new(format)?)?,
        })
    }

    pub(crate) fn classic_kind(&self) -> Option<NodeKind> {
        let has = |flag, kind| self.spec.flags.contains(flag).then_some(kind);
        has(StreamFlags::BKTR, NodeKind::Bktr).or(has(StreamFlags::METEOR, NodeKind::Meteor))
    }

    /// The N of its `/dev/videoN`, or `VB_UNIT_VBI` plus that of its `/dev/vbiN`.
    pub fn unit(&self) -> u32 {
        self.unit
    }

    pub fn format(&self) -> Format {
        self.flow.lock().format
    }

    pub fn counters(&self) -> Counters {
        self.flow.lock().counters
    }

    pub(crate) fn is_streaming(&self) -> bool {
        self.flow.lock().audience().next().is_some()
    }

    pub(crate) fn is_gone(&self) -> bool {
        self.flow.lock().gone
    }

    /// The bus's configuration, as long as this stream is part of it.
    pub(crate) fn configure(&self) -> Result<ConfigGuard<'_, P>> {
        let config = self.bus.configure()?;
        Errno::ENODEV.unless(!self.is_gone())?;
        Ok(config)
    }

    /// Sleeps until `ready` gives something. It runs under the stream's mutex.
    pub(crate) fn wait_for<T>(&self, mut ready: impl FnMut() -> Option<T>) -> Result<T> {
        let mut flow = self.flow.lock();
        loop {
            Errno::ENODEV.unless(!flow.gone)?;
            if let Some(value) = ready() {
                return Ok(value);
            }
            P::Mutex::wait(&mut flow, None)?;
        }
    }

    /// For a change made outside the stream's mutex.
    pub(crate) fn wake(&self) {
        self.unlock_and_wake(self.flow.lock());
    }

    fn unlock_and_wake(&self, flow: FlowGuard<'_, P>) {
        drop(flow);
        self.flow.wake_all();
        self.notifier.notify();
    }
}
