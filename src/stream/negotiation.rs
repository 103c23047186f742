// SPDX-License-Identifier: BSD-2-Clause
//! Which formats a stream offers to whom, and changes of format.

use super::sharing::Who;
use super::{Access, Client, Stream};
use crate::bus::{Bus, Config};
use crate::picture::{self, Format, Mode, Wish};
use crate::platform::{Caller, Identity, Mutex, Platform};
use crate::{Errno, Result};

/// The driver's modes that suit the current standard and the size limits.
fn usable<'a, P: Platform>(
    modes: &'a [Mode],
    bus: &Bus<P>,
    standard: u64,
) -> impl Iterator<Item = Mode> + Clone + use<'a, P> {
    let settings = &bus.system.settings;
    let (width, height) = (settings.max_width.get(), settings.max_height.get());
    let suited = modes.iter().filter(move |m| m.standards == 0 || m.standards & standard != 0);
    suited.filter_map(move |mode| mode.within(width, height))
}

#[inline(never)]
pub(super) fn initial_format<P: Platform>(
    modes: &[Mode],
    bus: &Bus<P>,
    config: &Config<P>,
) -> Result<Format> {
    let wish = Wish { width: 640, height: 480, ..Wish::default() };
    picture::nearest(usable(modes, bus, config.standard).take(1), &wish).ok_or(Errno::EINVAL)
}

impl<P: Platform> Stream<P> {
    /// A process that would share a running camera sees only the current format, so that it asks
    /// for that one. Nor do the readers of a virtual camera have a choice.
    pub(crate) fn offer<'a>(
        &'a self,
        config: &Config<P>,
        client: &Client<'_, P>,
    ) -> impl Iterator<Item = Mode> + Clone + use<'a, P> {
        let fixed = self.is_fixed_for(client);
        let modes = self.modes_for(config.standard).filter(move |_| !fixed);
        let only_current = modes.clone().next().is_none();
        modes.chain(only_current.then(|| Mode::only(&self.format())))
    }

    fn is_fixed_for(&self, client: &Client<'_, P>) -> bool {
        let pid = client.caller.identity().pid;
        let is_other = |user: &Identity, access| user.pid != pid || access == Access::Ring;
        self.spec.modes.is_empty() || !self.is_output && self.holder(None, is_other).is_some()
    }

    /// What the driver offers under any of `standards`, whoever else is watching.
    pub(crate) fn modes_for(&self, standards: u64) -> impl Iterator<Item = Mode> + Clone {
        usable(&self.spec.modes, &self.bus, standards)
    }

    pub(crate) fn try_format(
        &self,
        config: &Config<P>,
        client: &Client<'_, P>,
        wish: &Wish,
    ) -> Format {
        let current = self.format();
        if self.is_fixed_for(client) {
            return current;
        }
        // Only a producer knows what its colours mean.
        let colors = if self.is_output { wish.colors } else { current.colors };
        let wish = Wish { colors, ..*wish };
        picture::nearest(self.offer(config, client), &wish).unwrap_or(current)
    }

    pub(crate) fn set_format(
        &self,
        config: &mut Config<P>,
        client: &Client<'_, P>,
        wish: &Wish,
    ) -> Result<Format> {
        self.admit(config, client, false)?;
        let access = self.access_of(client.file);
        let is_writer = self.is_output && access == Some(Access::Copy);
        let gives_way = is_writer || access == Some(Access::Tentative);
        Errno::EBUSY.unless(access.is_none() || gives_way)?;

        let (format, current) = (self.try_format(config, client, wish), self.format());
        if format != current {
            if !format.same_layout(&current) {
                self.free_queue(config, client.file);
            }
            let accepted = self.controller(config)?.set_format(&format);
            accepted.map_err(|error| self.explain(config, client, &format, error))?;
            self.commit_format(format, client.caller.identity().pid);
        }
        Ok(format)
    }

    /// A controller that is busy while its bus has a reader is busy with that reader.
    fn explain(
        &self,
        config: &Config<P>,
        client: &Client<'_, P>,
        wanted: &Format,
        error: Errno,
    ) -> Errno {
        let mut others = config.streams.iter().filter(|entry| !entry.stream.is_output);
        let reader = others.find_map(|entry| entry.stream.holder(None, |_, _| true));
        let Some(reader) = reader.filter(|_| error == Errno::EBUSY) else { return error };
        let (current, reader) = (self.format(), Who::new::<P>(reader, client.caller));
        let why = format_args!("cannot change to {wanted} while {reader} is reading {current}");
        self.refuse(client.caller, error, why)
    }

    /// Changes the rate alone. A running capture keeps its rate, which is no error.
    pub(crate) fn set_interval(
        &self,
        config: &Config<P>,
        client: &Client<'_, P>,
        interval: Option<picture::Interval>,
    ) -> Result<Format> {
        self.admit(config, client, false)?;
        let current = self.format();
        if self.is_fixed_for(client) || self.is_streaming() && !self.is_output {
            return Ok(current);
        }
        let format = self.try_format(config, client, &Wish { interval, ..Wish::from(&current) });
        if format == current || !format.same_layout(&current) {
            return Ok(current);
        }
        self.controller(config)?.set_format(&format)?;
        self.commit_format(format, 0);
        Ok(format)
    }

    /// The caller holds the configuration lock, and nobody holds buffers of another layout.
    pub(crate) fn commit_format(&self, format: Format, pid: u32) {
        let mut flow = self.flow.lock();
        if !format.same_layout(&flow.format) {
            flow.format_setter = pid;
        }
        flow.format = format;
    }

    pub(crate) fn format_setter(&self) -> u32 {
        self.flow.lock().format_setter
    }

    /// After a change of standard. The controller learns the format when it starts.
    pub(crate) fn refit(&self, config: &Config<P>) {
        let modes = self.modes_for(config.standard);
        let mut wish = Wish::from(&self.format());
        if self.spec.modes.iter().any(|mode| mode.standards != 0) {
            (wish.interval, wish.crop) = (None, None);
        }
        if let Some(format) = picture::nearest(modes, &wish) {
            self.commit_format(format, 0);
        }
    }
}
