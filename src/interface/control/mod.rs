// SPDX-License-Identifier: BSD-2-Clause
//! `/dev/vbctl`: lists, creates and configures buses.

mod change;
mod query;

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use crate::base::abi::ioctl::*;
use crate::base::abi::{self, vb_placeholder, vb_status, with};
use crate::base::atomic::AtomicU64;
use crate::base::picture::FormatRequest;
use crate::base::platform::Platform;
use crate::base::settings::{Setting, Settings};
use crate::base::{Call, Errno, Result};
use crate::stream::{BusSpec, LiveBus, Stream};

/// A new bus's id and units.
pub(crate) type Created = (u32, [u32; 2]);

/// What this interface controls. Unless noted, calls may sleep.
pub(crate) trait Subject<P: Platform> {
    fn settings(&self) -> &Settings;
    fn set_setting(&self, setting: &Setting, value: u32) -> Result;
    /// Grows whenever a bus, a device or a node comes or goes. Never sleeps.
    fn generation(&self) -> u64;
    /// The number of buffers, and their bytes.
    fn memory_in_use(&self) -> Result<(usize, usize)>;
    /// The bus with the lowest id from `id` upwards.
    fn bus_from(&self, id: u32) -> Result<Arc<LiveBus<P>>>;
    /// The stream with the lowest unit from `unit` upwards.
    fn stream_from(&self, unit: u32) -> Result<Arc<Stream<P>>>;
    fn create_test_card(
        &self,
        spec: BusSpec,
        all_nodes: bool,
        unit: Option<u32>,
    ) -> Result<Created>;
    fn create_camera(
        &self,
        spec: BusSpec,
        format: &FormatRequest,
        unit: Option<u32>,
        is_like_v4l2loopback: bool,
    ) -> Result<Created>;
    fn set_colors(&self, caller: &P::Caller, bus: u32, preset: u32) -> Result;
    fn set_placeholder(&self, caller: &P::Caller, request: &vb_placeholder) -> Result;

    fn bus(&self, id: u32) -> Result<Arc<LiveBus<P>>> {
        self.bus_from(id).ok().filter(|bus| bus.id == id).ok_or(Errno::ENOENT)
    }
}

pub(crate) struct ControlFile {
    writable: bool,
    /// Relaxed: it publishes nothing.
    seen_generation: AtomicU64,
}

impl ControlFile {
    pub fn new<P: Platform>(system: &impl Subject<P>, writable: bool) -> Self {
        Self { writable, seen_generation: system.generation().into() }
    }

    /// Whether anything has come or gone since the last VBIOC_STATUS. Never sleeps.
    pub fn has_news<P: Platform>(&self, system: &impl Subject<P>) -> bool {
        self.seen_generation.load(Relaxed) != system.generation()
    }

    /// `None` for a command that is not this interface's.
    pub fn ioctl<P: Platform>(
        &self,
        system: &impl Subject<P>,
        call: &Call<'_, P>,
        command: u32,
        arg: &mut [u8],
    ) -> Option<Result> {
        Some(match command {
            VBIOC_STATUS => with(arg, |a| self.status(system, a)),
            VBIOC_BUS => with(arg, |a| query::bus(system, call, a)),
            VBIOC_DEVICE => with(arg, |a| query::device(system, a)),
            VBIOC_PORT => with(arg, |a| query::port(system, a)),
            VBIOC_PARAM => with(arg, |a| query::param(system, call, a)),
            VBIOC_NODE => with(arg, |a| query::node(system, call, a)),
            VBIOC_USER => with(arg, |a| query::user(system, call, a)),
            VBIOC_SETTING => with(arg, |a| query::setting(system, a)),

            VBIOC_SET_PARAM => self.change(arg, |a| change::param(system, call, a)),
            VBIOC_ROUTE => self.change(arg, |a| change::route(system, call, a)),
            VBIOC_CREATE => self.change(arg, |a| change::create(system, call, a)),
            VBIOC_DESTROY => self.change(arg, |a| change::destroy(system, call, *a)),
            VBIOC_SHARE => self.change(arg, |a| change::share(system, call, a)),
            VBIOC_CONVERT => self.change(arg, |a| change::convert(system, call, a)),
            VBIOC_COLORS => self.change(arg, |a| change::colors(system, call, a)),
            VBIOC_PLACEHOLDER => self.change(arg, |a| change::placeholder(system, call, a)),
            VBIOC_SET_SETTING => self.change(arg, |a| change::setting(system, call, a)),

            _ => return None,
        })
    }

    /// Serves a command that needs a descriptor open for writing.
    pub fn change<T: bytemuck::Pod>(
        &self,
        arg: &mut [u8],
        act: impl FnOnce(&mut T) -> Result,
    ) -> Result {
        Errno::EBADF.unless(self.writable)?;
        with(arg, act)
    }

    fn status<P: Platform>(&self, system: &impl Subject<P>, answer: &mut vb_status) -> Result {
        let (buffers, wired) = system.memory_in_use()?;
        let generation = system.generation();
        self.seen_generation.store(generation, Relaxed);
        let (version, buffers, wired_bytes) = (abi::VB_VERSION, buffers as u32, wired as u64);
        *answer = vb_status { version, buffers, generation, wired_bytes, ..abi::zeroed() };
        Ok(())
    }
}
