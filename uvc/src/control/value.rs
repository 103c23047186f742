// SPDX-License-Identifier: BSD-2-Clause
//! One value of one control: what the camera says of it, and its bytes.

use alloc::vec::Vec;

use videobus_driver::{Errno, Name, Param, ParamFlags, Result, fallible};

use super::table::{Definition, EXPOSURE_MODES, MAX_SIZE, POWER_LINES, Type};
use crate::bytes::{Fields, head_mut};
use crate::usb::{Address, Query, Requests, STALL};

const CAN_GET: u8 = 0x01;
const CAN_SET: u8 = 0x02;
const IS_ASYNCHRONOUS: u8 = 0x10;

pub(super) type Bytes = [u8; MAX_SIZE];

pub(super) struct Value {
    pub definition: &'static Definition,
    pub address: Address,
    /// Its `value` is kept up to date.
    pub param: Param,
    /// The camera's answer right after a change is the value that it has taken.
    pub reads_back: bool,
    /// Somebody has set it.
    pub is_chosen: bool,
    is_signed: bool,
}

/// A stall only means that the camera does not say.
fn optional<T>(answer: Result<T>) -> Result<Option<T>> {
    answer.map(Some).or_else(|error| if error == STALL { Ok(None) } else { Err(error) })
}

impl Value {
    /// Returns nothing for a value that only the camera can change, as videobus would show it stale.
    pub fn discover(
        usb: &impl Requests,
        definition: &'static Definition,
        address: Address,
        version: u16,
    ) -> Result<Option<Self>> {
        let mut info = [0];
        optional(usb.get(address, Query::Info, &mut info))?;
        let [info] = info;
        if info & (CAN_GET | CAN_SET) == CAN_GET {
            return Ok(None);
        }
        let mut value = Self {
            definition,
            address,
            param: Param { control: definition.id, ..Param::new(definition.name, 0, 1, 0) },
            reads_back: info & IS_ASYNCHRONOUS == 0 && definition.type_ != Type::Motion,
            is_chosen: false,
            is_signed: definition.type_ == Type::Signed,
        };
        match definition.type_ {
            Type::Unsigned | Type::Signed => value.learn_range(usb)?,
            Type::Boolean => value.param.flags = ParamFlags::BOOLEAN,
            Type::PowerLine => value.learn_power_lines(usb, version)?,
            Type::ExposureMode => value.learn_exposure_modes(usb)?,
            Type::Motion => {
                let fastest = value.query(usb, Query::Maximum)?.byte(value.speed_offset()).max(1);
                (value.param.min, value.param.max) = (-i32::from(fastest), fastest.into());
                return Ok(Some(value));
            }
        }

        let current = optional(value.read(usb, Query::Current))?;
        let default = optional(value.read(usb, Query::Default))?;
        STALL.unless(current.is_some() || default.is_some())?;
        let valid = |answer: Option<i32>| value.param.fit(answer?).ok();
        let (current, default) = (valid(current), valid(default));
        value.param.default = default.or(current).unwrap_or(value.param.max);
        value.param.value = current.unwrap_or(value.param.default);
        Ok(Some(value))
    }

    fn learn_range(&mut self, usb: &impl Requests) -> Result {
        let (min, max) = (self.query(usb, Query::Minimum)?, self.query(usb, Query::Maximum)?);
        // Some cameras are wrong about which controls have a sign.
        self.is_signed ^= self.decode(&min) > self.decode(&max);
        let (min, max) = (self.decode(&min), self.decode(&max));
        Errno::ERANGE.unless(min <= max)?;
        let span = max.abs_diff(min);
        let step = optional(self.read(usb, Query::Resolution))?.and_then(|s| s.try_into().ok());
        let step = step.filter(|step| (1..=span).contains(step)).unwrap_or(1);
        let max = max.wrapping_sub_unsigned(span.checked_rem(step).unwrap_or(0));
        (self.param.min, self.param.max, self.param.step) = (min, max, step);
        Ok(())
    }

    fn learn_power_lines(&mut self, usb: &impl Requests, version: u16) -> Result {
        let min = optional(self.read(usb, Query::Minimum))?;
        let max = optional(self.read(usb, Query::Maximum))?;
        let offered = match min.zip(max) {
            Some((min, max @ 1..=3)) if min < max => min..=max,
            _ => 0..=if version < 0x0150 { 2 } else { 3 },
        };
        self.set_menu((0..).zip(POWER_LINES).map(|(nth, name)| (name, offered.contains(&nth))))
    }

    fn learn_exposure_modes(&mut self, usb: &impl Requests) -> Result {
        // The modes that it is in and starts in exist, whether or not it lists them.
        let mut offered = 0;
        for query in [Query::Resolution, Query::Default, Query::Current] {
            offered |= optional(self.query(usb, query))?.map_or(0, |bytes| bytes.byte(0));
        }
        self.set_menu(EXPOSURE_MODES.into_iter().map(|(name, bit)| (name, offered & bit != 0)))
    }

    fn set_menu(&mut self, items: impl Iterator<Item = (&'static str, bool)>) -> Result {
        let names =
            items.map(|(name, is_offered)| Ok(Name::new(if is_offered { name } else { "" })));
        let mut menu: Vec<Name> = fallible::collect(names)?;
        let first = menu.iter().position(|name| !name.is_empty()).ok_or(STALL)?;
        let last = menu.iter().rposition(|name| !name.is_empty()).ok_or(STALL)?;
        menu.truncate(last + 1);
        (self.param.min, self.param.max, self.param.menu) = (first as i32, last as i32, menu);
        Ok(())
    }

    fn query(&self, usb: &impl Requests, query: Query) -> Result<Bytes> {
        let mut bytes = Bytes::default();
        let size = usb.get(self.address, query, head_mut(&mut bytes, self.definition.size))?;
        // Some leave off high bytes that are zero.
        STALL.unless(size > 0).map(|()| bytes)
    }

    pub fn read(&self, usb: &impl Requests, query: Query) -> Result<i32> {
        self.query(usb, query).map(|bytes| self.decode(&bytes))
    }

    fn speed_offset(&self) -> usize {
        self.definition.offset + self.definition.width - 1
    }

    fn decode(&self, bytes: &Bytes) -> i32 {
        let &Definition { offset, width, type_, .. } = self.definition;
        let raw = bytes.field(offset, width);
        match (type_, self.is_signed, width) {
            (Type::ExposureMode, ..) => {
                let mode = EXPOSURE_MODES.iter().position(|mode| u32::from(mode.1) == raw);
                mode.map_or(-1, |mode| mode as i32)
            }
            (_, true, 2) => (raw as i16).into(),
            (_, true, _) => raw as i32,
            (_, false, _) => raw.try_into().unwrap_or(i32::MAX),
        }
    }

    /// Puts the current value in its part of the control.
    pub fn encode(&self, bytes: &mut Bytes) {
        let (&Definition { offset, width, type_, .. }, value) = (self.definition, self.param.value);
        match type_ {
            Type::ExposureMode => {
                let bit = EXPOSURE_MODES.get(value as usize).map_or(0, |mode| mode.1);
                bytes.set_field(offset, width, bit.into());
            }
            Type::Motion => {
                bytes.set_field(offset, 1, value.signum() as u32);
                bytes.set_field(self.speed_offset(), 1, value.unsigned_abs().max(1));
            }
            _ => bytes.set_field(offset, width, value as u32),
        }
    }
}
