// SPDX-License-Identifier: BSD-2-Clause
//! The SAA7196 decoder and scaler.

use crate::bench::{Bench, Faults};
use crate::pixels::{Knobs, Packing, Painter, Planes, Sampler};
use crate::scene::Scene;
use crate::signal::Beam;
use crate::{Field, Standard};

/// The [`Scene::source`] on the S-Video socket. The composite inputs carry 0 to 3.
pub const SVIDEO: u8 = 4;

/// Its I2C addresses.
pub(super) const WRITE: u8 = 0x40;
pub(super) const READ: u8 = 0x41;

const LUMA_CONTROL: usize = 0x06;
const HUE: usize = 0x07;
const MODE: usize = 0x0d;
const IO_CONTROL: usize = 0x0e;
const FIELD_RATE: usize = 0x0f;
const CHROMA_GAIN: usize = 0x11;
const SATURATION: usize = 0x12;
const CONTRAST: usize = 0x13;
const BRIGHTNESS: usize = 0x19;
const FORMAT: usize = 0x20;
const ACROSS: usize = 0x21;
const DOWN: usize = 0x25;
const DATA_PATH: usize = 0x30;

/// The window that just holds the picture starts here, in either standard.
const PICTURE_LEFT: u32 = 3;
const PICTURE_TOP: u32 = 15;
const VERSION: u8 = 0x10;

pub(super) struct Saa7196([u8; DATA_PATH + 1]);

impl Default for Saa7196 {
    fn default() -> Self {
        Self([0; DATA_PATH + 1])
    }
}

/// The scaler's settings in one direction.
#[derive(Clone, Copy)]
struct Axis {
    output: u32,
    input: u32,
    start: u32,
}

impl Saa7196 {
    pub fn write(&mut self, register: u8, value: u8) {
        if let Some(register) = self.0.get_mut(usize::from(register)) {
            *register = value;
        }
    }

    pub fn status(&self, bench: &Bench) -> u8 {
        if self.0[MODE] & 2 == 0 {
            return VERSION;
        }
        let sent = bench.standard.or(self.standard()).unwrap_or(Standard::Ntsc);
        let is_lost = bench.faults.contains(Faults::NO_SIGNAL);
        let has_color = !is_lost && self.standard().is_none_or(|set_to| set_to == sent);
        u8::from(is_lost) << 6 | u8::from(sent.is_60_hz()) << 5 | u8::from(has_color)
    }

    /// `None` if it adapts to the signal.
    pub fn standard(&self) -> Option<Standard> {
        match (self.0[FIELD_RATE] >> 6, self.0[MODE] & 1) {
            (0, 0) => Some(Standard::Pal),
            (0, _) => Some(Standard::Secam),
            (1, _) => Some(Standard::Ntsc),
            _ => None,
        }
    }

    pub fn puts_out(&self, field: Field) -> bool {
        let outputs_on = self.0[FORMAT] & 0x10 != 0 && self.0[IO_CONTROL] & 0x18 == 0x18;
        outputs_on
            && match self.0[FORMAT] >> 5 & 3 {
                2 => field == Field::Bottom,
                3 => field == Field::Top,
                _ => true,
            }
    }

    fn axis(&self, first: usize) -> Axis {
        let [output, input, start, high] = [0, 1, 2, 3].map(|n| u32::from(self.0[first + n]));
        Axis {
            output: output | (high & 3) << 8,
            input: input | (high >> 2 & 3) << 8,
            start: start | (high >> 4 & 1) << 8,
        }
    }

    /// `None` unless the scaler makes what `packing` expects, without enlarging it.
    pub fn scan(
        &self,
        packing: Packing,
        beam: Beam,
        sent: Standard,
        bench: &Bench,
    ) -> Option<Scan> {
        let (across, down) = (self.axis(ACROSS), self.axis(DOWN));
        let format = match packing {
            Packing::Rgb555 => 0,
            Packing::Bgrx => 2,
            _ => 1,
        };
        let shrinks = |axis: Axis| (1..=axis.input).contains(&axis.output);
        if self.0[FORMAT] & 3 != format || !shrinks(across) || !shrinks(down) {
            return None;
        }
        let set_to = self.standard().unwrap_or(sent);
        let is_locked =
            set_to.is_60_hz() == sent.is_60_hz() && !bench.faults.contains(Faults::NO_SIGNAL);
        let (input, separate_chroma) = (self.0[IO_CONTROL] & 3, self.0[LUMA_CONTROL] & 0x80 != 0);
        let source = if separate_chroma && input == 2 { SVIDEO } else { input };
        let has_color = set_to == sent && separate_chroma == (source == SVIDEO);
        let gain = |register: usize, unity: f32| f32::from(self.0[register]) / unity;
        let chroma = gain(SATURATION, 64.0) * gain(CHROMA_GAIN, 44.0) * f32::from(has_color);
        let (width, rows) = sent.size();
        let sampler = Sampler {
            scene: is_locked.then_some(Scene {
                source,
                frame: beam.frame as u16,
                field: beam.field,
            }),
            only_bars: false,
            pixels: across.output as usize,
            left: (across.start as f32 - PICTURE_LEFT as f32) / width as f32,
            step: across.input as f32 / across.output as f32 / width as f32,
            knobs: Knobs {
                brightness: f32::from(self.0[BRIGHTNESS]) - 128.0,
                contrast: gain(CONTRAST, 64.0),
                cb_gain: chroma,
                cr_gain: chroma,
                hue_degrees: f32::from(self.0[HUE] as i8) * 180.0 / 128.0,
            },
            packing,
            removes_gamma: self.0[FORMAT] & 0x80 == 0,
            signed_chroma: self.0[DATA_PATH] & 0x10 != 0,
            swaps_chroma: false,
            byte_swap: 0,
        };
        let first_row = beam.field as i32 - 2 * PICTURE_TOP as i32;
        Some(Scan { painter: Painter::new(sampler), down, emitted: 0, first_row, rows })
    }
}

/// One field on its way out of the scaler.
pub(super) struct Scan {
    painter: Painter,
    down: Axis,
    emitted: u32,
    /// The row of the picture that line 0 would be.
    first_row: i32,
    rows: u32,
}

impl Scan {
    pub fn line(&mut self, line: u32) -> Option<&Planes> {
        let Axis { output, input, start } = self.down;
        if self.emitted == output || line < start + self.emitted * input / output {
            return None;
        }
        self.emitted += 1;
        Some(self.painter.line(self.first_row + 2 * line as i32, self.rows))
    }
}
