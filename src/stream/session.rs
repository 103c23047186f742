// SPDX-License-Identifier: BSD-2-Clause
//! Starting and stopping. The controller runs while at least one queue is streaming.

use alloc::sync::Arc;

use super::blanker::Blanker;
use super::flow::{Flow, SPARES};
use super::{Client, Controller, Feed, FileId, FlowGuard, Queue, Stream, StreamFlags};
use crate::bus::Config;
use crate::node::Nodes;
use crate::platform::{Caller, Mutex, Platform, SECOND, Timer};
use crate::{Errno, Result, fallible};

/// The part of a stream that the configuration lock protects.
pub(crate) struct Attachment<P: Platform> {
    pub stream: Arc<Stream<P>>,
    running: bool,
    controller: Arc<dyn Controller<P>>,
    blanker: Option<P::Timer>,
    has_spares: bool,
    _nodes: Nodes<P>,
}

impl<P: Platform> Attachment<P> {
    pub fn new(
        stream: Arc<Stream<P>>,
        controller: Arc<dyn Controller<P>>,
        nodes: Nodes<P>,
    ) -> Self {
        Self { stream, running: false, controller, blanker: None, has_spares: false, _nodes: nodes }
    }

    /// Ends one stream of `device`. Drop the result only after unlocking.
    pub fn detach(config: &mut Config<P>, device: u32) -> Option<Self> {
        let stream = config.streams.iter().find(|e| e.stream.port.device == device)?.stream.clone();
        let mut flow = stream.flow.lock();
        flow.gone = true;
        flow.seats.iter_mut().flatten().for_each(Queue::cancel);
        stream.unlock_and_wake(flow);
        stream.audience_changed(config);
        // The queues go last, so that a close or STREAMOFF still waits for its frame under way.
        stream.wait_briefly(|flow| !flow.queues().any(Queue::is_busy));
        let queues = core::mem::take(&mut stream.flow.lock().seats);
        stream.flow.wake_all();
        drop(queues);
        fallible::remove_first(&mut config.streams, |entry| entry.stream.unit == stream.unit)
    }
}

impl<P: Platform> Stream<P> {
    fn attachment<'a>(&self, config: &'a mut Config<P>) -> Result<&'a mut Attachment<P>> {
        let found = config.streams.iter_mut().find(|entry| entry.stream.port == self.port);
        found.ok_or(Errno::ENODEV)
    }

    pub(super) fn controller<'a>(&self, config: &'a Config<P>) -> Result<&'a dyn Controller<P>> {
        let found = config.streams.iter().find(|entry| entry.stream.port == self.port);
        found.map(|entry| &*entry.controller).ok_or(Errno::ENODEV)
    }

    /// STREAMON. If it fails, the buffers stay queued.
    pub(crate) fn stream_on(&self, config: &mut Config<P>, client: &Client<'_, P>) -> Result {
        if !self.with_queue(client.file, |queue| Ok(queue.streaming))? {
            let running = self.attachment(config)?.running;
            if running {
                self.provide_spares(config, client.caller.identity().uid)?;
            }
            self.with_queue(client.file, |queue| {
                queue.streaming = true;
                Ok(())
            })?;
            if !running && let Err(error) = self.start(config) {
                let mut flow = self.flow.lock();
                flow.queue_of(client.file)?.suspend();
                self.unlock_and_wake(flow);
                return Err(error);
            }
        }
        self.audience_changed(config);
        Ok(())
    }

    /// STREAMOFF. Call [`Self::settle`] after unlocking.
    pub(crate) fn stream_off(&self, config: &mut Config<P>, file: FileId) {
        let mut flow = self.flow.lock();
        if let Ok(queue) = flow.queue_of(file) {
            queue.cancel();
            self.unlock_and_wake(flow);
            self.audience_changed(config);
        }
    }

    /// Waits for a frame that was under way at STREAMOFF, so that the buffers stop changing.
    /// A stalled source gets a second; its buffer then stays out of use until it comes back.
    pub(crate) fn settle(&self, file: FileId) {
        self.wait_briefly(|flow| !flow.queues().any(|queue| queue.serves(file) && queue.is_busy()));
    }

    /// Lets an output show what `write()` has accepted.
    pub(crate) fn drain(&self, file: FileId) {
        self.wait_briefly(|flow| !flow.queue_of(file).is_ok_and(|queue| !queue.queued.is_empty()));
        self.settle(file);
    }

    /// Waits for the frames under way in buffers that a former member of a ring may have mapped.
    pub(crate) fn settle_rings(&self) {
        self.wait_briefly(|flow| {
            !flow.queues().flat_map(|queue| &queue.slots).any(|slot| slot.claimed && slot.exposed)
        });
    }

    pub(super) fn wait_briefly(&self, done: impl Fn(&mut Flow<P>) -> bool) {
        let deadline = P::now() + SECOND;
        let mut flow = self.flow.lock();
        while !done(&mut flow) && P::Mutex::wait(&mut flow, Some(deadline)).is_ok() {}
    }

    /// Stops the controller after its last user, and tells subscribers how many readers there are.
    pub(super) fn audience_changed(&self, config: &mut Config<P>) {
        if self.is_streaming() {
            self.offer_buffers(self.flow.lock());
        } else {
            self.stop(config);
            self.flow.lock().failed = false;
        }
        let captures = config.streams.iter().filter(|entry| !entry.stream.is_output);
        let readers = captures.map(|entry| {
            let flow = entry.stream.flow.lock();
            flow.audience().map(|(_, queue)| queue.members.len().max(1)).sum::<usize>()
        });
        self.bus.readers.set(readers.sum::<usize>() as i32, P::now());
        config.wake_nodes();
    }

    fn start(&self, config: &mut Config<P>) -> Result {
        config.activate_buffer_port(self.port)?;
        let started = self.start_controller(self.attachment(config)?);
        if started.is_err() {
            self.end_run();
            self.flow.lock().failed = false;
            config.deactivate_buffer_port(self.port);
        }
        started
    }

    fn start_controller(&self, attachment: &mut Attachment<P>) -> Result {
        let flow = self.flow.lock();
        let feed = Feed { stream: attachment.stream.clone(), run: flow.run, format: flow.format };
        drop(flow);
        attachment.controller.start(feed.clone())?;
        if self.bus.is_physical() && !self.is_output {
            let blanker = P::Timer::start(Blanker::new(feed));
            attachment.blanker = Some(blanker.inspect_err(|_| attachment.controller.stop())?);
        }
        attachment.running = true;
        let mut flow = self.flow.lock();
        (flow.controller, flow.starved) = (Some(attachment.controller.clone()), true);
        Ok(())
    }

    fn stop(&self, config: &mut Config<P>) {
        let Some(attachment) = self.attachment(config).ok().filter(|entry| entry.running) else {
            return;
        };
        (attachment.running, attachment.has_spares, attachment.blanker) = (false, false, None);
        self.end_run();
        attachment.controller.stop();
        config.deactivate_buffer_port(self.port);
    }

    /// Restarts a driver that has readers' buffers, which makes it end its DMA and give them back.
    pub(crate) fn recall_buffers(&self, config: &mut Config<P>) {
        let lends = self.spec.flags.contains(StreamFlags::BORROWS) && !self.is_output;
        let flow = self.flow.lock();
        let has_lent = lends && flow.queues().any(Queue::is_busy);
        let second_reader = flow.audience().nth(1).map(|(_, queue)| queue.user.uid);
        drop(flow);
        if !has_lent || !self.is_streaming() {
            return;
        }
        self.stop(config);
        let restarted = self.start(config);
        let shared = |()| second_reader.map_or(Ok(()), |uid| self.provide_spares(config, uid));
        let failed = restarted.and_then(shared).is_err();
        let mut flow = self.flow.lock();
        flow.failed |= failed;
        flow.queues().for_each(Queue::kick_pump);
        self.unlock_and_wake(flow);
    }

    /// Cuts off the feeds, and waits until the controller is no longer being called.
    fn end_run(&self) {
        let mut flow = self.flow.lock();
        flow.run += 1;
        flow.spares.clear();
        let controller = flow.controller.take();
        while flow.calls > 0 {
            P::Mutex::wait_uninterruptibly(&mut flow);
        }
        drop(flow);
        drop(controller);
    }

    /// A second reader pays for the buffers that sharing needs.
    fn provide_spares(&self, config: &mut Config<P>, uid: u32) -> Result {
        let attachment = self.attachment(config)?;
        if attachment.has_spares || !self.spec.flags.contains(StreamFlags::BORROWS) {
            return Ok(());
        }
        let size = self.format().size;
        let spares = fallible::collect((0..SPARES).map(|_| self.allocate(uid, size)))?;
        let mut flow = self.flow.lock();
        for spare in &spares {
            fallible::push_reserved(&mut flow.spares, spare.clone());
        }
        attachment.has_spares = true;
        Ok(())
    }

    /// Unlocks, and tells a controller that has run out of buffers to try again.
    pub(super) fn offer_buffers(&self, mut flow: FlowGuard<'_, P>) {
        let starved = flow.starved;
        let Some(controller) = flow.controller.as_ref().filter(|_| starved).cloned() else {
            return;
        };
        flow.starved = self.is_output;
        flow.calls += 1;
        drop(flow);
        controller.buffer_ready();
        drop(controller);

        let mut flow = self.flow.lock();
        flow.calls -= 1;
        if flow.controller.is_none() {
            self.flow.wake_all();
        }
    }
}
