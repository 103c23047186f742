// SPDX-License-Identifier: BSD-2-Clause
//! What joins a camera's two sides: the producer's format and frames, on their way to the readers.

use alloc::sync::Arc;

use super::key_frames::KeyFrames;
use super::knobs::Knobs;
use super::timing::{RateMeter, Stamps};
use crate::base::picture::pixel::Layout;
use crate::base::picture::{Colorimetry, Format};
use crate::base::platform::{Nanos, Platform, SECOND, SleepLock};
use crate::base::{Errno, Result, User, abi};
use crate::stream::{Kept, Passing, Stream};

/// One spare for the newest frame, and one for the frame that will replace it.
const SPARES: usize = 2;

/// A frame that comes after this long may be a slide, and the last for a long time.
const PAUSE: Nanos = 2 * SECOND;

/// Who sent a frame, and when.
#[derive(Clone, Copy)]
pub(super) struct Sent {
    pub by: User,
    pub at: Nanos,
}

/// All calls but [`Link::deliver`] come with the configuration lock held.
pub(super) struct Link<P: Platform> {
    output: Arc<Stream<P>>,
    pub capture: Arc<Stream<P>>,
    /// As the producer has set it.
    source: Format,
    /// Somebody has chosen that format, so it is worth keeping.
    is_chosen: bool,
    pub owners_colors: Colorimetry,
    pub knobs: Knobs,
    /// The owner's placeholder, and one that a producer has sent.
    pub image: Option<Kept<P>>,
    pub taken_image: Option<(Sent, Kept<P>)>,
    pub producer: Option<User>,
    pub last_frame: Option<Sent>,
    /// The capture side has a newest frame, or has lost it.
    has_frame: bool,
    pub stamps: Stamps,
    meter: RateMeter,
    key_frames: KeyFrames,
}

impl<P: Platform> Link<P> {
    /// Not inlined, since it is large for a kernel stack.
    #[inline(never)]
    pub fn install(
        place: &P::SleepLock<Option<Self>>,
        output: Arc<Stream<P>>,
        capture: Arc<Stream<P>>,
        is_chosen: bool,
    ) -> Result {
        let key_frames = KeyFrames::new()?;
        *place.lock_uninterruptibly() = Some(Self {
            source: output.format(),
            output,
            capture,
            is_chosen,
            owners_colors: Colorimetry::default(),
            knobs: Knobs::default(),
            image: None,
            taken_image: None,
            producer: None,
            last_frame: None,
            has_frame: false,
            stamps: Stamps::default(),
            meter: RateMeter::default(),
            key_frames,
        });
        Ok(())
    }

    /// EBUSY if a reader could not get its own format from this one.
    pub fn set_source(&mut self, format: &Format) -> Result {
        let suits = |held: Format| format.same_layout(&held) || format.converts_to(&held);
        Errno::EBUSY.unless(self.capture.held_format().is_none_or(suits))?;
        let is_new = !format.same_layout(&self.source);
        self.source = *format;
        self.announce();
        if is_new {
            self.is_chosen = true;
            self.key_frames.forget();
        }
        Ok(())
    }

    /// With the owner's colours, unless the producer has named its own.
    fn interpreted(&self, format: &Format) -> Format {
        let mut format = *format;
        if format.colors == Colorimetry::default() && format.pixels.is_ycbcr() {
            format.colors = self.owners_colors;
        }
        format
    }

    /// Brings the readers' side up to date.
    #[inline(never)]
    pub fn announce(&self) {
        let (source, mut current) = (self.interpreted(&self.source), self.capture.format());
        current.interval = source.interval;
        let stays = self.knobs.keeps_format && self.is_chosen && source.converts_to(&current);
        let stays = stays && !source.unpadded().same_layout(&current);
        self.capture.follow(&source, &if stays { current } else { source.unpadded() });
        self.stock_spares();
    }

    /// Without them frames still reach the readers that are ready for them.
    fn stock_spares(&self) {
        // A frame that becomes the placeholder keeps its spare.
        let count = SPARES + usize::from(self.capture.bus.has_option(abi::VB_OPTION_V4L2LOOPBACK));
        self.producer.inspect(|&user| self.capture.stock_spares(user, count).unwrap_or(()));
    }

    pub fn start(&mut self) {
        if !self.repeats(P::now()) {
            self.forget_frame();
        }
        self.producer = self.output.holder(None, |_, _| true).map(|process| process.user);
        if self.last_frame.map(|last| last.by) != self.producer {
            self.key_frames.forget();
        }
        (self.is_chosen, self.meter, self.stamps) = (true, RateMeter::default(), Stamps::default());
        self.stock_spares();
    }

    pub fn stop(&mut self) {
        match (self.producer.take(), self.repeats(P::now())) {
            // The newest frame may have to be moved from a reader's buffer.
            (Some(user), true) => self.capture.stock_spares(user, 1).unwrap_or(()),
            _ => self.forget_frame(),
        }
    }

    fn forget_frame(&mut self) {
        self.has_frame = false;
        self.capture.forget_newest();
        // Giving them up allocates nothing.
        let _ = self.capture.stock_spares(User::ROOT, 0);
    }

    /// Whether the newest frame stands in for missing ones, and not the placeholder.
    pub fn repeats(&self, now: Nanos) -> bool {
        let is_recent = |timeout| self.last_frame.is_some_and(|last| now < last.at + timeout);
        self.has_frame && self.knobs.timeout.map_or(self.producer.is_some(), is_recent)
    }

    /// `given` is the producer's timestamp. See [`Stream::pass_around`] for `next`.
    pub fn deliver(
        &mut self,
        frame: &Passing<'_, P>,
        given: Option<Nanos>,
        next: &mut usize,
    ) -> Result {
        // A write may have waited for the lock while its producer was stopped.
        let (by, now) = (self.producer.ok_or(Errno::EBUSY)?, P::now());
        let (format, sent) = (self.interpreted(frame.format), Sent { by, at: now });
        let timestamp = self.stamps.choose(given, now);
        let result = self.send(&Passing { format: &format, ..*frame }, sent, timestamp, next);
        if result != Err(Errno::EAGAIN) {
            self.capture.count_frame(result.is_err());
        }
        result?;
        (self.last_frame, self.has_frame) = (Some(sent), true);
        self.measure(now);
        Ok(())
    }

    /// A steady stream goes straight to its readers. Any other frame is kept first.
    fn send(
        &mut self,
        frame: &Passing<'_, P>,
        sent: Sent,
        timestamp: Nanos,
        next: &mut usize,
    ) -> Result {
        let capture = &self.capture;
        let is_h264 = frame.format.pixels.layout == Layout::H264;
        let is_steady =
            self.has_frame && self.last_frame.is_some_and(|last| sent.at < last.at + PAUSE);
        let is_plain = is_steady && !is_h264 && !self.knobs.takes_image;
        let goes_straight = is_plain && capture.is_ready_for(frame.format);
        if goes_straight && capture.pass_around(frame, timestamp, next)? {
            return Ok(());
        }
        let Some(mut kept) = capture.keep(frame)? else {
            capture.forget_newest();
            return capture.pass_around(frame, timestamp, next).map(drop);
        };
        if core::mem::take(&mut self.knobs.takes_image) {
            self.taken_image = Some((sent, kept.clone()));
        }
        if is_h264 {
            kept.coding = self.key_frames.examine(&kept.buffer, kept.used)?;
        }
        capture.publish(&kept, timestamp, *next);
        Ok(())
    }

    fn measure(&mut self, now: Nanos) {
        let measured = self.meter.count(now, self.source.interval);
        if let Some(interval) = measured.filter(|_| !self.output.is_rate_declared()) {
            self.source.interval = interval;
            self.output.report_interval(interval);
            self.capture.report_interval(interval);
        }
    }
}
