// SPDX-License-Identifier: BSD-2-Clause
//! A camera's controls and selectors.

mod table;
mod value;

use alloc::vec::Vec;

use videobus_driver::{Errno, Name, Param, Result, abi, fallible};

use crate::bytes::head;
use crate::descriptor::{Function, Input};
use crate::usb::{Address, Query, Requests, STALL, describe};
use table::{DEFINITIONS, Type};
use value::{Bytes, Value};

const INPUT_SELECT: u8 = 1;
const REQUEST_ERROR_CODE: u8 = 2;

/// No other device on the bus can attach while we wait, so a mute camera gets only a few chances.
const TOLERATED_TIMEOUTS: u32 = 3;

pub struct Controls {
    interface: u8,
    values: Vec<Value>,
    inputs: Vec<Input>,
    input: usize,
}

impl Controls {
    /// Asks the camera about each control that it claims, and logs those that it has to leave out.
    pub fn discover(usb: &impl Requests, function: &Function) -> Result<Self> {
        let Function { interface, version, ref topology, .. } = *function;
        let claimed = topology.entities.iter().flat_map(|entity| {
            let of_kind = DEFINITIONS.iter().filter(|definition| definition.entity == entity.kind);
            of_kind.filter(|one| entity.controls >> one.bit & 1 != 0).map(|one| (entity.id, one))
        });
        let (mut values, mut timeouts) = (Vec::new(), 0);
        for (entity, definition) in claimed.take(abi::VID_MAX_PARAMS as usize) {
            let address = Address { interface, entity, selector: definition.selector };
            match Value::discover(usb, definition, address, version) {
                Ok(Some(value)) => fallible::push(&mut values, value)?,
                Ok(None) => {}
                Err(error @ (Errno::ENODEV | Errno::ENOMEM)) => return Err(error),
                Err(error) => {
                    let (name, how) = (Name::new(definition.name), describe(error));
                    timeouts += u32::from(error == Errno::ETIMEDOUT);
                    let rest = if timeouts < TOLERATED_TIMEOUTS { "" } else { " and all after it" };
                    usb.log(format_args!("ignoring \"{name}\"{rest}: the camera {how} a query"));
                    if !rest.is_empty() {
                        break;
                    }
                }
            }
        }
        Ok(Self { interface, values, inputs: topology.inputs()?, input: 0 })
    }

    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    pub fn params(&self) -> Result<Vec<Param>> {
        fallible::collect(self.values.iter().map(|Value { param, .. }| {
            Ok(Param { menu: fallible::collect(param.menu.iter().copied().map(Ok))?, ..*param })
        }))
    }

    pub fn select_input(&mut self, usb: &impl Requests, index: usize) -> Result {
        let result = self.route(usb, index).map_err(|error| self.explain(usb, error));
        // A selector that does not work must not keep the camera from being opened.
        if index != self.input {
            result?;
        }
        self.input = index;
        Ok(())
    }

    fn route(&self, usb: &impl Requests, index: usize) -> Result {
        self.inputs.get(index).ok_or(Errno::EINVAL)?.route.iter().try_for_each(|&(entity, pin)| {
            usb.set(Address { interface: self.interface, entity, selector: INPUT_SELECT }, &[pin])
        })
    }

    /// Returns what the camera took. Cameras refuse a value that an automatic mode is in charge of,
    /// so that is kept until the mode is switched off.
    pub fn set(&mut self, usb: &impl Requests, index: usize, wanted: i32) -> Result<i32> {
        let value = self.values.get_mut(index).ok_or(Errno::EINVAL)?;
        let before = core::mem::replace(&mut value.param.value, wanted);
        let taken = self.apply(usb, index);

        let value = self.values.get_mut(index).ok_or(Errno::EINVAL)?;
        value.param.value = taken.unwrap_or(before);
        value.is_chosen |= taken.is_ok();
        let address = value.address;
        let taken = taken?;
        for governed in &self.values {
            if self.governor_of(governed).is_some_and(|(mode, _)| mode.address == address) {
                // The mode has changed, whether or not the camera takes this too.
                let _ = self.write(usb, governed);
            }
        }
        Ok(taken)
    }

    fn apply(&self, usb: &impl Requests, index: usize) -> Result<i32> {
        let value = self.values.get(index).ok_or(Errno::EINVAL)?;
        let is_written = self.write(usb, value).map_err(|error| self.explain(usb, error))?;
        let answer = (is_written && value.reads_back).then(|| value.read(usb, Query::Current));
        let taken = answer.and_then(|answer| value.param.fit(answer.ok()?).ok());
        Ok(taken.unwrap_or(value.param.value))
    }

    /// Gives the camera the input and the values that were chosen, as far as it takes them.
    pub fn restore(&self, usb: &impl Requests) {
        let _ = self.route(usb, self.input);
        for value in self.values.iter().filter(|value| value.definition.type_ != Type::Motion) {
            let mode_is_chosen = self.governor_of(value).is_some_and(|(mode, _)| mode.is_chosen);
            if (value.is_chosen || mode_is_chosen)
                && self.write(usb, value) == Err(Errno::ETIMEDOUT)
            {
                return;
            }
        }
    }

    /// The automatic mode for this value, and whether that leaves it to the user now.
    fn governor_of(&self, value: &Value) -> Option<(&Value, bool)> {
        let (selector, manual_modes) = value.definition.governor?;
        let address = Address { selector, ..value.address };
        let mode = self.values.iter().find(|other| other.address == address)?;
        Some((mode, manual_modes.checked_shr(mode.param.value as u32)? & 1 != 0))
    }

    /// Returns false if an automatic mode is in charge.
    fn write(&self, usb: &impl Requests, value: &Value) -> Result<bool> {
        if self.governor_of(value).is_some_and(|(_, is_manual)| !is_manual) {
            return Ok(false);
        }
        let mut bytes = Bytes::default();
        let parts = self.values.iter().filter(|part| part.address == value.address);
        parts.for_each(|part| part.encode(&mut bytes));
        usb.set(value.address, head(&bytes, value.definition.size)).map(|()| true)
    }

    /// Asks the camera why it has refused a request.
    fn explain(&self, usb: &impl Requests, error: Errno) -> Errno {
        if error != STALL {
            return error;
        }
        let address =
            Address { interface: self.interface, entity: 0, selector: REQUEST_ERROR_CODE };
        let mut code = [0];
        match usb.get(address, Query::Current, &mut code).map(|_| code) {
            Ok([1]) => Errno::EBUSY,
            Ok([2]) => Errno::EACCES,
            Ok([4]) => Errno::ERANGE,
            Ok([8]) => Errno::EINVAL,
            _ => Errno::EIO,
        }
    }
}
