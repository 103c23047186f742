// SPDX-License-Identifier: BSD-2-Clause
//! The ioctls of the classic nodes. All of them work on a read-only descriptor, as they always have.

use super::reception::{BT848_STANDARDS, METEOR_STANDARDS};
use super::{ClassicFile, channels};
use crate::base::abi::ioctl::*;
use crate::base::abi::{self, bktr_clip, give, meteor_video, with};
use crate::base::platform::{Platform, SleepLock};
use crate::base::{Call, Errno, Result};

/// Programs pass an `int` where an `unsigned long` is declared, so the upper half is junk.
fn with_low_half(argument: &mut [u8], handler: impl FnOnce(u32) -> Result) -> Result {
    with(argument, |value: &mut u64| handler(*value as u32))
}

fn with_flag(argument: &mut [u8], handler: impl FnOnce(bool) -> Result) -> Result {
    handler(argument.iter().any(|&byte| byte != 0))
}

/// Clipping serves only the overlay. The list is too large for the stack, and its head tells.
fn require_no_clipping(list: &mut [u8]) -> Result {
    let first = list.get_mut(..size_of::<bktr_clip>()).ok_or(Errno::EINVAL)?;
    with(first, |clip: &mut bktr_clip| Errno::EINVAL.unless((clip.y_min, clip.y_max) == (0, 0)))
}

impl<P: Platform> ClassicFile<P> {
    pub fn ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        Errno::ENODEV.unless(!self.stream.is_gone())?;
        match command {
            METEORGINPUT => give(arg, self.input()),
            METEORSINPUT => with_low_half(arg, |a| self.set_input(call, a)),
            METEORGFMT => give(arg, self.standard(METEOR_STANDARDS)),
            METEORSFMT => with_low_half(arg, |a| self.set_standard(call, METEOR_STANDARDS, a)),
            BT848GFMT => give(arg, self.standard(BT848_STANDARDS)),
            BT848SFMT => with_low_half(arg, |a| self.set_standard(call, BT848_STANDARDS, a)),
            METEORSTATUS => give(arg, self.status()),
            METEORGSUPPIXFMT => with(arg, |a| self.list_pixel_formats(a)),
            BT848_SCBARS | BT848_CCBARS => {
                let on = command == BT848_SCBARS;
                self.set_param(call, abi::VID_PARAM_COLOR_BARS, |_| on.into())
            }

            TVTUNER_GETFREQ => give(arg, self.frequency()),
            TVTUNER_SETFREQ => with(arg, |a| self.set_frequency(call, *a)),
            TVTUNER_GETCHNL => give(arg, self.channel().map(|channel| channel.number)),
            TVTUNER_SETCHNL => with(arg, |a| self.set_channel(call, *a)),
            TVTUNER_GETTYPE => give(arg, self.channel().map(|channel| channel.set)),
            TVTUNER_SETTYPE => with(arg, |a| self.choose_channel_set(call, *a)),
            TVTUNER_GETCHNLSET => with(arg, channels::describe_set),
            TVTUNER_GETAFC => give(arg, self.afc()),
            TVTUNER_SETAFC => with_flag(arg, |on| self.set_afc(call, on)),
            TVTUNER_GETSTATUS => give(arg, self.tuner_status()),
            BT848_GAUDIO => give(arg, self.audio()),
            BT848_SAUDIO => with(arg, |a| self.set_audio(call, *a)),

            _ if self.captures => self.capture_ioctl(call, command, arg),
            _ => self.knob_ioctl(call, command, arg),
        }
    }

    fn capture_ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        match command {
            METEORCAPTUR => with(arg, |a| self.capture(call, *a)),
            METEORCAPFRM => with(arg, |a| self.capture_frames(call, a)),
            METEORGSIGNAL => give(arg, Ok(self.signal_number())),
            METEORSSIGNAL => with(arg, |a| self.set_signal(call, *a)),
            METEORGCOUNT => give(arg, Ok(self.counts())),
            METEORSCOUNT => with(arg, |a| self.set_counts(a)),

            METEORGETGEO => give(arg, self.geometry().map(|geometry| geometry.get())),
            METEORSETGEO => with(arg, |a| self.reshape(call, |geometry| geometry.set(a))),
            METEORGFPS => give(arg, self.rate()),
            METEORSFPS => with(arg, |a| self.set_rate(call, *a)),
            METEORGTS => {
                give(arg, self.geometry().map(|geometry| u8::from(geometry.stamp.is_some())))
            }
            METEORSTS => with_flag(arg, |on| self.set_timestamps(call, on)),
            METEORGACTPIXFMT => give(arg, self.current_pixel_format()),
            METEORSACTPIXFMT => with(arg, |a| self.choose_pixel_format(call, *a)),
            BT848_GCAPAREA => give(arg, self.capture_area()),
            BT848_SCAPAREA => with(arg, |a| self.set_capture_area(call, a)),
            BT848GCBUF => give(arg, self.session.lock().map(|s| u32::from(s.clears_on_start))),
            BT848SCBUF => {
                with_flag(arg, |on| self.session.lock().map(|mut s| s.clears_on_start = on))
            }

            // Nobody gets to aim DMA at a physical address. Programs send 0 to switch that off.
            METEORSVIDEO => with(arg, |a: &mut meteor_video| Errno::EPERM.unless(a.addr == 0)),
            BT848SCLIP => require_no_clipping(arg),
            // The argument is zero already.
            METEORGVIDEO | BT848GCLIP => Ok(()),

            _ => self.knob_ioctl(call, command, arg),
        }
    }
}
