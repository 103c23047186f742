// SPDX-License-Identifier: BSD-2-Clause
//! Which formats a stream offers to whom, and changes of format.

use super::note::Note;
use super::{Access, Client, Config, Stream};
use crate::base::picture::{self, Format, FormatRequest, Mode};
use crate::base::platform::{Caller, Identity, Mutex, Platform};
use crate::base::settings::Settings;
use crate::base::{Errno, Result};

/// The driver's modes that suit the current standard and the size limits.
fn usable<'a>(
    modes: &'a [Mode],
    settings: &Settings,
    standard: u64,
) -> impl Iterator<Item = Mode> + Clone + use<'a> {
    let (width, height) = (settings.max_width.get(), settings.max_height.get());
    let suited = modes.iter().filter(move |m| m.standards == 0 || m.standards & standard != 0);
    suited.filter_map(move |mode| mode.within(width, height))
}

#[inline(never)]
pub(super) fn initial_format<P: Platform>(
    modes: &[Mode],
    settings: &Settings,
    config: &Config<P>,
) -> Result<Format> {
    let wanted = FormatRequest { width: 640, height: 480, ..FormatRequest::default() };
    picture::nearest(usable(modes, settings, config.bus.standard).take(1), &wanted)
        .ok_or(Errno::EINVAL)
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
        let modes = self.modes_for(config.bus.standard).filter(move |_| !fixed);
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
        usable(&self.spec.modes, &self.settings, standards)
    }

    pub(crate) fn try_format(
        &self,
        config: &Config<P>,
        client: &Client<'_, P>,
        wanted: &FormatRequest,
    ) -> Format {
        let current = self.format();
        if self.is_fixed_for(client) {
            return current;
        }
        // Only a producer knows what its colours mean.
        let colors = if self.is_output { wanted.colors } else { current.colors };
        let wanted = FormatRequest { colors, ..*wanted };
        picture::nearest(self.offer(config, client), &wanted).unwrap_or(current)
    }

    pub(crate) fn set_format(
        &self,
        config: &mut Config<P>,
        client: &Client<'_, P>,
        wanted: &FormatRequest,
    ) -> Result<Format> {
        self.admit(config, client, false)?;
        let access = self.access_of(client.file);
        let is_writer = self.is_output && access == Some(Access::Copy);
        let gives_way = is_writer || access == Some(Access::Tentative);
        Errno::EBUSY.unless(access.is_none() || gives_way)?;

        let (format, current) = (self.try_format(config, client, wanted), self.format());
        if format != current {
            if !format.same_layout(&current) {
                self.free_queue(config, client.file);
            }
            self.end_tentative(config, client.file);
            let accepted = self.entry(config)?.controller().set_format(&format);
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
        let note = Note::naming(format_args!("cannot change to {wanted} while "), reader);
        let note = note.and(format_args!(" is reading {}", self.format()));
        self.refuse_with(client.caller, error, note)
    }

    /// Changes the rate alone. A running capture keeps its rate, which is no error.
    pub(crate) fn set_interval(
        &self,
        config: &mut Config<P>,
        client: &Client<'_, P>,
        interval: Option<picture::Interval>,
    ) -> Result<Format> {
        self.admit(config, client, false)?;
        let current = self.format();
        if self.is_fixed_for(client) {
            return Ok(current);
        }
        let format = self.try_format(
            config,
            client,
            &FormatRequest { interval, ..FormatRequest::from(&current) },
        );
        if format == current || !format.same_layout(&current) {
            return Ok(current);
        }
        self.end_tentative(config, client.file);
        if self.is_streaming() && !self.is_output {
            return Ok(current);
        }
        self.entry(config)?.controller().set_format(&format)?;
        self.commit_format(format, 0);
        Ok(format)
    }

    /// The caller holds the configuration lock, and nobody holds buffers of another layout.
    pub(crate) fn commit_format(&self, format: Format, pid: u32) {
        let mut state = self.state.lock();
        if !format.same_layout(&state.format) {
            state.format_setter = pid;
        }
        state.format = format;
    }

    pub(crate) fn format_setter(&self) -> u32 {
        self.state.lock().format_setter
    }

    /// After a change of standard. The controller learns the format when it starts.
    pub(crate) fn refit(&self, config: &Config<P>) {
        let modes = self.modes_for(config.bus.standard);
        let mut wanted = FormatRequest::from(&self.format());
        if self.spec.modes.iter().any(|mode| mode.standards != 0) {
            (wanted.interval, wanted.crop) = (None, None);
        }
        if let Some(format) = picture::nearest(modes, &wanted) {
            self.commit_format(format, 0);
        }
    }
}
