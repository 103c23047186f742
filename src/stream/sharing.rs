// SPDX-License-Identifier: BSD-2-Clause
//! Who may use a stream that somebody else is using.

use core::sync::atomic::Ordering::Relaxed;

use super::Config;
use super::note::Note;
use super::{Access, FileId, Stream};
use crate::base::abi::{self, vb_user};
use crate::base::atomic::AtomicBool;
use crate::base::platform::{Caller, Identity, Mutex, Platform};
use crate::base::{Errno, Result, User};

/// An open file, and the thread that is using it now.
pub(crate) struct Client<'a, P: Platform> {
    pub file: FileId,
    /// Set before the file's queue is freed, so that a call under way cannot make another.
    /// The configuration lock orders it.
    pub revoked: &'a AtomicBool,
    pub caller: &'a P::Caller,
}

impl<P: Platform> Config<P> {
    /// Somebody who reads from this bus, and keeps `user` out.
    fn foreign_reader(&self, user: User) -> Option<Identity> {
        let streams = self.streams.iter().map(|entry| &entry.stream);
        let mut private =
            streams.filter(|stream| !stream.is_output && !stream.bus.shares_with_all());
        private.find_map(|stream| stream.holder(None, |process, _| process.user != user))
    }

    /// Nobody changes the picture that another user is watching.
    pub fn admit_change(&self, caller: &P::Caller) -> Result {
        Errno::EBUSY.unless(self.foreign_reader(caller.identity().user).is_none())
    }
}

impl<P: Platform> Stream<P> {
    pub(crate) fn has_queues(&self) -> bool {
        self.state.lock().queues().next().is_some()
    }

    /// The first holder of buffers, other than `besides`, that `matches` accepts.
    pub(crate) fn holder(
        &self,
        besides: Option<FileId>,
        matches: impl Fn(&Identity, Access) -> bool,
    ) -> Option<Identity> {
        let state = self.state.lock();
        state.all().find_map(|owned| {
            let others = owned.users().filter(|&(file, _)| Some(file) != besides);
            others.map(|(_, user)| user).find(|user| matches(user, owned.queue.access))
        })
    }

    /// Whether the client's process holds buffers through another descriptor.
    pub(crate) fn has_twin(&self, client: &Client<'_, P>) -> bool {
        let pid = client.caller.identity().pid;
        let is_twin = |user: &Identity, access| user.pid == pid && access != Access::Ring;
        self.holder(Some(client.file), is_twin).is_some()
    }

    /// Fails unless the client may hold buffers beside those who do already.
    pub(crate) fn admit(&self, config: &Config<P>, client: &Client<'_, P>, ring: bool) -> Result {
        Errno::ENODEV.unless(!client.revoked.load(Relaxed))?;
        // Programs rely on this refusal, and need no explanation.
        Errno::EBUSY.unless(ring || !self.has_twin(client))?;

        let refuse = |reason, rival| {
            Err(self.refuse_with(client.caller, Errno::EBUSY, Note::naming(reason, rival)))
        };
        if self.is_output {
            if let Some(producer) = self.holder(Some(client.file), |_, _| true) {
                return refuse(format_args!("it has a producer: "), producer);
            }
            // A producer that was there before the reader goes on.
            let has_started = self.with_queue(client.file, |q| Ok(q.streaming)).unwrap_or(false);
            if has_started || self.bus.require_owner(client.caller).is_ok() {
                return Ok(());
            }
        }
        let reader = config.foreign_reader(client.caller.identity().user);
        reader.map_or(Ok(()), |reader| refuse(format_args!("another user is watching: "), reader))
    }

    /// A caller in a jail learns only of that jail's processes.
    pub(crate) fn describe_user(&self, index: u32, caller: &P::Caller) -> Option<vb_user> {
        let viewer = caller.identity().user;
        let state = self.state.lock();
        let all = state.all().flat_map(|o| o.users().map(move |(_, process)| (&o.queue, process)));
        let (queue, process) =
            all.filter(|(_, process)| viewer.reaches(process.user)).nth(index as usize)?;
        let mut described = vb_user {
            unit: self.unit,
            index,
            uid: process.user.uid,
            jail: viewer.view_of_jail(process.user),
            access: queue.access.to_abi(),
            streaming: queue.streaming.into(),
            frames: queue.frames,
            drops: queue.drops,
            ..abi::zeroed()
        };
        drop(state);
        if caller.may_see(&process) {
            (described.pid, described.command) = (process.pid, process.command.to_array());
        }
        Some(described)
    }
}
