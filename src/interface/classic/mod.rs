// SPDX-License-Identifier: BSD-2-Clause
//! The classic interface: `/dev/bktrN`, `/dev/tunerN` and `/dev/meteorN`.
//!
//! A capturing file is one more reader of its stream, so sharing, blanking and the memory limits
//! are those of V4L2. A copier copies the reader's frames into the one area that the program maps.
//! The session lock comes before the configuration lock; the copier takes neither.

mod canvas;
mod capture;
mod channels;
mod copier;
mod dispatch;
mod geometry;
mod knobs;
mod pixels;
mod progress;
mod reception;
mod ring;
mod setup;
mod timeval;
mod tuner;

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use capture::{Activity, Session};
use channels::Channel;
use progress::Shared;
pub use ring::Ring;

use crate::base::abi::node::NodeKind;
use crate::base::atomic::AtomicBool;
use crate::base::platform::{Caller, Mutex, Platform, SleepLock};
use crate::base::{Buffer, Call, Errno, Readiness, Result, User, fallible};
use crate::stream::ConfigGuard;
use crate::stream::{Client, FileId, Priority, Stream, StreamFlags};

/// The two old drivers read the same ioctls differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dialect {
    Bktr,
    Meteor,
}

/// The channel that a card was last tuned to. It changes under the configuration lock.
pub(crate) type SharedChannel<P> = Arc<<P as Platform>::Mutex<Channel>>;

pub(crate) fn new_channel<P: Platform>() -> Result<SharedChannel<P>> {
    fallible::arc(P::Mutex::new(c"videobus channel", Channel::default())?)
}

/// The node that a stream's driver has asked for. Only a stream that captures pictures has one.
pub(crate) fn node_kind<P: Platform>(stream: &Stream<P>) -> Result<Option<NodeKind>> {
    let has = |flag| stream.role().flags.contains(flag);
    match (has(StreamFlags::BKTR), has(StreamFlags::METEOR)) {
        (false, false) => Ok(None),
        _ if stream.is_vbi || stream.is_output => Err(Errno::EINVAL),
        (true, false) => Ok(Some(NodeKind::Bktr)),
        (false, true) => Ok(Some(NodeKind::Meteor)),
        (true, true) => Err(Errno::EINVAL),
    }
}

pub(crate) struct ClassicFile<P: Platform> {
    stream: Arc<Stream<P>>,
    channel: SharedChannel<P>,
    id: FileId,
    dialect: Dialect,
    /// Relaxed: `revoke` goes on to take every lock under which it matters.
    pub revoked: AtomicBool,
    /// It is not a `/dev/tunerN`.
    captures: bool,
    /// Who pays for the area.
    opener: User,
    /// A `read()` copies its frame out of the area, so no other capture may start meanwhile.
    reading: P::SleepLock<()>,
    session: P::SleepLock<Session<P>>,
    shared: Arc<Shared<P>>,
}

impl<P: Platform> ClassicFile<P> {
    pub fn open(
        stream: Arc<Stream<P>>,
        channel: SharedChannel<P>,
        id: FileId,
        kind: NodeKind,
        caller: &P::Caller,
    ) -> Result<Self> {
        let dialect = if kind == NodeKind::Meteor { Dialect::Meteor } else { Dialect::Bktr };
        let reading = P::SleepLock::new(c"videobus io", ())?;
        let session = P::SleepLock::new(c"videobus classic", Session::new(dialect))?;
        let shared = Shared::new(&stream.counters())?;
        stream.configure()?.open()?;
        stream.opens.fetch_add(1, Relaxed);
        let (captures, opener) = (kind != NodeKind::Tuner, caller.identity().user);
        let revoked = false.into();
        Ok(Self {
            stream,
            channel,
            id,
            dialect,
            revoked,
            captures,
            opener,
            reading,
            session,
            shared,
        })
    }

    pub fn notifier(&self) -> &P::Notifier {
        &self.stream.notifier
    }

    pub fn buffer_to_map(&self, offset: u64) -> Result<Arc<Buffer<P>>> {
        Errno::ENODEV.unless(!self.stream.is_gone())?;
        Errno::EINVAL.unless(self.captures && offset == 0)?;
        let mut session = self.session.lock()?;
        let geometry = session.geometry;
        self.area_for(&mut session, &geometry)
    }

    pub fn readiness(&self) -> Readiness {
        let ready = if self.captures { self.shared.readiness() } else { Readiness::empty() };
        // Asked last, so that an error which a removal has caused never shows without it.
        if self.stream.is_gone() { Readiness::ERROR | Readiness::GONE } else { ready }
    }

    pub fn revoke(&self) {
        self.revoked.store(true, Relaxed);
        // A call that waits for a frame holds the session.
        self.shared.fail(Errno::ENODEV);
        let mut session = self.session.lock_uninterruptibly();
        self.stop(&mut session, &mut self.stream.bus.configure_uninterruptibly(), Activity::Idle);
        self.stream.wake();
    }

    fn client<'a>(&'a self, call: &Call<'a, P>) -> Client<'a, P> {
        Client { file: self.id, revoked: &self.revoked, caller: call.caller }
    }

    /// The configuration, for a change that every reader of the card would see.
    fn configure_card(&self, call: &Call<'_, P>) -> Result<ConfigGuard<'_, P>> {
        let config = self.stream.configure()?;
        config.admit_normal_change(call.caller).map(|()| config)
    }
}

impl<P: Platform> Drop for ClassicFile<P> {
    fn drop(&mut self) {
        let mut session = self.session.lock_uninterruptibly();
        let mut config = self.stream.bus.configure_uninterruptibly();
        session.area = None;
        self.stop(&mut session, &mut config, Activity::Idle);
        config.close(Priority::Normal);
        self.stream.opens.fetch_sub(1, Relaxed);
        self.stream.pool.reap();
    }
}
