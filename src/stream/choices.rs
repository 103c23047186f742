// SPDX-License-Identifier: BSD-2-Clause
//! The formats that a reader can have by conversion, when it cannot change the source's.

use super::{BusKind, Client, Stream};
use crate::base::abi;
use crate::base::picture::{self, Format, FormatRequest, Framing, Mode};
use crate::base::platform::{Caller, Mutex, Platform};

/// What browsers take.
const FOURCCS: [&[u8; 4]; 4] = [b"YUYV", b"YU12", b"NV12", b"RGB3"];

const SIZES: [(u32, u32); 13] = [
    (160, 120),
    (320, 180),
    (320, 240),
    (352, 288),
    (640, 360),
    (640, 480),
    (800, 600),
    (848, 480),
    (960, 540),
    (1024, 768),
    (1280, 720),
    (1280, 960),
    (1920, 1080),
];

impl<P: Platform> Stream<P> {
    /// Whether a reader can have buffers of this format, whatever the source's is.
    pub(crate) fn can_convert_to(&self, format: &Format) -> bool {
        let is_allowed = self.bus.spec.kind == BusKind::Camera || self.offers_conversions();
        is_allowed && !self.is_output && self.state.lock().source().converts_to(format)
    }

    /// Whether the client cannot change the source's format, and can have others made from it.
    pub(crate) fn has_conversions(&self, client: &Client<'_, P>) -> bool {
        self.is_fixed_for(client) && self.can_convert_to(&self.format())
    }

    fn offers_conversions(&self) -> bool {
        self.bus.has_option(abi::VB_OPTION_CONVERT)
    }

    /// What the client is offered after [`Self::offer`]. It can always keep its `own` format, and
    /// have an even size for an odd one.
    pub(crate) fn conversions<'a>(
        &self,
        client: &Client<'_, P>,
        own: Option<&'a Format>,
    ) -> impl Iterator<Item = Mode> + Clone + use<'a, P> {
        let current = self.format();
        let is_possible = self.has_conversions(client);
        let is_offered = is_possible && self.offers_conversions();
        let (interval, even_size) = (current.interval, (current.width & !1, current.height & !1));
        let most = (self.settings.max_width.get(), self.settings.max_height.get());

        let own = own.filter(|own| is_possible && own.converts_to(&current));
        let evened = Some(current.pixels.fourcc)
            .filter(|_| is_possible && current.pixels.is_awkward_at(current.width, current.height));
        let count = if is_offered { FOURCCS.len() * (1 + SIZES.len()) } else { 0 };
        (0..2 + count).filter_map(move |rank| {
            let mut format = match rank.checked_sub(2) {
                None if rank == 0 => *own?,
                None => Format::plain(evened?, even_size.0, even_size.1)?,
                Some(rank) => {
                    let fourcc = u32::from_le_bytes(**FOURCCS.get(rank % FOURCCS.len())?);
                    let listed = (rank / FOURCCS.len()).checked_sub(1).and_then(|at| SIZES.get(at));
                    let &(width, height) = listed.unwrap_or(&even_size);
                    Format::plain(fourcc, width, height)?
                }
            };
            format.interval = interval;
            Mode::only(&format).within(most.0, most.1)
        })
    }

    /// The conversion that is nearer to `wanted` than the stream's own format, if there is one.
    /// Its colours are the default ones, which programs that do not ask take for granted.
    #[inline(never)]
    pub(crate) fn nearest_conversion(
        &self,
        client: &Client<'_, P>,
        own: Option<&Format>,
        wanted: &FormatRequest,
    ) -> Option<Format> {
        let (current, conversions) = (self.format(), self.conversions(client, own));
        conversions.clone().next()?;
        let offered = [&current].into_iter().map(Mode::only).chain(conversions);
        let wanted = FormatRequest { colors: Default::default(), field: 0, ..*wanted };
        let nearest = picture::nearest(offered, &wanted).filter(|it| !it.same_layout(&current))?;
        Some(*own.filter(|own| own.same_layout(&nearest)).unwrap_or(&nearest))
    }

    /// A process's descriptors agree on a format, as programs expect, but other processes do not
    /// see it.
    pub(crate) fn remember_choice(&self, client: &Client<'_, P>, format: &Format) {
        let is_choice = self.offers_conversions() && self.is_fixed_for(client);
        let pid = client.caller.identity().pid;
        self.state.lock().choice = is_choice.then_some((pid, *format));
    }

    pub(crate) fn choice_of(&self, client: &Client<'_, P>) -> Option<Format> {
        let pid = client.caller.identity().pid;
        self.state.lock().choice.filter(|choice| choice.0 == pid).map(|choice| choice.1)
    }

    /// A format that one of the readers holds. If it is compressed, all hold that one.
    pub(crate) fn held_format(&self) -> Option<Format> {
        self.state.lock().queues().next().map(|queue| queue.format)
    }

    /// A virtual camera's frames now come as `source`, and new readers are offered `offered`.
    /// The caller holds the configuration lock, as for the next one.
    pub(crate) fn follow(&self, source: &Format, offered: &Format) {
        let mut state = self.state.lock();
        if !offered.same_picture(&state.format) {
            state.choice = None;
        }
        (state.source, state.format) = (Some(*source), *offered);
        drop(state);
        self.stock_conversions();
    }

    pub(crate) fn reframe(&self, change: impl FnOnce(&mut Framing)) {
        change(&mut self.state.lock().framing);
        self.stock_conversions();
    }
}
