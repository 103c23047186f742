// SPDX-License-Identifier: BSD-2-Clause
//! Formats, sizes and frame rates.

use super::io::COPY_BUFFERS;
use super::{Expected, VideoFile, vbi};
use crate::base::abi::{
    self, v4l2_captureparm, v4l2_fmtdesc, v4l2_format, v4l2_fract, v4l2_frmival_stepwise,
    v4l2_frmivalenum, v4l2_frmsize_stepwise, v4l2_frmsizeenum, v4l2_pix_format, v4l2_streamparm,
};
use crate::base::picture::{Colorimetry, Format, FormatRequest, Interval, Intervals, Mode};
use crate::base::platform::{Caller, Mutex, Platform};
use crate::base::{Call, Errno, Name, Result};

/// The `index`th item, not counting those that are the same as an earlier one.
fn nth_distinct<T>(
    items: impl Iterator<Item = T> + Clone,
    index: u32,
    same: impl Fn(&T, &T) -> bool,
) -> Result<T> {
    let all = items.clone();
    let is_first = |(at, item): &(usize, T)| !all.clone().take(*at).any(|other| same(&other, item));
    let found = items.enumerate().filter(is_first).nth(index as usize);
    found.map(|(_, item)| item).ok_or(Errno::EINVAL)
}

fn colors_of(pix: &v4l2_pix_format) -> Colorimetry {
    let known = |value: u32, last: u32| if value <= last { value as u8 } else { 0 };
    let extended =
        |value, last| known(value, last) * u8::from(pix.priv_ == abi::V4L2_PIX_FMT_PRIV_MAGIC);
    let space = Some(pix.colorspace).filter(|&space| space != abi::V4L2_COLORSPACE_BT878);
    Colorimetry {
        space: known(space.unwrap_or(0), abi::V4L2_COLORSPACE_DCI_P3),
        encoding: extended(abi::view(&pix.__bindgen_anon_1), abi::V4L2_YCBCR_ENC_SMPTE240M),
        quantization: extended(pix.quantization, abi::V4L2_QUANTIZATION_LIM_RANGE),
        transfer: extended(pix.xfer_func, abi::V4L2_XFER_FUNC_SMPTE2084),
    }
}

impl<P: Platform> VideoFile<P> {
    pub(super) fn list_formats(&self, call: &Call<'_, P>, entry: &mut v4l2_fmtdesc) -> Result {
        self.check_type(entry.type_)?;
        let config = self.stream.configure()?;
        let offered = self.stream.offer(&config, &self.client(call)).map(|mode| mode.pixels);
        let pixels = nth_distinct(offered, entry.index, PartialEq::eq)?;
        *entry = v4l2_fmtdesc {
            index: entry.index,
            type_: entry.type_,
            flags: if pixels.is_compressed() { abi::V4L2_FMT_FLAG_COMPRESSED } else { 0 },
            description: Name::new(pixels.description).to_array(),
            pixelformat: pixels.fourcc,
            ..abi::zeroed()
        };
        Ok(())
    }

    /// V4L2 allows a list of sizes or one range. Browsers need the list, so it wins.
    pub(super) fn list_sizes(&self, call: &Call<'_, P>, entry: &mut v4l2_frmsizeenum) -> Result {
        let config = self.stream.configure()?;
        let fourcc = entry.pixel_format;
        let offer = self.stream.offer(&config, &self.client(call));
        let mut modes = offer.filter(move |mode| mode.pixels.fourcc == fourcc);
        let mut sizes =
            modes.clone().filter(Mode::is_single_size).map(|m| [m.width.min, m.height.min]);
        (entry.type_, entry.__bindgen_anon_1) = if let Some(first) = sizes.next() {
            let size = nth_distinct([first].into_iter().chain(sizes), entry.index, PartialEq::eq)?;
            (abi::V4L2_FRMSIZE_TYPE_DISCRETE, abi::store(size))
        } else {
            let Mode { width, height, .. } =
                modes.next().filter(|_| entry.index == 0).ok_or(Errno::EINVAL)?;
            let range = v4l2_frmsize_stepwise {
                min_width: width.min,
                max_width: width.max,
                step_width: width.step.max(1),
                min_height: height.min,
                max_height: height.max,
                step_height: height.step.max(1),
            };
            (abi::V4L2_FRMSIZE_TYPE_STEPWISE, abi::store(range))
        };
        entry.reserved = abi::zeroed();
        Ok(())
    }

    pub(super) fn list_intervals(
        &self,
        call: &Call<'_, P>,
        entry: &mut v4l2_frmivalenum,
    ) -> Result {
        let config = self.stream.configure()?;
        let mode = self.stream.offer(&config, &self.client(call)).find(|mode| {
            mode.pixels.fourcc == entry.pixel_format && mode.has_size(entry.width, entry.height)
        });
        (entry.type_, entry.__bindgen_anon_1) = match mode.ok_or(Errno::EINVAL)?.intervals {
            Intervals::Listed(list) => {
                let interval = nth_distinct(list.iter().flatten(), entry.index, PartialEq::eq)?;
                (abi::V4L2_FRMIVAL_TYPE_DISCRETE, abi::store(v4l2_fract::from(*interval)))
            }
            Intervals::Between { shortest, longest } => {
                Errno::EINVAL.unless(entry.index == 0)?;
                let step = v4l2_fract { numerator: 1, denominator: 1 };
                let range =
                    v4l2_frmival_stepwise { min: shortest.into(), max: longest.into(), step };
                (abi::V4L2_FRMIVAL_TYPE_CONTINUOUS, abi::store(range))
            }
        };
        entry.reserved = abi::zeroed();
        Ok(())
    }

    fn describe(&self, format: &Format, answer: &mut v4l2_format) {
        let pix = v4l2_pix_format {
            width: format.width,
            height: format.height,
            pixelformat: format.pixels.fourcc,
            field: format.field,
            bytesperline: format.stride() as u32,
            sizeimage: format.size as u32,
            colorspace: format.colorspace(),
            priv_: abi::V4L2_PIX_FMT_PRIV_MAGIC,
            flags: 0,
            __bindgen_anon_1: abi::store(u32::from(format.colors.encoding)),
            quantization: format.colors.quantization.into(),
            xfer_func: format.colors.transfer.into(),
        };
        *answer = abi::zeroed();
        (answer.type_, answer.fmt) = (self.buffer_type(), abi::store(pix));
        if let Some(vbi) = format.vbi {
            answer.fmt = abi::store(vbi::describe(format, vbi));
        }
    }

    /// The stride and size are ignored: ffmpeg and OBS send back those of the previous format.
    fn requested_format(&self, request: &v4l2_format) -> Result<FormatRequest> {
        self.check_type(request.type_)?;
        let current = FormatRequest::from(&self.stream.format());
        if self.stream.is_vbi {
            return Ok(current);
        }
        let pix: v4l2_pix_format = abi::view(&request.fmt);
        Ok(FormatRequest {
            fourcc: pix.pixelformat,
            width: pix.width,
            height: pix.height,
            field: pix.field,
            colors: colors_of(&pix),
            ..current
        })
    }

    pub(super) fn get_format(&self, answer: &mut v4l2_format) -> Result {
        self.check_type(answer.type_)?;
        let format = self.stream.format();
        *self.expected.lock() = Expected::None;
        self.describe(&format, answer);
        Ok(())
    }

    pub(super) fn try_format(&self, call: &Call<'_, P>, request: &mut v4l2_format) -> Result {
        let (wanted, config) = (self.requested_format(request)?, self.stream.configure()?);
        self.describe(&self.stream.try_format(&config, &self.client(call), &wanted), request);
        Ok(())
    }

    pub(super) fn set_format(&self, call: &Call<'_, P>, request: &mut v4l2_format) -> Result {
        let (wanted, mut config) =
            (self.requested_format(request)?, self.configure_with_priority()?);
        let result = self.stream.set_format(&mut config, &self.client(call), &wanted);
        let is_other_layout = || {
            let wanted = self.stream.try_format(&config, &self.client(call), &wanted);
            !wanted.same_layout(&self.stream.format())
        };
        match result {
            Ok(format) => *self.expected.lock() = Expected::Format(format),
            Err(_) if self.stream.is_output && is_other_layout() => {
                *self.expected.lock() = Expected::Refused
            }
            Err(_) => {}
        }
        self.describe(&result?, request);
        Ok(())
    }

    /// Refuses a user who would take frames of the current format for those of another.
    pub(super) fn check_expected_format(&self, call: &Call<'_, P>) -> Result {
        let (expected, current) = (*self.expected.lock(), self.stream.format());
        let is_wrong = match expected {
            Expected::None => false,
            Expected::Refused => return Err(Errno::EBUSY),
            Expected::Format(format) => {
                !format.same_layout(&current)
                    && self.stream.format_setter() != call.caller.identity().pid
            }
        };
        if !is_wrong {
            return Ok(());
        }
        Err(self.stream.refuse(
            call.caller,
            Errno::EBUSY,
            format_args!("the format is {current}, not the one that this program set"),
        ))
    }

    /// The capture and output structs have the same layout.
    fn describe_rate(&self, interval: Interval, answer: &mut v4l2_streamparm) {
        answer.parm = abi::store(v4l2_captureparm {
            capability: abi::V4L2_CAP_TIMEPERFRAME,
            timeperframe: interval.into(),
            readbuffers: COPY_BUFFERS as u32,
            ..abi::zeroed()
        });
    }

    pub(super) fn get_rate(&self, answer: &mut v4l2_streamparm) -> Result {
        self.check_type(answer.type_)?;
        self.describe_rate(self.stream.format().interval, answer);
        Ok(())
    }

    pub(super) fn set_rate(&self, call: &Call<'_, P>, request: &mut v4l2_streamparm) -> Result {
        self.check_type(request.type_)?;
        let wanted = abi::view::<v4l2_captureparm, _>(&request.parm).timeperframe;
        let wanted = Interval::new(wanted.numerator, wanted.denominator);
        let mut config = self.configure_with_priority()?;
        let format = self.stream.set_interval(&mut config, &self.client(call), wanted)?;
        self.describe_rate(format.interval, request);
        Ok(())
    }
}
