// SPDX-License-Identifier: BSD-2-Clause
//! Forked children, for whatever takes a second process or another user.

use std::io::{Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::panic::{self, AssertUnwindSafe};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};

use crate::node::{checked, open_nodes};
use crate::{Node, PATIENCE, eventually, skip};

/// The group that owns the nodes.
pub const VIDEO_GROUP: u32 = 44;
/// Two users without privileges.
pub const GUESTS: [u32; 2] = [60_001, 60_002];

pub fn user_id() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// Announces a skip unless this process can become another user.
pub fn can_switch_user() -> bool {
    if user_id() != 0 {
        skip("only root can act as other users");
    }
    user_id() == 0
}

/// For a child: it cannot go back.
pub fn become_user(user: u32, group: u32) {
    // SAFETY: the list has the one group that its count says.
    unsafe {
        checked(libc::setgroups(1, &group)).unwrap();
        checked(libc::setgid(group)).unwrap();
        checked(libc::setuid(user)).unwrap();
    }
}

/// Carries numbers between a parent and its child, which keeps them in step.
pub struct Link(UnixStream);

impl Link {
    #[track_caller]
    pub fn send(&self, number: u32) {
        (&self.0).write_all(&number.to_ne_bytes()).expect("the other process has gone");
    }

    #[track_caller]
    pub fn receive(&self) -> u32 {
        let mut bytes = [0; 4];
        self.0.set_read_timeout(Some(2 * PATIENCE)).ok();
        (&self.0).read_exact(&mut bytes).expect("the other process has failed or hangs");
        u32::from_ne_bytes(bytes)
    }

    /// Sends, and waits for the reply.
    #[track_caller]
    pub fn ask(&self, number: u32) -> u32 {
        self.send(number);
        self.receive()
    }
}

/// Dropping it kills the process.
pub struct Child {
    pub pid: u32,
    link: Link,
    status: Option<i32>,
}

impl std::ops::Deref for Child {
    type Target = Link;

    fn deref(&self) -> &Link {
        &self.link
    }
}

impl Child {
    /// Runs `body` in a new process that has no node open. It does inherit mappings. The bounds
    /// keep `body` from capturing anything that owns a descriptor.
    pub fn spawn(body: impl FnOnce(&Link) + Copy + 'static) -> Self {
        Self::fork(None, body)
    }

    /// Like `spawn`, but the child inherits one node.
    pub fn sharing(node: &Node, body: impl FnOnce(&Node, &Link) + Copy + 'static) -> Self {
        Self::fork(Some(node.as_raw_fd()), |link| body(node, link))
    }

    /// Waits until the child has run another program, which closes its end of the link.
    pub fn await_exec(&self) {
        assert_eq!((&self.link.0).read_to_end(&mut Vec::new()).ok(), Some(0));
    }

    fn fork(kept: Option<RawFd>, body: impl FnOnce(&Link)) -> Self {
        let (ours, theirs) = UnixStream::pair().unwrap();
        let mut inherited = open_nodes();
        // SAFETY: libc makes its allocator safe across a fork, and we hold our only other lock.
        let pid = checked(unsafe { libc::fork() }).unwrap() as u32;
        if pid != 0 {
            return Self { pid, link: Link(ours), status: None };
        }
        for descriptor in inherited.drain(..).filter(|&open| Some(open) != kept) {
            // SAFETY: its owner is in a frame to which this process never returns.
            unsafe { libc::close(descriptor) };
        }
        drop((inherited, ours));
        // The harness would capture the message in memory that the parent never sees.
        panic::set_hook(Box::new(|cause| drop(writeln!(std::io::stderr(), "child {cause}"))));
        let failed = panic::catch_unwind(AssertUnwindSafe(|| body(&Link(theirs)))).is_err();
        // SAFETY: this ends the process without running the parent's exit handlers.
        unsafe { libc::_exit(failed.into()) }
    }

    /// Like `spawn`, and waits until the child sends something.
    #[track_caller]
    pub fn ready(body: impl FnOnce(&Link) + Copy + 'static) -> Self {
        let child = Self::spawn(body);
        child.receive();
        child
    }

    /// Runs `body` to its end.
    #[track_caller]
    pub fn run(body: impl FnOnce() + Copy + 'static) {
        Self::spawn(move |_| body()).finish();
    }

    /// Runs `body` to its end as another member of the video group.
    #[track_caller]
    pub fn run_as(user: u32, body: impl FnOnce() + Copy + 'static) {
        Self::run(move || {
            become_user(user, VIDEO_GROUP);
            body();
        });
    }

    pub fn id(&self) -> Pid {
        Pid::from_raw(self.pid as i32).unwrap()
    }

    pub fn has_ended(&mut self) -> bool {
        if self.status.is_none() {
            let reaped = waitpid(Some(self.id()), WaitOptions::NOHANG).unwrap();
            self.status = reaped.map(|(_, status)| status.as_raw());
        }
        self.status.is_some()
    }

    /// Waits for the child to succeed.
    #[track_caller]
    pub fn finish(mut self) {
        eventually("the child ends", || self.has_ended());
        assert_eq!(self.status, Some(0), "the child failed");
    }

    /// Kills a child that must not have ended by itself.
    #[track_caller]
    pub fn kill(mut self) {
        self.end();
        assert_eq!(self.status, Some(libc::SIGKILL), "the child had ended already");
    }

    fn end(&mut self) {
        if self.status.is_none() {
            kill_process(self.id(), Signal::KILL).ok();
            eventually("the killed child ends", || self.has_ended());
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.end();
    }
}
