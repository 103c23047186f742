// SPDX-License-Identifier: BSD-2-Clause
//! The analogue side: inputs, standards, the clock, the picture knobs and the audio switch.

use alloc::vec::Vec;

use videobus_driver::{Errno, Name, Param, ParamFlags, Result, abi, fallible};
use videobus_pci::{Host, Raster};

use crate::board::Board;
use crate::parts::{DECODER, TUNER};
use crate::registers::*;

const PAL_M: u64 = 0x0100;
const PAL_N: u64 = 0x0200;
const NTSC: u64 = abi::VID_STD_NTSC as u64;
const SECAM: u64 = abi::VID_STD_SECAM as u64;
pub const STANDARDS: u64 = NTSC | abi::VID_STD_PAL as u64 | SECAM | PAL_M | PAL_N;

/// Bits of DSTATUS.
const LOCKED: u32 = 1 << 7 | 1 << 6;
const LINES_625: u32 = 1 << 4;
const PLL_SLIPPED: u32 = 1 << 2;

const IFORM_INPUT: u32 = 3 << 5;
const ADC_RESERVED: u32 = 1 << 7;
const ADC_CHROMA_SLEEPS: u32 = 1 << 1;
const CONTROL_SVIDEO: u32 = 1 << 7 | 1 << 6;
const COLOR_BARS: u32 = 1 << 6;
const KEEP_GAMMA: u32 = 1 << 4;
const CLOCK_FROM_PLL: u32 = 1 << 3;
/// 35.46895 MHz from a crystal of 28.63636.
const PLL_FOR_625_LINES: [(u32, u32); 3] = [(PLL_F_LO, 0xf9), (PLL_F_HI, 0xdc), (PLL_XCI, 0x8e)];
const PLL_TRIES: u32 = 20;

const UNIT_SATURATION: i32 = 254;
/// Name, least, most and default. The last two need an audio switch.
const KNOBS: [(&[u8], i32, i32, i32); 9] = [
    (abi::VID_PARAM_BRIGHTNESS, -128, 127, 0),
    (abi::VID_PARAM_CONTRAST, 0, 511, 216),
    (abi::VID_PARAM_SATURATION, 0, 511, UNIT_SATURATION),
    (abi::VID_PARAM_HUE, -128, 127, 0),
    (abi::VID_PARAM_U_SATURATION, 0, 511, 254),
    (abi::VID_PARAM_V_SATURATION, 0, 511, 180),
    (abi::VID_PARAM_COLOR_BARS, 0, 1, 0),
    (abi::VID_PARAM_MUTE, 0, 1, 0),
    (abi::VID_PARAM_AUDIO_INPUT, 0, 2, 0),
];
const AUDIO_KNOBS: usize = 2;
const AUDIO_INPUTS: [&str; 3] = ["tuner", "external", "internal"];

/// The names of the decoder's ports, in the order of [`Input::at`].
pub const PORTS: [&[u8]; 3] = [abi::VID_PORT_COMPOSITE, abi::VID_PORT_SVIDEO, b"composite 2"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Composite,
    Svideo,
    /// A composite signal on the S-Video socket's luma pin.
    SecondComposite,
    Tuner,
}

impl Input {
    pub fn at(part: usize, port: u32) -> Result<Self> {
        match (part, port) {
            (DECODER, 0) => Ok(Self::Composite),
            (DECODER, 1) => Ok(Self::Svideo),
            (DECODER, 2) => Ok(Self::SecondComposite),
            (TUNER, 0) => Ok(Self::Tuner),
            _ => Err(Errno::EINVAL),
        }
    }
}

pub fn params(board: &Board) -> Result<Vec<Param>> {
    let count = KNOBS.len() - if board.audio.is_some() { 0 } else { AUDIO_KNOBS };
    fallible::collect(KNOBS.iter().take(count).map(|&(name, min, max, default)| {
        let mut param = Param::new(name, min, max, default);
        param.flags.set(ParamFlags::BOOLEAN, max == 1);
        if name == abi::VID_PARAM_AUDIO_INPUT {
            param.menu = fallible::collect(AUDIO_INPUTS.iter().map(|item| Ok(Name::new(item))))?;
        }
        Ok(param)
    }))
}

/// The signal on the selected input, if there is one.
pub fn detect(host: &impl Host) -> Option<Raster> {
    let status = host.read(DSTATUS);
    let raster = if status & LINES_625 != 0 { Raster::Lines625 } else { Raster::Lines525 };
    (status & LOCKED == LOCKED).then_some(raster)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Clock {
    Crystal,
    /// With the tries that are left.
    Locking(u32),
    Pll,
}

pub struct Decoder {
    board: Board,
    standard: u64,
    clock: Clock,
    input: Input,
    knobs: [i32; KNOBS.len()],
    in_use: bool,
}

impl Decoder {
    pub fn new(board: Board) -> Self {
        let (input, knobs) = (Input::Composite, KNOBS.map(|(.., default)| default));
        Self { board, standard: NTSC, clock: Clock::Crystal, input, knobs, in_use: false }
    }

    pub fn raster(&self) -> Raster {
        Raster::of(self.standard)
    }

    pub fn input(&self) -> Input {
        self.input
    }

    pub fn shows_bars(&self) -> bool {
        let [.., bars, _, _] = self.knobs;
        bars != 0
    }

    /// Sets up a chip that has been reset.
    pub fn restore(&mut self, host: &impl Host) {
        self.clock = Clock::Crystal;
        host.write(COLOR_CTL, KEEP_GAMMA);
        self.set_standard(host, self.standard);
        self.select(host, self.input);
    }

    pub fn set_in_use(&mut self, host: &impl Host, in_use: bool) {
        self.in_use = in_use;
        self.switch_audio(host);
    }

    pub fn set_standard(&mut self, host: &impl Host, standard: u64) {
        self.standard = standard;
        let raster = self.raster();
        let (system, burst_delay) = match standard {
            PAL_M => (4, 0x5d),
            PAL_N => (5, 0x72),
            _ if standard & NTSC != 0 => (1, 0x5d),
            _ if standard & SECAM != 0 => (6, 0xa0),
            _ => (3, 0x72),
        };
        host.modify(IFORM, !IFORM_INPUT, raster.pick(1, 2) << 3 | system);
        host.write(ADELAY, raster.pick(0x68, 0x7f));
        host.write(BDELAY, burst_delay);
        match (self.board.uses_pll, raster, self.clock) {
            (true, Raster::Lines525, _) => {
                host.write(TGCTRL, 0);
                host.write(PLL_XCI, 0);
                self.clock = Clock::Crystal;
            }
            (true, Raster::Lines625, Clock::Crystal) => {
                PLL_FOR_625_LINES.iter().for_each(|&(register, value)| host.write(register, value));
                self.clock = Clock::Locking(PLL_TRIES);
            }
            _ => {}
        }
    }

    /// The PLL takes over once it has not slipped between two calls.
    pub fn settle(&mut self, host: &impl Host) -> Result<bool> {
        let Clock::Locking(tries) = self.clock else { return Ok(true) };
        if tries < PLL_TRIES && host.read(DSTATUS) & PLL_SLIPPED == 0 {
            host.write(TGCTRL, CLOCK_FROM_PLL);
            self.clock = Clock::Pll;
            return Ok(true);
        }
        host.write(DSTATUS, 0);
        self.clock = tries.checked_sub(1).map_or(Clock::Crystal, Clock::Locking);
        if self.clock == Clock::Crystal {
            host.log(format_args!("the PLL does not lock"));
            return Err(Errno::EIO);
        }
        Ok(false)
    }

    pub fn select(&mut self, host: &impl Host, input: Input) {
        self.input = input;
        let pin = match input {
            Input::Tuner => 0,
            Input::Composite => self.board.composite_pin,
            Input::Svideo | Input::SecondComposite => 2,
        };
        let selector = match pin {
            0 => 2,
            1 => 3,
            2 => 1,
            _ => 0,
        };
        host.modify(IFORM, IFORM_INPUT, selector << 5);
        host.write(ADC, ADC_RESERVED | if input == Input::Svideo { 0 } else { ADC_CHROMA_SLEEPS });
        self.write_knobs(host);
    }

    pub fn set_knob(&mut self, host: &impl Host, index: u32, value: i32) -> Result {
        *self.knobs.get_mut(index as usize).ok_or(Errno::EINVAL)? = value;
        self.write_knobs(host);
        Ok(())
    }

    fn write_knobs(&self, host: &impl Host) {
        let [brightness, contrast, saturation, hue, u, v, ..] = self.knobs;
        let [u, v] = [u, v].map(|gain| (gain * saturation / UNIT_SATURATION).min(511));
        let bytes = [(BRIGHT, brightness), (CONTRAST_LO, contrast), (SAT_U_LO, u), (SAT_V_LO, v)];
        for (register, value) in bytes.into_iter().chain([(HUE, hue)]) {
            host.write(register, value as u32 & 0xff);
        }
        let ninth_bits = (contrast >> 8 << 2 | u >> 8 << 1 | v >> 8) as u32;
        let svideo = if self.input == Input::Svideo { CONTROL_SVIDEO } else { 0 };
        CONTROL.write(host, svideo | ninth_bits);
        host.modify(COLOR_CTL, COLOR_BARS, if self.shows_bars() { COLOR_BARS } else { 0 });
        self.switch_audio(host);
    }

    /// The card is silent while nobody has it open.
    fn switch_audio(&self, host: &impl Host) {
        let Some(switch) = self.board.audio else { return };
        let [.., mute, input] = self.knobs;
        let chosen = switch.levels.get(input as usize).filter(|_| self.in_use && mute == 0);
        host.write(GPIO_DATA, chosen.copied().unwrap_or(switch.mute));
        host.write(GPIO_OUT_EN, switch.pins);
    }
}
