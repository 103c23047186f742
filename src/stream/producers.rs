// SPDX-License-Identifier: BSD-2-Clause
//! The producers that follow one another on a virtual camera. What one has said about its rate,
//! colours and padding does not hold for the next.

use super::{Config, FileId, Stream};
use crate::base::Errno;
use crate::base::abi::node::node_name;
use crate::base::picture::{Colorimetry, Format, Interval};
use crate::base::platform::{Mutex, Platform};

impl<P: Platform> Stream<P> {
    /// The other side, if this is a virtual camera's.
    pub(super) fn partner<'a>(&self, config: &'a Config<P>) -> Option<&'a Self> {
        let has_relay = config.streams.iter().any(|entry| entry.relay().is_some());
        let mut streams = config.streams.iter().map(|entry| &*entry.stream);
        streams.find(|other| has_relay && other.is_output != self.is_output)
    }

    /// Refuses a call that is meant for the other direction, and says where that is.
    #[inline(never)]
    pub(crate) fn misdirected(&self, caller: &P::Caller) -> Errno {
        let partner = self.configure().ok().and_then(|config| Some(self.partner(&config)?.unit));
        let Some(partner) = partner.map(node_name) else { return Errno::EINVAL };
        let (role, verb) =
            if self.is_output { ("producer", "read") } else { ("readers", "write to") };
        self.refuse(
            caller,
            Errno::EINVAL,
            format_args!("this node is for the {role}; {verb} /dev/{partner}"),
        )
    }

    /// Comes before `file` sets a format or a rate, or gets a queue.
    pub(crate) fn make_way_for(&self, config: &Config<P>, file: FileId) {
        let last = self.state.lock().producer.filter(|&last| last != file);
        last.inspect(|&last| self.forget_producer(config, last));
    }

    pub(crate) fn note_producer(&self, file: FileId) {
        self.state.lock().producer = self.is_output.then_some(file);
    }

    /// Does nothing unless `file` was the last producer and has no queue now. So what a tool has
    /// set in advance stays.
    #[inline(never)]
    pub(crate) fn forget_producer(&self, config: &Config<P>, file: FileId) {
        let mut state = self.state.lock();
        if state.queues().next().is_some() || state.producer.take_if(|it| *it == file).is_none() {
            return;
        }
        state.rate_setter = None;
        let mut format = state.format.unpadded();
        drop(state);
        let (Ok(entry), Some(initial)) = (self.entry(config), &self.spec.initial) else { return };
        (format.interval, format.colors) = (initial.interval, Colorimetry::default());
        if entry.relay().is_some() && entry.controller().set_format(&format).is_ok() {
            self.commit_format(format, 0);
        }
    }

    /// Whether the present producer has set the rate itself.
    pub(crate) fn is_rate_declared(&self) -> bool {
        let state = self.state.lock();
        state.rate_setter.is_some() && state.rate_setter == state.producer
    }

    /// Changes what the stream reports, and tells no driver.
    pub(crate) fn report_interval(&self, interval: Interval) {
        self.state.lock().format.interval = interval;
    }

    /// What a virtual camera's readers hold, which limits what its producer can have.
    pub(super) fn readers_format(&self, config: &Config<P>) -> Option<Format> {
        self.partner(config).filter(|_| self.is_output)?.held_format()
    }
}
