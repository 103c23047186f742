// SPDX-License-Identifier: BSD-2-Clause
//! Brightness and its kin: ioctls that each stand for one well-known param.

use super::{ClassicFile, Dialect};
use crate::base::abi::ioctl::*;
use crate::base::abi::{self, with};
use crate::base::platform::Platform;
use crate::base::{Call, Errno, Result};
use crate::bus::Param;

/// The least and the most.
type Range = (i32, i32);

const SIGNED: Range = (-128, 127);
const UNSIGNED: Range = (0, 255);
const NINE_BITS: Range = (0, 511);

/// The ioctls that set and get it, the param, and the range of the ioctls.
const KNOBS: [(u32, u32, &[u8], Range); 11] = [
    (METEORSHUE, METEORGHUE, abi::VID_PARAM_HUE, SIGNED),
    (METEORSBRIG, METEORGBRIG, abi::VID_PARAM_BRIGHTNESS, UNSIGNED),
    (METEORSCONT, METEORGCONT, abi::VID_PARAM_CONTRAST, UNSIGNED),
    (METEORSCSAT, METEORGCSAT, abi::VID_PARAM_SATURATION, UNSIGNED),
    (METEORSCHCV, METEORGCHCV, abi::VID_PARAM_CHROMA_GAIN, UNSIGNED),
    (BT848_SHUE, BT848_GHUE, abi::VID_PARAM_HUE, SIGNED),
    (BT848_SBRIG, BT848_GBRIG, abi::VID_PARAM_BRIGHTNESS, SIGNED),
    (BT848_SCONT, BT848_GCONT, abi::VID_PARAM_CONTRAST, NINE_BITS),
    (BT848_SCSAT, BT848_GCSAT, abi::VID_PARAM_SATURATION, NINE_BITS),
    (BT848_SUSAT, BT848_GUSAT, abi::VID_PARAM_U_SATURATION, NINE_BITS),
    (BT848_SVSAT, BT848_GVSAT, abi::VID_PARAM_V_SATURATION, NINE_BITS),
];

/// Up on the way to the param and down on the way back, so that a value comes back unchanged from a
/// param that has as many.
fn rescale(value: i32, from: Range, to: Range, round_up: bool) -> i32 {
    let count = |(least, most): Range| u64::from(most.abs_diff(least)) + 1;
    let above = u64::from(value.max(from.0).min(from.1).abs_diff(from.0));
    let scaled = above * count(to) + if round_up { count(from) - 1 } else { 0 };
    let scaled = scaled.checked_div(count(from)).unwrap_or(0) as u32;
    to.0.saturating_add_unsigned(scaled).min(to.1)
}

impl<P: Platform> ClassicFile<P> {
    /// A change to what it is already is no change, so it disturbs nobody and anybody may make it.
    pub(super) fn set_param(
        &self,
        call: &Call<'_, P>,
        name: &[u8],
        value: impl FnOnce(&Param) -> i32,
    ) -> Result {
        let config = self.stream.configure()?;
        let param = config.bus.named(name)?;
        let value = value(&param.live.param);
        if value != param.value() {
            config.admit_normal_change(call.caller)?;
        }
        config.set_value(param, value)
    }

    /// ENOTTY unless `command` is a knob's. A Meteor's arguments have always been its registers.
    pub(super) fn knob_ioctl(&self, call: &Call<'_, P>, command: u32, arg: &mut [u8]) -> Result {
        let knob = KNOBS.into_iter().find(|&(set, get, ..)| command == set || command == get);
        let (set, _, name, range) = knob.ok_or(Errno::ENOTTY)?;
        let range_of = |param: &Param| match self.dialect {
            Dialect::Bktr => (param.min, param.max),
            Dialect::Meteor => range,
        };
        if command == set {
            let value = match *arg {
                [byte] if range == SIGNED => (byte as i8).into(),
                [byte] => byte.into(),
                _ => bytemuck::try_pod_read_unaligned(arg).map_err(|_| Errno::EINVAL)?,
            };
            return self
                .set_param(call, name, |param| rescale(value, range, range_of(param), true));
        }
        let config = self.stream.configure()?;
        let param = config.bus.named(name)?;
        let value = rescale(param.value(), range_of(&param.live.param), range, false);
        match arg {
            [byte] => *byte = value as u8,
            _ => with(arg, |answer| {
                *answer = value;
                Ok(())
            })?,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_old_arithmetic_of_bktr() {
        for byte in 0..=255 {
            assert_eq!(rescale(byte, UNSIGNED, SIGNED, true), byte - 128);
            assert_eq!(rescale(byte, UNSIGNED, NINE_BITS, true), 2 * byte);
        }
    }

    #[test]
    fn values_come_back_from_any_wider_param() {
        for param in [SIGNED, (-180, 180), (0, 1000), (i32::MIN, i32::MAX)] {
            for byte in 0..=255 {
                let there = rescale(byte, UNSIGNED, param, true);
                assert_eq!(rescale(there, param, UNSIGNED, false), byte);
            }
        }
    }

    #[test]
    fn stays_within_a_narrow_param() {
        assert_eq!(rescale(i32::MAX, NINE_BITS, (5, 9), true), 9);
        assert_eq!(rescale(i32::MIN, NINE_BITS, (5, 9), true), 5);
    }
}
