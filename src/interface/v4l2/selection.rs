// SPDX-License-Identifier: BSD-2-Clause
//! Cropping. Cards only scale down, so of a crop and a size the one set last wins: a small crop
//! shrinks the frame, and a large frame widens the crop.

use super::{Expected, VideoFile};
use crate::base::abi::{self, v4l2_crop, v4l2_cropcap, v4l2_rect, v4l2_selection};
use crate::base::picture::{Format, Interval, Rect};
use crate::base::platform::{Mutex, Platform};
use crate::base::{Call, Errno, Result};

fn describe(Rect { left, top, width, height }: Rect) -> v4l2_rect {
    v4l2_rect { left: left as i32, top: top as i32, width, height }
}

impl<P: Platform> VideoFile<P> {
    /// A second program's sizes are made from the first one's frames, and have no crop of their own.
    pub(super) fn sees_conversions(&self, call: &Call<'_, P>) -> bool {
        let held = self.stream.with_queue(self.id, |queue| Ok(queue.format.source));
        !matches!(held, Ok(Some(_))) && self.stream.has_conversions(&self.client(call))
    }

    /// The format, and the whole picture. V4L2 takes either kind of buffer type here.
    fn croppable(&self, buffer_type: u32) -> Result<(Format, Rect)> {
        let format = self.stream.format();
        let source = format.source.filter(|_| !self.stream.is_output).ok_or(Errno::ENOTTY)?;
        Errno::EINVAL.unless(matches!(
            buffer_type,
            abi::V4L2_BUF_TYPE_VIDEO_CAPTURE | abi::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
        ))?;
        Ok((format, Rect::whole(source)))
    }

    pub(super) fn crop_capabilities(&self, answer: &mut v4l2_cropcap) -> Result {
        let (_, whole) = self.croppable(answer.type_)?;
        // The height of a sample over its width, in a picture that is 4:3.
        let aspect = Interval::new(3 * whole.width, 4 * whole.height).ok_or(Errno::EINVAL)?;
        (answer.bounds, answer.defrect) = (describe(whole), describe(whole));
        answer.pixelaspect = aspect.into();
        Ok(())
    }

    pub(super) fn get_crop(&self, answer: &mut v4l2_crop) -> Result {
        self.croppable(answer.type_).map(|(format, _)| answer.c = describe(format.crop))
    }

    pub(super) fn set_crop(&self, call: &Call<'_, P>, request: &v4l2_crop) -> Result {
        let v4l2_crop { type_, c: r } = *request;
        let target = abi::V4L2_SEL_TGT_CROP;
        self.set_selection(call, &mut v4l2_selection { type_, target, r, ..abi::zeroed() })
    }

    pub(super) fn get_selection(&self, answer: &mut v4l2_selection) -> Result {
        let (format, whole) = self.croppable(answer.type_)?;
        answer.r = describe(match answer.target {
            abi::V4L2_SEL_TGT_CROP => format.crop,
            abi::V4L2_SEL_TGT_CROP_DEFAULT | abi::V4L2_SEL_TGT_CROP_BOUNDS => whole,
            _ => return Err(Errno::EINVAL),
        });
        answer.reserved = abi::zeroed();
        Ok(())
    }

    pub(super) fn set_selection(&self, call: &Call<'_, P>, request: &mut v4l2_selection) -> Result {
        self.croppable(request.type_)?;
        Errno::EINVAL.unless(request.target == abi::V4L2_SEL_TGT_CROP)?;
        let v4l2_rect { left, top, width, height } = request.r;
        let wanted = Rect { left: left.max(0) as u32, top: top.max(0) as u32, width, height };

        let (mut config, client) = (self.configure_with_priority()?, self.client(call));
        let current = self.stream.format();
        let wanted = current.cropped(wanted);
        let format = self.stream.try_format(&config, &client, &wanted);
        let (crop, flags) = (format.crop, request.flags);
        let is_too_small = crop.width < width || crop.height < height;
        let is_too_large = crop.width > width || crop.height > height;
        Errno::ERANGE.unless(
            !(flags & abi::V4L2_SEL_FLAG_GE != 0 && is_too_small
                || flags & abi::V4L2_SEL_FLAG_LE != 0 && is_too_large),
        )?;
        if format != current {
            self.stream.set_format(&mut config, &client, &wanted)?;
            self.expected.lock().format = Expected::None;
        }
        (request.r, request.reserved) = (describe(crop), abi::zeroed());
        Ok(())
    }
}
