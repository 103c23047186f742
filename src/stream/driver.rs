// SPDX-License-Identifier: BSD-2-Clause
//! A stream's driver, and the order in which it is started and stopped.

use alloc::sync::Arc;

use super::{Controller, DriverStream, Feed, Relay};
use crate::base::Result;
use crate::base::picture::Format;
use crate::base::platform::{Job, Nanos, Platform, Timer};

/// Kernel modules, userland devices and the built-in drivers all come to a stream as one of these.
pub struct Driver<P: Platform> {
    pub(super) stream: Arc<DriverStream<P>>,
    pub(super) controller: Arc<dyn Controller<DriverStream<P>, Format>>,
    pub(super) relay: Option<Arc<dyn Relay<P>>>,
    is_clocked: bool,
}

impl<P: Platform> Driver<P> {
    /// The controller's callbacks are given `stream`.
    pub fn new(
        stream: Arc<DriverStream<P>>,
        controller: Arc<dyn Controller<DriverStream<P>, Format>>,
    ) -> Self {
        Self { stream, controller, relay: None, is_clocked: false }
    }

    /// Whether to call [`Controller::tick`].
    pub fn clocked(self, is_clocked: bool) -> Self {
        Self { is_clocked, ..self }
    }

    pub(crate) fn with_relay(self, relay: Arc<dyn Relay<P>>) -> Self {
        Self { relay: Some(relay), ..self }
    }

    /// Returns its clock, if it has one. Drop that before [`Self::stop`].
    pub(super) fn start(self: &Arc<Self>, feed: &Feed<P>) -> Result<Option<P::Timer>> {
        self.stream.open(feed.clone())?;
        self.controller.start(&self.stream, feed.format()).inspect_err(|_| {
            self.stream.close();
            self.stream.reclaim();
        })?;
        let clock = || Clock { driver: self.clone(), format: *feed.format(), due: P::now() };
        self.is_clocked.then(|| P::Timer::start(clock()).inspect_err(|_| self.stop())).transpose()
    }

    /// The controller can still give its loans back, and loses those that it keeps.
    pub(super) fn stop(&self) {
        self.stream.close();
        self.controller.stop();
        self.stream.reclaim();
    }

    pub(super) fn buffer_ready(&self) {
        self.controller.buffer_ready(&self.stream);
    }
}

struct Clock<P: Platform> {
    driver: Arc<Driver<P>>,
    format: Format,
    due: Nanos,
}

impl<P: Platform> Job for Clock<P> {
    fn run(&mut self, _: Nanos) -> Option<Nanos> {
        self.driver.controller.tick(&self.driver.stream, &self.format);
        self.due = self.format.interval.next_after(self.due, P::now());
        Some(self.due)
    }
}
