// SPDX-License-Identifier: BSD-2-Clause
//! Params: the knobs of a device, and their V4L2 control ids.

use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::abi::{self, vb_param};
use crate::watched::Watched;
use crate::{Errno, Name, Result, fallible};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct ParamFlags: u32 {
        /// It has an automatic mode, which is off at first.
        const AUTO = abi::VID_PARAM_AUTO;
        const BOOLEAN = abi::VID_PARAM_BOOLEAN;
        const READ_ONLY = abi::VID_PARAM_READ_ONLY;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParamValue {
    pub value: i32,
    pub automatic: bool,
}

#[derive(Debug)]
pub struct Param {
    pub name: Name,
    pub flags: ParamFlags,
    pub min: i32,
    pub max: i32,
    pub step: u32,
    pub default: i32,
    /// What the device has now.
    pub value: i32,
    /// A V4L2 control id, or 0 to have the bus pick one.
    pub control: u32,
    /// Names for the values from 0 upwards. An empty name is a value that is not offered.
    pub menu: Vec<Name>,
}

impl Param {
    pub fn new(name: impl AsRef<[u8]>, min: i32, max: i32, default: i32) -> Self {
        let (name, flags, menu) = (Name::new(name), ParamFlags::empty(), Vec::new());
        Self { name, flags, min, max, step: 1, default, value: default, control: 0, menu }
    }

    pub fn from_abi(param: &vb_param, menu: Vec<Name>) -> Result<Self> {
        abi::require_zero(&param.spare)?;
        Ok(Self {
            flags: ParamFlags::from_bits(param.flags).ok_or(Errno::EINVAL)?,
            step: u32::try_from(param.step).map_err(|_| Errno::EINVAL)?.max(1),
            value: param.value,
            control: param.control,
            menu,
            ..Self::new(param.name, param.min, param.max, param.initial)
        })
    }

    pub fn menu_item(&self, value: i32) -> Option<Name> {
        let item = self.menu.get(usize::try_from(value).ok()?)?;
        (value >= self.min && !item.is_empty()).then_some(*item)
    }

    /// The valid value nearest to `value`. A menu has no "nearest", so it refuses instead.
    pub fn fit(&self, value: i32) -> Result<i32> {
        if !self.menu.is_empty() {
            Errno::ERANGE.unless((self.min..=self.max).contains(&value))?;
            return self.menu_item(value).map(|_| value).ok_or(Errno::EINVAL);
        }
        if self.flags.contains(ParamFlags::BOOLEAN) {
            return Ok((value != 0).into());
        }
        let step = i64::from(self.step);
        let above = (i64::from(value) + step / 2).min(self.max.into()) - i64::from(self.min);
        let above = above.max(0);
        Ok((i64::from(self.min) + above - above.checked_rem(step).unwrap_or(0)) as i32)
    }

    fn validate(&self) -> Result {
        let is_boolean = self.flags.contains(ParamFlags::BOOLEAN);
        let class = self.control & !0xffff;
        Errno::EINVAL.unless(
            !self.name.is_empty()
                && self.min <= self.max
                && (1..=i32::MAX as u32).contains(&self.step)
                && self.fit(self.default) == Ok(self.default)
                && (!is_boolean || (self.min, self.max, self.step) == (0, 1, 1))
                && (self.menu.is_empty() || self.is_valid_menu() && !is_boolean)
                && (self.control == 0
                    || class_name(class).is_some() && self.control - class >= 0x900),
        )
    }

    fn is_valid_menu(&self) -> bool {
        self.menu.len() <= abi::VID_MAX_MENU as usize
            && (self.min >= 0 && self.step == 1)
            && self.max as usize + 1 == self.menu.len()
    }
}

/// The V4L2 control classes that a param may belong to.
pub(crate) fn class_name(class: u32) -> Option<&'static str> {
    match class {
        abi::V4L2_CTRL_CLASS_USER => Some("User Controls"),
        abi::V4L2_CTRL_CLASS_CODEC => Some("Codec Controls"),
        abi::V4L2_CTRL_CLASS_CAMERA => Some("Camera Controls"),
        abi::V4L2_CTRL_CLASS_JPEG => Some("JPEG Compression Controls"),
        _ => None,
    }
}

/// A param's name, then the label and id of its V4L2 control and of that for its automatic mode.
type WellKnown = (&'static [u8], (&'static str, u32), Option<(&'static str, u32)>);

const WELL_KNOWN: [WellKnown; 6] = [
    (
        abi::VID_PARAM_BRIGHTNESS,
        ("Brightness", abi::V4L2_CID_BRIGHTNESS),
        Some(("Brightness, Automatic", abi::V4L2_CID_AUTOBRIGHTNESS)),
    ),
    (abi::VID_PARAM_CONTRAST, ("Contrast", abi::V4L2_CID_CONTRAST), None),
    (abi::VID_PARAM_SATURATION, ("Saturation", abi::V4L2_CID_SATURATION), None),
    (
        abi::VID_PARAM_HUE,
        ("Hue", abi::V4L2_CID_HUE),
        Some(("Hue, Automatic", abi::V4L2_CID_HUE_AUTO)),
    ),
    (
        abi::VID_PARAM_CHROMA_GAIN,
        ("Chroma Gain", abi::V4L2_CID_CHROMA_GAIN),
        Some(("Chroma AGC", abi::V4L2_CID_CHROMA_AGC)),
    ),
    (abi::VID_PARAM_MUTE, ("Mute", abi::V4L2_CID_AUDIO_MUTE), None),
];

/// V4L2 leaves the top of the user class to drivers.
const CUSTOM_IDS: core::ops::Range<u32> = 0x0098_f000..0x0099_0000;

/// One V4L2 control: a param's value, or its automatic mode.
pub(crate) struct Control {
    pub id: u32,
    pub label: Name,
    pub state: Arc<Watched>,
}

/// A param that is on a bus.
pub(crate) struct LiveParam {
    pub param: Param,
    pub value: Control,
    pub automatic: Option<Control>,
}

impl LiveParam {
    /// The first param of a name gets the standard id. Later ones get a custom id and a label that
    /// names their device.
    pub(super) fn new(param: Param, device: Name, taken: &mut Vec<u32>) -> Result<Self> {
        param.validate()?;
        let known = WELL_KNOWN.iter().find(|(name, ..)| Name::new(name) == param.name);
        let mut control = |(label, wanted): (Name, u32), state: i32| -> Result<Control> {
            let is_free = |id: &u32| *id != 0 && !taken.contains(id);
            let id = [wanted].into_iter().chain(CUSTOM_IDS).find(is_free).ok_or(Errno::ENOSPC)?;
            let is_second = wanted != 0 && id != wanted;
            let label = if is_second { device.and(" ").and(label.bytes()) } else { label };
            fallible::push(taken, id)?;
            Ok(Control { id, label, state: fallible::arc(Watched::new(state))? })
        };
        let named = |(label, id): (&str, u32)| (Name::new(label), id);

        let value = known.filter(|_| param.control == 0).map(|known| named(known.1));
        let current = param.fit(param.value).unwrap_or(param.default);
        let value = control(value.unwrap_or((param.name, param.control)), current)?;
        let automatic = known.and_then(|known| known.2).map(named);
        let automatic = automatic.unwrap_or((param.name.and(", Automatic"), 0));
        let automatic = param.flags.contains(ParamFlags::AUTO).then(|| control(automatic, 0));
        Ok(Self { param, value, automatic: automatic.transpose()? })
    }

    pub fn controls(&self) -> impl Iterator<Item = &Control> {
        core::iter::once(&self.value).chain(&self.automatic)
    }

    pub fn get(&self) -> ParamValue {
        let automatic = self.automatic.as_ref().is_some_and(|control| control.state.get() != 0);
        ParamValue { value: self.value.state.get(), automatic }
    }
}
