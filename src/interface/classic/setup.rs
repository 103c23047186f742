// SPDX-License-Identifier: BSD-2-Clause
//! The ioctls that shape a capture, and the area that has to hold it.

use alloc::sync::Arc;

use super::ClassicFile;
use super::capture::Session;
use super::geometry::{Geometry, square_width};
use super::pixels::{LISTED, Pixels};
use super::timeval::Timeval;
use crate::base::abi::{self, bktr_capture_area, meteor_pixfmt};
use crate::base::picture::Rect;
use crate::base::platform::{Memory, Placement, Platform, SleepLock};
use crate::base::{Buffer, Call, Errno, Result, pool};

/// What the old bktr driver had from the start. Programs map some of it before they set a geometry,
/// and any single frame fits, so only a large ring ever replaces the area.
const LEAST_AREA: usize = 868 * 4096;

impl<P: Platform> ClassicFile<P> {
    pub(super) fn area_for(
        &self,
        session: &mut Session<P>,
        geometry: &Geometry,
    ) -> Result<Arc<Buffer<P>>> {
        let page = P::Memory::page_size();
        let size = (geometry.control_page(page) + page).max(LEAST_AREA);
        if let Some(area) = session.area.as_ref().filter(|area| area.size() >= size) {
            return Ok(area.clone());
        }
        Errno::ENOMEM.unless(size <= pool::mebibytes(&self.stream.settings.max_queue_mb))?;
        let area = self.stream.pool.allocate(self.opener, size, Placement::default())?;
        Ok(session.area.insert(area).clone())
    }

    /// Whether the card can capture this under one of `standards`.
    pub(super) fn suits(&self, geometry: &Geometry, standards: u64) -> bool {
        geometry.requests(self.stream.modes_for(standards)).next().is_some()
    }

    pub(super) fn geometry(&self) -> Result<Geometry> {
        Ok(self.session.lock()?.geometry)
    }

    /// Changes the geometry as a whole, or not at all.
    pub(super) fn reshape(
        &self,
        call: &Call<'_, P>,
        change: impl FnOnce(&mut Geometry) -> Result,
    ) -> Result {
        let mut session = self.session.lock()?;
        Errno::EBUSY.unless(!session.is_busy())?;
        let mut geometry = session.geometry;
        change(&mut geometry)?;
        if !self.suits(&geometry, u64::MAX) {
            return Err(self.stream.refuse(
                call.caller,
                Errno::EINVAL,
                format_args!("the card has no {geometry}"),
            ));
        }
        self.while_paused(&mut session, &mut *self.stream.configure()?, call, |session, _| {
            self.area_for(session, &geometry).map(|_| session.geometry = geometry)
        })
    }

    fn full_rate(&self) -> Result<u16> {
        let is_60_hertz = self.stream.configure()?.bus.standard & abi::HOST_STD_525_60 != 0;
        Ok(if is_60_hertz { 30 } else { 25 })
    }

    pub(super) fn rate(&self) -> Result<u16> {
        Ok(self.geometry()?.rate.unwrap_or(u16::MAX).min(self.full_rate()?))
    }

    /// This one may change while capturing.
    pub(super) fn set_rate(&self, call: &Call<'_, P>, rate: u16) -> Result {
        Errno::EINVAL.unless(rate > 0)?;
        let mut session = self.session.lock()?;
        if session.geometry.rate == Some(rate) {
            return Ok(());
        }
        self.while_paused(&mut session, &mut *self.stream.configure()?, call, |session, _| {
            session.geometry.rate = Some(rate);
            Ok(())
        })
    }

    /// Programs read the list up to the first error, so it has no gaps.
    fn pixel_formats(&self) -> impl Iterator<Item = Pixels> {
        let is_offered =
            |fourcc| self.stream.modes_for(u64::MAX).any(|mode| mode.pixels.fourcc == fourcc);
        LISTED.into_iter().filter(move |pixels| pixels.fourccs().any(is_offered))
    }

    fn pixel_format(&self, index: u32) -> Result<Pixels> {
        self.pixel_formats().nth(index as usize).ok_or(Errno::EINVAL)
    }

    pub(super) fn list_pixel_formats(&self, entry: &mut meteor_pixfmt) -> Result {
        self.pixel_format(entry.index).map(|pixels| *entry = pixels.describe(entry.index))
    }

    /// -1 for one that is not on the list.
    pub(super) fn current_pixel_format(&self) -> Result<i32> {
        let current = self.geometry()?.pixels;
        Ok(self.pixel_formats().position(|pixels| pixels == current).map_or(-1, |at| at as i32))
    }

    pub(super) fn choose_pixel_format(&self, call: &Call<'_, P>, index: u32) -> Result {
        self.reshape(call, |geometry| {
            (geometry.pixels, geometry.pixels_are_chosen) = (self.pixel_format(index)?, true);
            Ok(())
        })
    }

    /// In square pixels.
    fn whole_picture(&self) -> Result<Rect> {
        let (_, lines) = self.stream.format().source.ok_or(Errno::ENOTTY)?;
        Ok(Rect::whole((square_width(lines), lines)))
    }

    pub(super) fn capture_area(&self) -> Result<bktr_capture_area> {
        let Rect { left, top, width, height } =
            self.geometry()?.crop.unwrap_or(self.whole_picture()?);
        Ok(abi::store([left, top, width, height]))
    }

    pub(super) fn set_capture_area(&self, call: &Call<'_, P>, area: &bktr_capture_area) -> Result {
        self.whole_picture()?;
        let sides @ [left, top, width, height]: [u32; 4] = abi::view(area);
        let in_range = sides.iter().all(|&side| side <= abi::VID_MAX_DIMENSION);
        Errno::EINVAL.unless(in_range && width > 0 && height > 0)?;
        self.reshape(call, |geometry| {
            geometry.crop = Some(Rect { left, top, width, height });
            Ok(())
        })
    }

    pub(super) fn set_timestamps(&self, call: &Call<'_, P>, on: bool) -> Result {
        self.reshape(call, |geometry| {
            geometry.stamp = on.then(|| Timeval::of(call.caller));
            Ok(())
        })
    }
}
