// SPDX-License-Identifier: BSD-2-Clause
//! The params that are on a bus, and their control ids.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;

use super::{Limits, Param, ParamFlags, ParamState, ParamValue};
use crate::base::abi;
use crate::base::atomic::AtomicI32;
use crate::base::platform::Nanos;
use crate::base::watched::Watched;
use crate::base::{Errno, Name, Result, fallible};

fn validate(param: &Param) -> Result {
    let is_boolean = param.flags.contains(ParamFlags::BOOLEAN);
    let has_value = ParamFlags::READ_ONLY | ParamFlags::VOLATILE | ParamFlags::AUTO;
    let class = param.control & !0xffff;
    Errno::EINVAL.unless(
        !param.name.is_empty()
            && param.limits().are_valid()
            && !(param.flags.contains(ParamFlags::WRITE_ONLY) && param.flags.intersects(has_value))
            && param.fit(param.default) == Ok(param.default)
            && (!is_boolean || (param.min, param.max, param.step) == (0, 1, 1))
            && (param.menu.is_empty() || has_valid_menu(param) && !is_boolean)
            && (param.control == 0
                || class_name(class).is_some() && param.control - class >= 0x900),
    )
}

fn has_valid_menu(param: &Param) -> bool {
    param.menu.len() <= abi::VID_MAX_MENU as usize
        && (param.min >= 0 && param.step == 1)
        && param.max as usize + 1 == param.menu.len()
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

/// What a device can change about a param besides its value.
pub(crate) struct Conditions {
    pub inactive: Watched,
    /// Counts the changes of the limits, each after it is complete.
    pub revision: Watched,
    /// Relaxed: `revision` publishes them.
    limits: [AtomicI32; 4],
}

impl Conditions {
    fn new(param: &Param) -> Self {
        let inactive = Watched::new(param.flags.contains(ParamFlags::INACTIVE).into());
        let limits = Self::words(param.limits()).map(AtomicI32::new);
        Self { inactive, revision: Watched::new(0), limits }
    }

    fn words(Limits { min, max, step, default }: Limits) -> [i32; 4] {
        [min, max, step as i32, default]
    }

    /// During a change it may mix old and new, but is always valid.
    pub fn limits(&self) -> Limits {
        let [min, max, step, default] = self.limits.each_ref().map(|word| word.load(Relaxed));
        let limits = Limits { min, max: max.max(min), step: step as u32, default };
        Limits { default: limits.fit(default), ..limits }
    }

    fn set_limits(&self, limits: Limits, now: Nanos) {
        if limits != self.limits() {
            let words = self.limits.iter().zip(Self::words(limits));
            words.for_each(|(place, word)| place.store(word, Relaxed));
            self.revision.set(self.revision.get().wrapping_add(1), now);
        }
    }

    pub fn is_inactive(&self) -> bool {
        self.inactive.get() != 0
    }
}

/// A param that is on a bus.
pub(crate) struct LiveParam {
    /// As it was registered.
    pub param: Param,
    pub conditions: Arc<Conditions>,
    pub value: Control,
    pub automatic: Option<Control>,
}

impl LiveParam {
    /// The first param of a name gets the standard id. Later ones get a custom id and a label that
    /// names their device.
    pub(super) fn new(param: Param, device: Name, taken: &mut Vec<u32>) -> Result<Self> {
        validate(&param)?;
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
        let conditions = fallible::arc(Conditions::new(&param))?;
        Ok(Self { param, conditions, value, automatic: automatic.transpose()? })
    }

    pub fn controls(&self) -> impl Iterator<Item = &Control> {
        core::iter::once(&self.value).chain(&self.automatic)
    }

    pub fn get(&self) -> ParamValue {
        let automatic = self.automatic.as_ref().is_some_and(|control| control.state.get() != 0);
        ParamValue { value: self.value.state.get(), automatic }
    }

    pub fn fit(&self, value: i32) -> Result<i32> {
        match self.param.is_number() {
            true => Ok(self.conditions.limits().fit(value)),
            false => self.param.fit(value),
        }
    }

    /// Records what the device has, and returns it made valid. An action leaves no trace.
    pub(super) fn take(&self, taken: ParamValue, now: Nanos) -> Result<ParamValue> {
        let value = self.fit(taken.value)?;
        if !self.param.flags.contains(ParamFlags::WRITE_ONLY) {
            self.value.state.set(value, now);
        }
        self.automatic.iter().for_each(|mode| mode.state.set(taken.automatic.into(), now));
        Ok(ParamValue { value, automatic: taken.automatic && self.automatic.is_some() })
    }

    /// Records a change that the device has made by itself. One thread at a time.
    pub fn update(&self, state: &ParamState, now: Nanos) -> Result {
        let is_possible = match self.param.is_number() {
            true => state.limits.are_valid(),
            false => state.limits == self.param.limits() && self.fit(state.value.value).is_ok(),
        };
        Errno::EINVAL
            .unless(is_possible && (self.automatic.is_some() || !state.value.automatic))?;
        self.conditions.set_limits(state.limits, now);
        self.conditions.inactive.set(state.is_inactive.into(), now);
        self.take(state.value, now).map(drop)
    }
}
