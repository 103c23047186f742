// SPDX-License-Identifier: BSD-2-Clause
//! Who may use a stream that somebody else is using.

use core::fmt;

use super::{Access, FileId, Queue, Stream};
use crate::abi::{self, vb_user};
use crate::bus::Config;
use crate::platform::{Caller, Identity, Mutex, Platform};
use crate::{Errno, Result, Text};

/// An open file, and the thread that is using it now.
pub(crate) struct Client<'a, P: Platform> {
    pub file: FileId,
    pub caller: &'a P::Caller,
}

impl<P: Platform> Queue<P> {
    /// The processes behind this queue, leaving out one file.
    fn users_besides(&self, file: Option<FileId>) -> impl Iterator<Item = Identity> {
        let owner = self.owner.filter(|&owner| Some(owner) != file).map(|_| self.user);
        let members = self.members.iter().filter(move |member| Some(member.file) != file);
        owner.into_iter().chain(members.map(|member| member.user))
    }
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
        self.flow.lock().queues().next().is_some()
    }

    /// The first holder of buffers, other than `besides`, that `matches` accepts.
    pub(crate) fn holder(
        &self,
        besides: Option<FileId>,
        matches: impl Fn(&Identity, Access) -> bool,
    ) -> Option<Identity> {
        let flow = self.flow.lock();
        let found =
            |queue: &Queue<P>| queue.users_besides(besides).find(|u| matches(u, queue.access));
        flow.queues().find_map(found)
    }

    /// Whether the client's process holds buffers through another descriptor.
    pub(crate) fn has_twin(&self, client: &Client<'_, P>) -> bool {
        let pid = client.caller.identity().pid;
        let is_twin = |user: &Identity, access| user.pid == pid && access != Access::Ring;
        self.holder(Some(client.file), is_twin).is_some()
    }

    /// Fails unless the client may hold buffers beside those who do already.
    pub(crate) fn admit(&self, config: &Config<P>, client: &Client<'_, P>, ring: bool) -> Result {
        // V4L2 programs rely on this refusal, and need no explanation.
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
        let mut flow = self.flow.lock();
        let is_new = (flow.note, flow.note_for) != (note, pid);
        (flow.note, flow.note_for) = (note, pid);
        drop(flow);
        if is_new {
            caller.tell(format_args!("videobus: /dev/video{}: {note}", self.unit));
        }
        error
    }

    pub(crate) fn note(&self) -> Text<{ abi::VB_NOTE_SIZE as usize }> {
        self.flow.lock().note
    }

    pub(crate) fn describe_user(&self, index: u32, caller: &P::Caller) -> Option<vb_user> {
        let flow = self.flow.lock();
        let users = flow.queues().flat_map(|q| q.users_besides(None).map(move |user| (q, user)));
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
        drop(flow);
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
