// SPDX-License-Identifier: BSD-2-Clause
//! V4L2 on `/dev/videoN`. Nothing outside this folder sees a V4L2 struct.

mod buffers;
mod byte_stream;
mod controls;
mod dispatch;
mod events;
mod expectation;
mod extensions;
mod formats;
mod rates;
mod reading;
mod routing;
mod selection;
mod tuner;
mod vbi;
mod writing;

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use expectation::{Expectation, Expected};

use crate::base::abi::{self, v4l2_capability};
use crate::base::atomic::{AtomicBool, AtomicU32};
use crate::base::platform::{Mutex, Platform, SleepLock};
use crate::base::{Buffer, Call, Errno, Name, Readiness, Result, Text};
use crate::stream::ConfigGuard;
use crate::stream::{Access, Client, FileId, Priority, Stream};

/// The Linux release whose V4L2 this follows, as FreeBSD's v4l_compat does.
const API_VERSION: u32 = 5 << 16 | 17 << 8;

const PRIORITIES: [(u32, Priority); 3] = [
    (abi::V4L2_PRIORITY_BACKGROUND, Priority::Low),
    (abi::V4L2_PRIORITY_INTERACTIVE, Priority::Normal),
    (abi::V4L2_PRIORITY_RECORD, Priority::High),
];

fn priority_of(number: u32) -> Result<Priority> {
    PRIORITIES.iter().find(|entry| entry.0 == number).map(|entry| entry.1).ok_or(Errno::EINVAL)
}

pub(crate) struct VideoFile<P: Platform> {
    stream: Arc<Stream<P>>,
    id: FileId,
    writable: bool,
    /// Relaxed: `revoke` goes on to take every lock under which it matters.
    pub revoked: AtomicBool,
    /// Changes under the configuration lock.
    priority: AtomicU32,
    /// This and the next are relaxed: only the file's own calls change them, and publish nothing.
    has_requested_buffers: AtomicBool,
    /// `read()` has handed out part of a frame.
    mid_frame: AtomicBool,
    expected: P::Mutex<Expectation>,
    events: P::Mutex<events::Subscriptions>,
    /// Also keeps reads and writes on this file apart.
    cursor: P::SleepLock<Cursor<P>>,
}

/// The frame that a `read()` or `write()` has left unfinished.
enum Cursor<P: Platform> {
    None,
    Reading(reading::Position<P>),
    Writing(byte_stream::Unfinished<P>),
}

impl<P: Platform> VideoFile<P> {
    pub fn open(stream: Arc<Stream<P>>, id: FileId, writable: bool) -> Result<Self> {
        let expected = P::Mutex::new(c"videobus format", Expectation::NONE)?;
        let events = P::Mutex::new(c"videobus events", Default::default())?;
        let cursor = P::SleepLock::new(c"videobus io", Cursor::None)?;
        stream.configure()?.open()?;
        stream.opens.fetch_add(1, Relaxed);
        Ok(Self {
            stream,
            id,
            writable,
            revoked: false.into(),
            priority: abi::V4L2_PRIORITY_DEFAULT.into(),
            has_requested_buffers: false.into(),
            mid_frame: false.into(),
            expected,
            events,
            cursor,
        })
    }

    pub fn notifier(&self) -> &P::Notifier {
        &self.stream.notifier
    }

    pub fn buffer_to_map(&self, offset: u64) -> Result<Arc<Buffer<P>>> {
        self.stream.buffer_to_map(self.id, offset)
    }

    pub fn readiness(&self, wanted: Readiness) -> Readiness {
        let (direction, without_queue) = match self.stream.is_output {
            true => (Readiness::WRITABLE, Readiness::WRITABLE),
            false => (Readiness::READABLE, Readiness::ERROR),
        };
        let mut ready = match self.stream.readiness(self.id) {
            Err(Errno::ENODEV) => return Readiness::ERROR | Readiness::GONE | Readiness::EVENT,
            frames if wanted.contains(direction) => frames.unwrap_or(without_queue),
            _ => Readiness::empty(),
        };
        if self.mid_frame.load(Relaxed) {
            ready |= Readiness::READABLE;
        }
        if wanted.contains(Readiness::EVENT) && self.events.lock().pending() > 0 {
            ready |= Readiness::EVENT;
        }
        ready
    }

    fn client<'a>(&'a self, call: &Call<'a, P>) -> Client<'a, P> {
        Client { file: self.id, revoked: &self.revoked, caller: call.caller }
    }

    fn buffer_type(&self) -> u32 {
        match self.stream.is_output {
            true => abi::V4L2_BUF_TYPE_VIDEO_OUTPUT,
            false if self.stream.is_vbi => abi::V4L2_BUF_TYPE_VBI_CAPTURE,
            false => abi::V4L2_BUF_TYPE_VIDEO_CAPTURE,
        }
    }

    fn check_type(&self, buffer_type: u32) -> Result {
        Errno::EINVAL.unless(buffer_type == self.buffer_type())
    }

    /// For the calls with which programs start, so that one on the wrong node hears of the right one.
    fn check_direction(&self, call: &Call<'_, P>, buffer_type: u32) -> Result {
        let is_known = matches!(
            buffer_type,
            abi::V4L2_BUF_TYPE_VIDEO_CAPTURE | abi::V4L2_BUF_TYPE_VIDEO_OUTPUT
        );
        let explained = |error| if is_known { self.stream.misdirected(call.caller) } else { error };
        self.check_type(buffer_type).map_err(explained)
    }

    /// The configuration, for a call that a file of higher priority can forbid.
    fn configure_with_priority(&self) -> Result<ConfigGuard<'_, P>> {
        let config = self.stream.configure()?;
        Errno::ENODEV.unless(!self.revoked.load(Relaxed))?;
        config.check_priority(self.priority()).map(|()| config)
    }

    fn priority(&self) -> Priority {
        priority_of(self.priority.load(Relaxed)).unwrap_or(Priority::Normal)
    }

    fn highest_priority(&self) -> Result<u32> {
        let highest = self.stream.configure()?.highest_priority();
        PRIORITIES.iter().find(|entry| entry.1 == highest).map(|entry| entry.0).ok_or(Errno::EINVAL)
    }

    fn set_priority(&self, number: u32) -> Result {
        let mut config = self.configure_with_priority()?;
        config.change_priority(self.priority(), priority_of(number)?);
        self.priority.store(number, Relaxed);
        Ok(())
    }

    fn query_capabilities(&self, answer: &mut v4l2_capability) -> Result {
        let config = self.stream.configure()?;
        let direction = match self.stream.is_output {
            true => abi::V4L2_CAP_VIDEO_OUTPUT,
            false if self.stream.is_vbi => abi::V4L2_CAP_VBI_CAPTURE | tuner::capabilities(&config),
            false => abi::V4L2_CAP_VIDEO_CAPTURE | tuner::capabilities(&config),
        };
        let device_caps = direction
            | abi::V4L2_CAP_STREAMING
            | abi::V4L2_CAP_READWRITE
            | abi::V4L2_CAP_EXT_PIX_FORMAT;
        // Firefox tells nodes apart by this, and matches prefixes: the unit must always fit.
        let spec = &self.stream.bus.spec;
        let place = Text::<28>::new(spec.location.bytes()).or(Text::new("platform:videobus"));
        // Programs find the VBI node of a card by its having the same one.
        let pictures = config.streams.iter().map(|entry| &entry.stream).find(|s| !s.is_vbi);
        let unit = pictures.filter(|_| self.stream.is_vbi).unwrap_or(&self.stream).unit;
        let unit = Name::format(format_args!("-{unit:03}"));
        let is_disguised = self.stream.bus.has_option(abi::VB_OPTION_V4L2LOOPBACK);
        *answer = v4l2_capability {
            driver: Text::new(if is_disguised { "v4l2 loopback" } else { "videobus" }).to_array(),
            card: spec.name.to_array(),
            bus_info: Name::new(place.bytes()).and(unit.bytes()).to_array(),
            version: API_VERSION,
            capabilities: device_caps | abi::V4L2_CAP_DEVICE_CAPS,
            device_caps,
            ..abi::zeroed()
        };
        Ok(())
    }

    pub fn revoke(&self) {
        self.revoked.store(true, Relaxed);
        let mut config = self.give_up_queue();
        config.change_priority(self.priority(), Priority::Low);
        self.priority.store(abi::V4L2_PRIORITY_BACKGROUND, Relaxed);
        self.stream.wake();
    }

    /// Afterwards no frame reaches a buffer that the file has mapped.
    fn give_up_queue(&self) -> ConfigGuard<'_, P> {
        let stream = &self.stream;
        // Under the lock, so that it sees what a call under way is making.
        let mut config = stream.bus.configure_uninterruptibly();
        let Some(access) = stream.access_of(self.id) else { return config };
        let is_writer = access == Access::Copy && stream.is_output;
        match access {
            Access::Ring => stream.free_queue(&mut config, self.id),
            _ if is_writer => {}
            _ => stream.stream_off(&mut config, self.id),
        }
        drop(config);
        match access {
            Access::Ring => stream.settle_rings(),
            _ if is_writer => stream.drain(self.id),
            _ => stream.settle(self.id),
        }
        let mut config = stream.bus.configure_uninterruptibly();
        if stream.access_of(self.id).is_some() {
            stream.free_queue(&mut config, self.id);
        }
        config
    }
}

impl<P: Platform> Drop for VideoFile<P> {
    fn drop(&mut self) {
        self.drop_cursor();
        let mut config = self.give_up_queue();
        self.stream.forget_producer(&config, self.id);
        config.close(self.priority());
        self.stream.opens.fetch_sub(1, Relaxed);
    }
}
