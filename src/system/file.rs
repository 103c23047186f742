// SPDX-License-Identifier: BSD-2-Clause
//! An open file: what a platform calls for each system call.

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use super::Videobus;
use super::control_node::ControlNode;
use super::registry::OpenTicket;
use crate::base::abi::i386;
use crate::base::abi::node::NodeKind;
use crate::base::platform::{Caller, Platform};
use crate::base::{Buffer, Call, Errno, Readiness, Result, Span};
use crate::interface::classic::ClassicFile;
use crate::interface::v4l2::VideoFile;

enum Kind<P: Platform> {
    Video(VideoFile<P>),
    Classic(ClassicFile<P>),
    Control(ControlNode<P>),
}

/// Calls may come from several threads at once and, unless noted, may sleep. Dropping it closes it.
pub struct File<P: Platform> {
    kind: Kind<P>,
    _ticket: OpenTicket<P>,
}

impl<P: Platform> File<P> {
    /// Opens the node that was published as `unit`. The platform has checked its permissions.
    pub fn open_node(
        system: &Arc<Videobus<P>>,
        caller: &P::Caller,
        unit: u32,
        writable: bool,
    ) -> Result<Self> {
        let kind = NodeKind::of(unit).ok_or(Errno::ENODEV)?;
        let ticket = system.count_open(caller.identity().user)?;
        let classic = |unit| {
            let (stream, channel) = system.classic_stream(unit)?;
            ClassicFile::open(stream, channel, ticket.id, kind, caller)
        };
        let kind = match kind {
            NodeKind::Video | NodeKind::Vbi => {
                let stream = system.stream(unit).map_err(|_| Errno::ENODEV)?;
                Kind::Video(VideoFile::open(stream, ticket.id, writable)?)
            }
            NodeKind::Tuner => Kind::Classic(classic(NodeKind::Bktr.beside(unit))?),
            NodeKind::Bktr | NodeKind::Meteor => Kind::Classic(classic(unit)?),
        };
        Ok(Self { kind, _ticket: ticket })
    }

    /// Opens `/dev/vbctl`.
    pub fn open_control(
        system: &Arc<Videobus<P>>,
        caller: &P::Caller,
        writable: bool,
    ) -> Result<Self> {
        let ticket = system.count_open(caller.identity().user)?;
        Ok(Self { kind: Kind::Control(ControlNode::open(system, writable)?), _ticket: ticket })
    }

    /// `argument` has the size that `command` encodes, and is zero unless that copies it in.
    pub fn ioctl(&self, call: &Call<'_, P>, command: u32, argument: &mut [u8]) -> Result {
        self.unless_revoked(|| match self.native_ioctl(call, command, argument) {
            // Where a 32-bit program's argument differs so does its command, so others pay nothing.
            Err(Errno::ENOTTY) => self.ioctl_32(call, command, argument),
            result => result,
        })
    }

    #[cold]
    #[inline(never)]
    fn ioctl_32(&self, call: &Call<'_, P>, command: u32, argument: &mut [u8]) -> Result {
        Errno::ENOTTY.unless(call.caller.is_32_bit())?;
        i386::translate(command, argument, |command, wide| self.native_ioctl(call, command, wide))
    }

    #[inline]
    fn native_ioctl(&self, call: &Call<'_, P>, command: u32, argument: &mut [u8]) -> Result {
        match &self.kind {
            Kind::Video(file) => file.ioctl(call, command, argument),
            Kind::Classic(file) => file.ioctl(call, command, argument),
            Kind::Control(file) => file.ioctl(call, command, argument),
        }
    }

    pub fn read(&self, call: &Call<'_, P>, to: &[Span]) -> Result<usize> {
        self.unless_revoked(|| match &self.kind {
            Kind::Classic(file) => file.read(call, to),
            _ => self.video()?.read(call, to),
        })
    }

    pub fn write(&self, call: &Call<'_, P>, from: &[Span]) -> Result<usize> {
        self.unless_revoked(|| self.video()?.write(call, from))
    }

    /// The buffer to map, from its start, for a shared mapping of `size` bytes at `offset`.
    pub fn map(&self, offset: u64, size: usize) -> Result<Arc<Buffer<P>>> {
        let buffer = self.unless_revoked(|| match &self.kind {
            Kind::Video(file) => file.buffer_to_map(offset),
            Kind::Classic(file) => file.buffer_to_map(offset),
            Kind::Control(file) => file.buffer_to_map(offset),
        })?;
        Errno::EINVAL.unless((1..=buffer.wired()).contains(&size))?;
        Ok(buffer)
    }

    /// Comes before a poll, or when a kevent is added: an idle reader starts to capture.
    pub fn prepare_to_poll(&self, caller: &P::Caller, wanted: Readiness) {
        match (&self.kind, wanted.contains(Readiness::READABLE)) {
            (Kind::Video(file), true) => file.prepare_to_read(caller),
            (Kind::Classic(file), true) => file.prepare_to_read(caller),
            _ => {}
        }
    }

    /// Those of `wanted` that hold, with `ERROR` and `GONE`. Never sleeps.
    pub fn readiness(&self, wanted: Readiness) -> Readiness {
        let ready = match &self.kind {
            Kind::Video(file) => file.readiness(wanted),
            Kind::Classic(file) => file.readiness(),
            Kind::Control(file) => file.readiness(wanted),
        };
        let gone = Readiness::ERROR | Readiness::GONE | Readiness::EVENT;
        let ready = if self.is_revoked() { gone } else { ready };
        ready & (wanted | Readiness::ERROR | Readiness::GONE)
    }

    /// Fires whenever the readiness may have changed. It stays the same, and files may share one.
    pub fn notifier(&self) -> &P::Notifier {
        match &self.kind {
            Kind::Video(file) => file.notifier(),
            Kind::Classic(file) => file.notifier(),
            Kind::Control(file) => file.notifier(),
        }
    }

    /// Whether the notifier is this file's alone, and so can carry its SIGIO.
    pub fn can_signal(&self) -> bool {
        matches!(self.kind, Kind::Control(_))
    }

    /// Ends the file's access, as if its device had been removed. It still has to be closed.
    pub fn revoke(&self) {
        match &self.kind {
            Kind::Video(file) => file.revoke(),
            Kind::Classic(file) => file.revoke(),
            Kind::Control(file) => file.revoke(),
        }
    }

    fn is_revoked(&self) -> bool {
        match &self.kind {
            Kind::Video(file) => file.revoked.load(Relaxed),
            Kind::Classic(file) => file.revoked.load(Relaxed),
            Kind::Control(file) => file.revoked.load(Relaxed),
        }
    }

    /// A call that loses its queue halfway gives ENODEV too.
    #[inline(always)]
    fn unless_revoked<T>(&self, call: impl FnOnce() -> Result<T>) -> Result<T> {
        Errno::ENODEV.unless(!self.is_revoked())?;
        call().map_err(|error| if self.is_revoked() { Errno::ENODEV } else { error })
    }

    fn video(&self) -> Result<&VideoFile<P>> {
        match &self.kind {
            Kind::Video(file) => Ok(file),
            Kind::Classic(_) | Kind::Control(_) => Err(Errno::EINVAL),
        }
    }
}
