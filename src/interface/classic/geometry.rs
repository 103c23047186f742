// SPDX-License-Identifier: BSD-2-Clause
//! What a program has asked to capture, and where that puts things in the area.

use super::Dialect;
use super::pixels::{Conversion, Pixels};
use super::timeval::Timeval;
use crate::base::abi::{self, meteor_geomet};
use crate::base::picture::{Format, FormatRequest, Interval, Mode, Rect};
use crate::base::{Errno, Result};

/// It belongs to the file, and reaches the stream only when a capture starts: programs set the
/// geometry of a standard before they set the standard.
#[derive(Clone, Copy, Debug)]
pub(super) struct Geometry {
    dialect: Dialect,
    width: u32,
    height: u32,
    pub slots: u32,
    oformat: u32,
    pub pixels: Pixels,
    /// METEORSACTPIXFMT has overruled `oformat`.
    pub pixels_are_chosen: bool,
    /// Frames a second; `None` for all of them.
    pub rate: Option<u16>,
    /// In square pixels.
    pub crop: Option<Rect>,
    /// What follows each frame.
    pub stamp: Option<Timeval>,
}

/// The width of a 4:3 picture in square pixels.
pub(super) fn square_width(lines: u32) -> u32 {
    lines * 4 / 3
}

impl Geometry {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            width: 640,
            height: 480,
            slots: 1,
            oformat: abi::METEOR_GEO_RGB16,
            pixels: Pixels::default_for(dialect),
            pixels_are_chosen: false,
            rate: None,
            crop: None,
            stamp: None,
        }
    }

    pub fn set(&mut self, request: &meteor_geomet) -> Result {
        let oformat = request.oformat as u32;
        Errno::EINVAL.unless(
            (request.rows | request.columns) & 1 == 0
                && u32::from(request.frames) <= abi::VID_MAX_BUFFERS
                && oformat & abi::METEOR_GEO_FIELD_MASK != abi::METEOR_GEO_FIELD_MASK,
        )?;
        if !self.pixels_are_chosen {
            self.pixels = Pixels::from_oformat(oformat, self.dialect)?;
        }
        (self.width, self.height) = (request.columns.into(), request.rows.into());
        (self.slots, self.oformat) = (request.frames.max(1).into(), oformat);
        Ok(())
    }

    pub fn get(&self) -> meteor_geomet {
        let (rows, columns, frames) = (self.height as u16, self.width as u16, self.slots as u16);
        meteor_geomet { rows, columns, frames, oformat: self.oformat.into(), ..abi::zeroed() }
    }

    /// The Bt848 calls the top field odd, and the Meteor calls it even.
    fn field_of(&self, flag: u32) -> u32 {
        let is_top = (flag == abi::METEOR_GEO_ODD_ONLY) == (self.dialect == Dialect::Bktr);
        if is_top { abi::VID_FIELD_TOP } else { abi::VID_FIELD_BOTTOM }
    }

    /// How many even and odd fields a frame of this format holds.
    pub fn fields_in(&self, format: &Format) -> [u64; 2] {
        let lacks = |other| u64::from(format.field != self.field_of(other));
        [lacks(abi::METEOR_GEO_ODD_ONLY), lacks(abi::METEOR_GEO_EVEN_ONLY)]
    }

    /// A wanted for each of `modes` that gives exactly these frames, the best first. Programs ask for
    /// one field at heights that need two, so both is the last resort.
    pub fn requests(
        self,
        modes: impl Iterator<Item = Mode> + Clone,
    ) -> impl Iterator<Item = FormatRequest> {
        let flag = self.oformat & abi::METEOR_GEO_FIELD_MASK;
        let single = (flag != 0).then(|| self.field_of(flag));
        let fields = single.into_iter().chain([abi::VID_FIELD_INTERLACED, abi::VID_FIELD_NONE]);
        let kinds = fields.flat_map(move |field| self.pixels.fourccs().map(move |f| (f, field)));
        kinds.filter_map(move |(fourcc, field)| {
            let Self { width, height, .. } = self;
            let mode = modes.clone().find(|mode| {
                (mode.pixels.fourcc, mode.field) == (fourcc, field) && mode.has_size(width, height)
            })?;
            let interval = self.rate.map(|rate| Interval::per_second(rate.into()));
            let crop = self.crop_in_samples(&mode);
            Some(FormatRequest {
                fourcc,
                width,
                height,
                field,
                interval,
                crop,
                ..FormatRequest::default()
            })
        })
    }

    fn crop_in_samples(&self, mode: &Mode) -> Option<Rect> {
        let (crop, (samples, lines)) = (self.crop?, mode.source?);
        let across = |pixels: u32| pixels.saturating_mul(samples).checked_div(square_width(lines));
        Some(Rect { left: across(crop.left)?, width: across(crop.width)?, ..crop })
    }

    pub fn conversion(&self, from: &Format) -> Conversion {
        let signed =
            self.dialect == Dialect::Meteor && self.oformat & abi::METEOR_GEO_UNSIGNED == 0;
        Conversion::new(self.pixels, signed, from)
    }

    pub fn frame_size(&self) -> usize {
        self.width as usize * self.height as usize * self.pixels.bits() / 8
    }

    /// From one slot to the next.
    pub fn pitch(&self) -> usize {
        self.frame_size() + self.stamp.map_or(0, Timeval::size)
    }

    pub fn control_page(&self, page_size: usize) -> usize {
        (self.pitch() * self.slots as usize).checked_next_multiple_of(page_size).unwrap_or(0)
    }
}

impl core::fmt::Display for Geometry {
    fn fmt(&self, out: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let fourcc = self.pixels.fourccs().next().unwrap_or(0).to_le_bytes();
        write!(out, "{}x{} {}", self.width, self.height, crate::base::Name::new(fourcc))
    }
}
