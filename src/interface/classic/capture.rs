// SPDX-License-Identifier: BSD-2-Clause
//! The three ways to capture: on demand, continuously, and into the ring.

use alloc::sync::Arc;

use super::canvas::{Canvas, ControlPage};
use super::copier::{BUFFERS, Copier, requeue};
use super::geometry::Geometry;
use super::{ClassicFile, Dialect, Ring};
use crate::base::abi::{self, meteor_capframe};
use crate::base::picture::Format;
use crate::base::platform::{Caller, Mutex, Nanos, Platform, SECOND, SleepLock, Timer};
use crate::base::{Buffer, Call, Errno, Result, Span, fallible, scatter, total};
use crate::stream::Config;
use crate::stream::{Access, Dequeued, Priority, Queue};

/// How long `read()` and a single capture wait for an undamaged frame.
const PATIENCE: Nanos = 10 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Activity {
    Idle,
    /// After a read, a poll or a single capture the stream runs on, so that the next need not start
    /// it again. The area changes only on request, and this gives way to anything else.
    OnDemand,
    Continuous,
    Ring,
    HaltedRing,
}

pub(super) struct Session<P: Platform> {
    pub activity: Activity,
    pub geometry: Geometry,
    pub area: Option<Arc<Buffer<P>>>,
    pub clears_on_start: bool,
    /// Runs the copier, while the file has a queue.
    copier: Option<Arc<P::Timer>>,
}

impl<P: Platform> Session<P> {
    pub fn new(dialect: Dialect) -> Self {
        let geometry = Geometry::new(dialect);
        Self {
            activity: Activity::Idle,
            geometry,
            area: None,
            clears_on_start: false,
            copier: None,
        }
    }

    /// The program has started a capture, and not stopped it.
    pub fn is_busy(&self) -> bool {
        !matches!(self.activity, Activity::Idle | Activity::OnDemand)
    }
}

impl<P: Platform> ClassicFile<P> {
    /// Sets the stream to the file's geometry, unless somebody else's use of it rules that out.
    /// Not inlined, since formats and modes are large for a kernel stack.
    #[inline(never)]
    fn negotiate(
        &self,
        config: &mut Config<P>,
        call: &Call<'_, P>,
        geometry: Geometry,
    ) -> Result<Format> {
        let (client, current) = (self.client(call), self.stream.format());
        self.stream.admit(config, &client, false)?;
        let offered = geometry.requests(self.stream.offer(config, &client)).next();
        if let Some(wanted) = offered {
            if self.stream.try_format(config, &client, &wanted) != current {
                config.check_priority(Priority::Normal)?;
            }
            return self.stream.set_format(config, &client, &wanted);
        }
        Err(if self.suits(&geometry, config.bus.standard) {
            self.stream.refuse(
                call.caller,
                Errno::EBUSY,
                format_args!("cannot capture {geometry} while another reads {current}"),
            )
        } else {
            self.stream.refuse(
                call.caller,
                Errno::EINVAL,
                format_args!("the card has no {geometry} in its present standard"),
            )
        })
    }

    /// The file has no queue. If this fails it still has none, and its activity is unchanged.
    pub(super) fn start(
        &self,
        session: &mut Session<P>,
        config: &mut Config<P>,
        call: &Call<'_, P>,
        activity: Activity,
    ) -> Result {
        let (geometry, client) = (session.geometry, self.client(call));
        let format = self.negotiate(config, call, geometry)?;
        let canvas = match activity {
            Activity::OnDemand => None,
            _ => Some(Canvas::new(self.area_for(session, &geometry)?, geometry, &format)?),
        };
        let (stream, shared) = (self.stream.clone(), self.shared.clone());
        let fields = geometry.fields_in(&format);
        let copier = Copier { stream, file: self.id, shared, canvas, fields };
        self.shared.progress.lock().error = None;

        self.stream.create_queue(config, &client, Access::Copy, &format)?;
        let run = || {
            self.stream.add_buffers(config, &client, BUFFERS, format.size)?;
            self.stream.with_queue(self.id, Queue::enqueue_all)?;
            self.stream.stream_on(config, &client)?;
            let copier = fallible::arc(P::Timer::start(copier)?)?;
            self.stream.listen(self.id, &copier).map(|()| copier)
        };
        session.copier = Some(run().inspect_err(|_| self.stream.free_queue(config, self.id))?);
        session.activity = activity;
        Ok(())
    }

    /// Nothing touches the area once this returns. The ring is kept unless `next` is `Idle`.
    pub(super) fn stop(&self, session: &mut Session<P>, config: &mut Config<P>, next: Activity) {
        if self.stream.access_of(self.id).is_some() {
            self.stream.free_queue(config, self.id);
        }
        session.copier = None;
        let mut progress = self.shared.progress.lock();
        (progress.newest, progress.unseen, progress.error) = (None, false, None);
        if next == Activity::Idle {
            progress.ring = None;
        }
        session.activity = next;
    }

    /// Makes a change that needs the stream stopped, and then carries on as before. Should that
    /// fail, the capture has ended as if the card had failed.
    pub(super) fn while_paused(
        &self,
        session: &mut Session<P>,
        config: &mut Config<P>,
        call: &Call<'_, P>,
        change: impl FnOnce(&mut Session<P>, &mut Config<P>) -> Result,
    ) -> Result {
        let activity = session.activity;
        if matches!(activity, Activity::Idle | Activity::HaltedRing) {
            return change(session, config);
        }
        self.stop(session, config, activity);
        let changed = change(session, config);
        let Err(error) = self.start(session, config, call, activity) else { return changed };
        if activity == Activity::OnDemand {
            // The next request starts afresh, perhaps after the change that this one goes with.
            session.activity = Activity::Idle;
            return changed;
        }
        self.shared.fail(error);
        self.stream.wake();
        Err(error)
    }

    fn start_on_demand(&self, session: &mut Session<P>, call: &Call<'_, P>) -> Result {
        if session.activity != Activity::Idle {
            return Errno::EIO.unless(!session.is_busy());
        }
        self.start(session, &mut *self.stream.configure()?, call, Activity::OnDemand)
    }

    pub fn prepare_to_read(&self, caller: &P::Caller) {
        let Some(mut session) = self.session.lock().ok().filter(|_| self.captures) else { return };
        if !session.is_busy()
            && let Err(error) =
                self.start_on_demand(&mut session, &Call { caller, nonblocking: true })
        {
            self.shared.fail(error);
        }
    }

    /// From now on no request gets a frame that has begun already.
    pub(super) fn discard_frames(&self) {
        let mut progress = self.shared.progress.lock();
        progress.not_before = P::now();
        let stale = progress.newest.take();
        drop(progress);
        // If the stream has ended, the copier says so.
        let _ = requeue(&self.stream, self.id, stale);
    }

    fn wait_for_frame(&self, nonblocking: bool) -> Result<Dequeued<P>> {
        let deadline = P::now() + PATIENCE;
        let mut progress = self.shared.progress.lock();
        loop {
            if let Some(result) = progress.error.map(Err).or_else(|| progress.newest.take().map(Ok))
            {
                return result;
            }
            Errno::EAGAIN.unless(!nonblocking)?;
            let woken = P::Mutex::wait(&mut progress, Some(deadline));
            woken.map_err(|error| if error == Errno::ETIMEDOUT { Errno::EIO } else { error })?;
        }
    }

    /// Puts one frame at the start of the area, and returns the area.
    fn capture_one(&self, session: &mut Session<P>, call: &Call<'_, P>) -> Result<Arc<Buffer<P>>> {
        self.start_on_demand(session, call)?;
        let (geometry, format) = (session.geometry, self.stream.format());
        let area = self.area_for(session, &geometry)?;
        let mut canvas = Canvas::new(area.clone(), geometry, &format)?;
        let frame = self.wait_for_frame(call.nonblocking).inspect_err(|&error| {
            // The next request gives the card a fresh start.
            if error == Errno::EIO {
                let mut config = self.stream.bus.configure_uninterruptibly();
                self.stop(session, &mut config, Activity::Idle);
            }
        })?;
        let stored = canvas.store(0, &frame);
        // If the stream has ended, the next request says so.
        let _ = requeue(&self.stream, self.id, Some(frame));
        self.stream.count_copy(stored?);
        self.shared.announce(geometry.fields_in(&format));
        Ok(area)
    }

    /// Gives one whole frame, and its timestamp if there is room for that.
    pub fn read(&self, call: &Call<'_, P>, to: &[Span]) -> Result<usize> {
        Errno::ENODEV.unless(!self.stream.is_gone())?;
        let _alone = call.lock(&self.reading)?;
        let mut session = call.lock(&self.session)?;
        let (geometry, room) = (session.geometry, total(to));
        Errno::EINVAL.unless(self.captures && room >= geometry.frame_size())?;
        let area = self.capture_one(&mut session, call)?;
        drop(session);
        let size = if room >= geometry.pitch() { geometry.pitch() } else { geometry.frame_size() };
        self.stream.count_copy(geometry.frame_size());
        scatter(to, size, |address, at, size| {
            call.caller.copy_out_frame(area.memory(), at, size, address)
        })
    }

    /// Starts a capture that runs by itself: into the ring if there are `marks`.
    fn start_running(
        &self,
        session: &mut Session<P>,
        call: &Call<'_, P>,
        marks: Option<(i32, i32)>,
    ) -> Result {
        Errno::EIO.unless(!session.is_busy() || self.shared.progress.lock().error.is_some())?;
        let geometry = session.geometry;
        let ring = marks.map(|(low, high)| Ring::new(geometry.slots, low, high)).transpose()?;
        let area = self.area_for(session, &geometry)?;
        let mut config = self.stream.configure()?;
        self.stop(session, &mut config, Activity::Idle);
        if session.clears_on_start {
            Canvas::new(area.clone(), geometry, &self.stream.format())?.clear()?;
        }
        let page = marks.map(|(low, high)| ControlPage::new(area, &geometry, low, high));
        let ring = ring.zip(page.transpose()?);
        let activity = if ring.is_some() { Activity::Ring } else { Activity::Continuous };
        self.shared.progress.lock().ring = ring;
        let started = self.start(session, &mut config, call, activity);
        started.inspect_err(|_| self.stop(session, &mut config, Activity::Idle))
    }

    /// METEORCAPTUR.
    pub(super) fn capture(&self, call: &Call<'_, P>, command: u32) -> Result {
        let _no_read_meanwhile = self.reading.lock()?;
        let mut session = self.session.lock()?;
        match command {
            abi::METEOR_CAP_SINGLE => {
                self.discard_frames();
                let call = Call { caller: call.caller, nonblocking: false };
                self.capture_one(&mut session, &call).map(drop)
            }
            abi::METEOR_CAP_CONTINOUS => self.start_running(&mut session, call, None),
            abi::METEOR_CAP_STOP_CONT => {
                if matches!(session.activity, Activity::OnDemand | Activity::Continuous) {
                    self.stop(&mut session, &mut *self.stream.configure()?, Activity::Idle);
                }
                Ok(())
            }
            _ => Err(Errno::EINVAL),
        }
    }

    /// METEORCAPFRM.
    pub(super) fn capture_frames(&self, call: &Call<'_, P>, request: &meteor_capframe) -> Result {
        let _no_read_meanwhile = self.reading.lock()?;
        let session = &mut *self.session.lock()?;
        let next = match (request.command as u32, session.activity) {
            (abi::METEOR_CAP_N_FRAMES, _) => {
                let marks = (request.lowat.into(), request.hiwat.into());
                return self.start_running(session, call, Some(marks));
            }
            (abi::METEOR_CONT_N_FRAMES, Activity::HaltedRing) => {
                return self.start(session, &mut *self.stream.configure()?, call, Activity::Ring);
            }
            (abi::METEOR_CAP_STOP_FRAMES, Activity::Ring | Activity::HaltedRing) => Activity::Idle,
            (abi::METEOR_HALT_N_FRAMES, Activity::Ring) => Activity::HaltedRing,
            (abi::METEOR_CAP_STOP_FRAMES..=abi::METEOR_CONT_N_FRAMES, _) => return Ok(()),
            _ => return Err(Errno::EINVAL),
        };
        self.stop(session, &mut *self.stream.configure()?, next);
        Ok(())
    }
}
