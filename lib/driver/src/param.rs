// SPDX-License-Identifier: BSD-2-Clause
//! Params: the knobs of a device.

use alloc::vec::Vec;

use crate::abi::{self, vb_param};
use crate::{Errno, Name, Result};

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
}
