// SPDX-License-Identifier: BSD-2-Clause
//! The controls of the sensor, the processing unit and the selector.

use super::{
    Answer, Fault, GET_CUR, GET_DEF, GET_INFO, GET_MAX, GET_MIN, GET_RES, Options, SET_CUR,
};

pub const SENSOR: u8 = 1;
pub const COMPOSITE: u8 = 2;
pub const SELECTOR: u8 = 3;
pub const PROCESSOR: u8 = 4;

const REQUEST_ERROR_CODE: u8 = 2;
const WRONG_STATE: u8 = 2;
const OUT_OF_RANGE: u8 = 4;
const INVALID_CONTROL: u8 = 6;
const INVALID_REQUEST: u8 = 7;

struct Control {
    name: &'static str,
    entity: u8,
    /// In the entity's `bmControls`.
    bit: u8,
    selector: u8,
    /// Of each value.
    width: usize,
    /// Minimum, maximum, resolution and default.
    range: [i32; 4],
    /// It can be set only while the named control has this value.
    needs: Option<(&'static str, i32)>,
}

const fn control(
    name: &'static str,
    place: (u8, u8, u8),
    width: usize,
    range: [i32; 4],
) -> Control {
    Control { name, entity: place.0, bit: place.1, selector: place.2, width, range, needs: None }
}

const fn manual(control: Control, mode: &'static str, value: i32) -> Control {
    Control { needs: Some((mode, value)), ..control }
}

/// Entries with the same entity and selector are the values of one control.
const CONTROLS: [Control; 14] = [
    control("brightness", (PROCESSOR, 0, 0x02), 2, [-64, 64, 1, 0]),
    control("contrast", (PROCESSOR, 1, 0x03), 2, [0, 100, 1, 50]),
    control("saturation", (PROCESSOR, 3, 0x07), 2, [0, 100, 1, 64]),
    manual(control("white", (PROCESSOR, 6, 0x0a), 2, [2800, 6500, 10, 4600]), "auto-white", 0),
    control("power-line", (PROCESSOR, 10, 0x05), 1, [0, 2, 1, 1]),
    control("auto-white", (PROCESSOR, 12, 0x0b), 1, [0, 1, 1, 1]),
    // Its resolution is the set of modes: manual, and aperture priority.
    control("exposure-mode", (SENSOR, 1, 0x02), 1, [1, 8, 9, 8]),
    manual(control("exposure", (SENSOR, 3, 0x04), 4, [1, 5000, 1, 157]), "exposure-mode", 1),
    manual(control("focus", (SENSOR, 5, 0x06), 2, [0, 250, 5, 0]), "auto-focus", 0),
    control("zoom", (SENSOR, 9, 0x0b), 2, [100, 400, 1, 100]),
    control("pan", (SENSOR, 11, 0x0d), 4, [-36000, 36000, 3600, 0]),
    control("tilt", (SENSOR, 11, 0x0d), 4, [-36000, 36000, 3600, 0]),
    control("auto-focus", (SENSOR, 17, 0x08), 1, [0, 1, 1, 1]),
    control("input", (SELECTOR, 0, 0x01), 1, [1, 2, 1, 1]),
];

pub fn bitmap(entity: u8) -> [u8; 3] {
    let controls = CONTROLS.iter().filter(|control| control.entity == entity);
    let [bytes @ .., _] =
        controls.fold(0u32, |bits, control| bits | 1 << control.bit).to_le_bytes();
    bytes
}

pub struct Controls {
    values: [i32; CONTROLS.len()],
    last_error: u8,
}

impl Default for Controls {
    fn default() -> Self {
        Self { values: CONTROLS.map(|control| control.range[3]), last_error: 0 }
    }
}

impl Controls {
    pub fn values(&self) -> impl Iterator<Item = (&'static str, i32)> {
        CONTROLS.iter().map(|control| control.name).zip(self.values)
    }

    pub fn request(
        &mut self,
        options: &Options,
        address: (u8, u8),
        request: u8,
        data: &[u8],
    ) -> Answer {
        if (address, request) == ((0, REQUEST_ERROR_CODE), GET_CUR) {
            return Answer::Data(vec![std::mem::take(&mut self.last_error)]);
        }
        let is_addressed = |&at: &usize| (CONTROLS[at].entity, CONTROLS[at].selector) == address;
        let parts: Vec<_> = (0..CONTROLS.len()).filter(is_addressed).collect();
        let result = match parts.first().map(|&at| CONTROLS[at].name) {
            Some("saturation") if options.has(Fault::MuteControl) => return Answer::Silence,
            Some("contrast") if options.has(Fault::StallControl) => Err(INVALID_CONTROL),
            None => Err(INVALID_CONTROL),
            Some(_) if request == SET_CUR => self.set(&parts, data).map(|()| Vec::new()),
            Some(_) => self.get(&parts, request),
        };
        self.last_error = *result.as_ref().err().unwrap_or(&0);
        result.map_or(Answer::Stall, Answer::Data)
    }

    fn get(&self, parts: &[usize], request: u8) -> Result<Vec<u8>, u8> {
        let mut bytes = Vec::new();
        for &at in parts {
            let Control { width, range: [min, max, resolution, default], .. } = CONTROLS[at];
            let value = match request {
                GET_INFO => return Ok(vec![0x03]),
                GET_CUR => self.values[at],
                GET_MIN => min,
                GET_MAX => max,
                GET_RES => resolution,
                GET_DEF => default,
                _ => return Err(INVALID_REQUEST),
            };
            bytes.extend(&value.to_le_bytes()[..width]);
        }
        Ok(bytes)
    }

    fn set(&mut self, parts: &[usize], data: &[u8]) -> Result<(), u8> {
        let Control { width, range: [min, max, ..], needs, .. } = CONTROLS[parts[0]];
        if data.len() != width * parts.len() {
            return Err(INVALID_REQUEST);
        }
        if needs.is_some_and(|needed| self.values().all(|value| value != needed)) {
            return Err(WRONG_STATE);
        }
        let decode = |bytes: &[u8]| match *bytes {
            [a, b, c, d] => i32::from_le_bytes([a, b, c, d]),
            [a, b] => i16::from_le_bytes([a, b]).into(),
            _ => bytes[0].into(),
        };
        let values = data.chunks(width).map(decode);
        if !values.clone().all(|value| (min..=max).contains(&value)) {
            return Err(OUT_OF_RANGE);
        }
        parts.iter().zip(values).for_each(|(&at, value)| self.values[at] = value);
        Ok(())
    }
}
