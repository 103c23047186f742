// SPDX-License-Identifier: BSD-2-Clause
//! Who may use a stream that somebody else is using.

use core::fmt;

use super::Config;
use super::{Access, FileId, Stream};
use crate::base::abi::node::node_name;
use crate::base::abi::{self, vb_user};
use crate::base::platform::{Caller, Identity, Mutex, Platform};
use crate::base::{Errno, Result, Text};

/// An open file, and the thread that is using it now.
pub(crate) struct Client<'a, P: Platform> {
    pub file: FileId,
    pub caller: &'a P::Caller,
}

impl<P: Platform> Config<P> {
    /// Somebody who reads from this bus, and keeps user `uid` out.
    fn foreign_reader(&self, uid: u32) -> Option<Identity> {
        let streams = self.streams.iter().map(|entry| &entry.stream);
        let mut private =
            streams.filter(|stream| !stream.is_output && !stream.bus.shares_with_all());
        private.find_map(|stream| stream.holder(None, |user, _| user.uid != uid))
    }

    /// Nobody changes the picture that another user is watching.
    pub fn admit_change(&self, caller: &P::Caller) -> Result {
        Errno::EBUSY.unless(self.foreign_reader(caller.identity().uid).is_none())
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
        // Programs rely on this refusal, and need no explanation.
        Errno::EBUSY.unless(ring || !self.has_twin(client))?;

        let (rival, reason) = match self.is_output {
            true => (self.holder(Some(client.file), |_, _| true), "it has a producer"),
            false => {
                (config.foreign_reader(client.caller.identity().uid), "another user is watching")
            }
        };
        let Some(rival) = rival else { return Ok(()) };
        let rival = Who::new::<P>(rival, client.caller);
        Err(self.refuse(client.caller, Errno::EBUSY, format_args!("{reason}: {rival}")))
    }

    /// An errno cannot say why, so the reason goes to the caller's terminal and to
    /// `videobusctl list`. Only a new reason is printed, for programs retry.
    pub(crate) fn refuse(
        &self,
        caller: &P::Caller,
        error: Errno,
        why: fmt::Arguments<'_>,
    ) -> Errno {
        let (note, pid) = (Text::format(why), caller.identity().pid);
        let mut state = self.state.lock();
        let is_new = (state.note, state.note_for) != (note, pid);
        (state.note, state.note_for) = (note, pid);
        drop(state);
        if is_new {
            caller.tell(format_args!("videobus: /dev/{}: {note}", node_name(self.unit)));
        }
        error
    }

    pub(crate) fn note(&self) -> Text<{ abi::VB_NOTE_SIZE as usize }> {
        self.state.lock().note
    }

    pub(crate) fn describe_user(&self, index: u32, caller: &P::Caller) -> Option<vb_user> {
        let state = self.state.lock();
        let users = state.all().flat_map(|o| o.users().map(move |(_, user)| (&o.queue, user)));
        let (queue, user) = { users }.nth(index as usize)?;
        let mut described = vb_user {
            unit: self.unit,
            index,
            uid: user.uid,
            access: queue.access.to_abi(),
            streaming: queue.streaming.into(),
            frames: queue.frames,
            drops: queue.drops,
            ..abi::zeroed()
        };
        drop(state);
        if caller.may_see(user.pid) {
            (described.pid, described.command) = (user.pid, user.command.to_array());
        }
        Some(described)
    }
}

/// Names a process in a message that anybody in group video can read.
pub(super) struct Who(Option<Identity>);

impl Who {
    pub fn new<P: Platform>(user: Identity, reader: &P::Caller) -> Self {
        Self(Some(user).filter(|user| reader.may_see(user.pid)))
    }
}

impl fmt::Display for Who {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(user) => write!(out, "{} (pid {})", user.command, user.pid),
            None => out.write_str("another process"),
        }
    }
}
