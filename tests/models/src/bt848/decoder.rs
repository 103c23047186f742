// SPDX-License-Identifier: BSD-2-Clause
//! The registers below 0x100: the decoder, the scaler and the pixel formatter.

use super::board::{Board, SVIDEO};
use super::risc::{Code, Entry};
use crate::bench::{Bench, Faults};
use crate::pixels::{Knobs, Packing, Painter, Planes, Sampler};
use crate::scene::{self, Scene};
use crate::signal::Beam;
use crate::{Field, Standard};

const DSTATUS: u32 = 0x00;
const IFORM: u32 = 0x04;
const CROP: u32 = 0x0c;
const VDELAY: u32 = 0x10;
const VACTIVE: u32 = 0x14;
const HDELAY: u32 = 0x18;
const HACTIVE: u32 = 0x1c;
const HSCALE_HI: u32 = 0x20;
const HSCALE_LO: u32 = 0x24;
const BRIGHT: u32 = 0x28;
const CONTROL: u32 = 0x2c;
const CONTRAST: u32 = 0x30;
const SAT_U: u32 = 0x34;
const SAT_V: u32 = 0x38;
const HUE: u32 = 0x3c;
const VSCALE_HI: u32 = 0x4c;
const VSCALE_LO: u32 = 0x50;
const ADC: u32 = 0x68;
const SRESET: u32 = 0x7c;
const TGCTRL: u32 = 0x84;
const COLOR_FMT: u32 = 0xd4;
const COLOR_CTL: u32 = 0xd8;
const CAP_CTL: u32 = 0xdc;
const VBI_PACK_SIZE: u32 = 0xe0;
const VBI_PACK_DEL: u32 = 0xe4;
const PLL_F_LO: u32 = 0xf0;
const PLL_F_HI: u32 = 0xf4;
const PLL_XCI: u32 = 0xf8;
const ODD_COPY: u32 = 0x80;

const PLL_UNLOCKED: u8 = 1 << 2;
const NTSC_CLOCK_HZ: f64 = 28_636_363.0;
const PAL_CLOCK_HZ: f64 = 35_468_950.0;

const SHARED_DEFAULTS: [(u32, u8); 5] =
    [(IFORM, 0x58), (CONTRAST, 0xd8), (SAT_U, 0xfe), (SAT_V, 0xb4), (ADC, 0x82)];
const FIELD_DEFAULTS: [(u32, u8); 9] = [
    (CROP, 0x12),
    (VDELAY, 0x16),
    (VACTIVE, 0xe0),
    (HDELAY, 0x78),
    (HACTIVE, 0x80),
    (HSCALE_HI, 0x02),
    (HSCALE_LO, 0xac),
    (CONTROL, 0x20),
    (VSCALE_HI, 0x60),
];

pub(super) struct Decoder {
    board: Board,
    registers: [u8; 64],
}

/// The offset of a field's own copy of a register.
fn copy_for(field: Field, offset: u32) -> u32 {
    if field == Field::Top { offset + ODD_COPY } else { offset }
}

impl Decoder {
    pub fn new(board: Board) -> Self {
        let mut decoder = Self { board, registers: [0; 64] };
        let odd = FIELD_DEFAULTS.map(|(offset, value)| (offset + ODD_COPY, value));
        for (offset, value) in SHARED_DEFAULTS.into_iter().chain(FIELD_DEFAULTS).chain(odd) {
            decoder.write(offset, value);
        }
        decoder
    }

    pub fn register(&self, offset: u32) -> u8 {
        self.registers[offset as usize / 4]
    }

    pub fn write(&mut self, offset: u32, value: u8) {
        self.registers[offset as usize / 4] = value;
        match offset {
            SRESET => *self = Self::new(self.board),
            PLL_F_LO | PLL_F_HI | PLL_XCI => self.registers[DSTATUS as usize] |= PLL_UNLOCKED,
            _ => {}
        }
    }

    pub fn status(&self, locked: bool, field: Field, bench: &Bench) -> u8 {
        let has_625_lines = bench.standard.or(self.standard()).is_some_and(|s| !s.is_60_hz());
        let lock = if locked { 0xc0 } else { 0 };
        lock | u8::from(field == Field::Bottom) << 5
            | u8::from(has_625_lines) << 4
            | self.register(DSTATUS) & PLL_UNLOCKED
    }

    /// `None` if it adapts to the signal. The M and N variants of PAL count as their timing.
    pub fn standard(&self) -> Option<Standard> {
        match self.register(IFORM) & 7 {
            0 => None,
            1 | 2 | 4 => Some(Standard::Ntsc),
            6 => Some(Standard::Secam),
            _ => Some(Standard::Pal),
        }
    }

    /// Sync is found whatever the standard, which is how a driver can tell what it should be.
    pub fn locked_source(&self, station: Option<u8>, bench: &Bench) -> Option<u8> {
        let source = self.board.source(self.register(IFORM) >> 5 & 3, station);
        source.filter(|_| !bench.faults.contains(Faults::NO_SIGNAL))
    }

    fn has_clock_for(&self, standard: Standard) -> bool {
        let wanted = if standard.is_60_hz() { NTSC_CLOCK_HZ } else { PAL_CLOCK_HZ };
        let clock = if !self.board.is_bt878 {
            [0.0, NTSC_CLOCK_HZ, PAL_CLOCK_HZ, wanted][usize::from(self.register(IFORM) >> 3 & 3)]
        } else if self.register(TGCTRL) & 0x18 == 0x08 {
            let xci = self.register(PLL_XCI);
            let parts = [0, xci & 0x3f, self.register(PLL_F_HI), self.register(PLL_F_LO)];
            let before = if xci & 0x80 == 0 { 1.0 } else { 2.0 };
            let after = if xci & 0x40 == 0 { 6.0 } else { 4.0 };
            NTSC_CLOCK_HZ / before * f64::from(u32::from_be_bytes(parts)) / 65536.0 / after
        } else {
            NTSC_CLOCK_HZ
        };
        (clock - wanted).abs() < wanted * 50e-6
    }

    /// The chip takes over its settings between fields.
    pub fn begin_field(&self, source: Option<u8>, beam: Beam, standard: Standard) -> Scan {
        let field = beam.field;
        let own = |offset| u32::from(self.register(copy_for(field, offset)));
        let ten_bits = |low, shift: u32| own(low) | (own(CROP) >> shift & 3) << 8;
        let is_odd = u8::from(field == Field::Top);
        let flag = |offset, even_bit: u8| self.register(offset) >> (even_bit + is_odd) & 1 == 1;

        let set_to = self.standard().unwrap_or(standard);
        let in_step = set_to.is_60_hz() == standard.is_60_hz() && self.has_clock_for(standard);
        let separate_chroma = own(CONTROL) & 0x40 != 0;
        let chroma_adc_sleeps = self.register(ADC) & 2 != 0;
        let has_color = set_to == standard
            && separate_chroma == (source == Some(SVIDEO))
            && !(separate_chroma && chroma_adc_sleeps);

        let only_bars = self.register(COLOR_CTL) & 0x40 != 0;
        let shown = if only_bars { Some(0) } else { source.filter(|_| in_step) };

        // Where the picture lies: in clocks after horizontal sync, and half lines after vertical.
        let (left, width, top) =
            if standard.is_60_hz() { (135.0, 754.0, 26) } else { (186.0, 924.0, 32) };
        let clocks_per_pixel = 1.0 + (own(HSCALE_HI) << 8 | own(HSCALE_LO)) as f32 / 4096.0;
        let packing = packing(self.register(COLOR_FMT) >> (4 * is_odd) & 0xf);
        let sampler = packing.filter(|_| flag(CAP_CTL, 0)).map(|packing| Sampler {
            scene: shown.map(|source| Scene { source, frame: beam.frame as u16, field }),
            only_bars,
            pixels: ten_bits(HACTIVE, 0) as usize,
            left: (ten_bits(HDELAY, 2) as f32 * clocks_per_pixel - left) / width,
            step: clocks_per_pixel / width,
            knobs: self.knobs(own(CONTROL), has_color || only_bars),
            packing,
            removes_gamma: self.register(COLOR_CTL) & 0x10 == 0,
            signed_chroma: false,
            swaps_chroma: own(HDELAY) & 1 == 1,
            byte_swap: usize::from(flag(COLOR_CTL, 0)) | usize::from(flag(COLOR_CTL, 2)) << 1,
        });
        let vbi_words = u16::from_be_bytes([VBI_PACK_DEL, VBI_PACK_SIZE].map(|r| self.register(r)));
        let first_vbi_lines = if standard.is_60_hz() { [10, 273] } else { [7, 320] };
        Scan {
            vbi_samples: if flag(CAP_CTL, 2) { usize::from(vbi_words & 0x1ff) * 4 } else { 0 },
            first_vbi_line: first_vbi_lines[field as usize],
            painter: sampler.map(Painter::new),
            is_planar: matches!(packing, Some(Packing::Planar(_))),
            delay: ten_bits(VDELAY, 6) / 2,
            active: ten_bits(VACTIVE, 4) / 2,
            step: 512 + ((own(VSCALE_HI) << 8 | own(VSCALE_LO)).wrapping_neg() & 0x1fff),
            emitted: 0,
            first_row: field as i32 - top,
            rows: standard.size().1,
        }
    }

    fn knobs(&self, control: u32, has_color: bool) -> Knobs {
        let gain = |low, bit: u32, unity: f32| {
            (u32::from(self.register(low)) | (control >> bit & 1) << 8) as f32 / unity
        };
        let color = f32::from(has_color);
        Knobs {
            brightness: f32::from(self.register(BRIGHT) as i8),
            contrast: gain(CONTRAST, 2, 216.0),
            cb_gain: gain(SAT_U, 1, 254.0) * color,
            cr_gain: gain(SAT_V, 0, 180.0) * color,
            hue_degrees: f32::from(self.register(HUE) as i8) * 90.0 / 128.0,
        }
    }
}

/// Dithered, BtYUV and raw output are not modelled, and give no data.
fn packing(format: u8) -> Option<Packing> {
    Some(match format {
        0 => Packing::Bgrx,
        1 => Packing::Bgr,
        2 => Packing::Rgb565,
        3 => Packing::Rgb555,
        4 => Packing::Yuyv,
        6 => Packing::Grey,
        8 => Packing::Planar(2),
        9 => Packing::Planar(4),
        _ => return None,
    })
}

/// One field on its way into the FIFO.
pub(super) struct Scan {
    vbi_samples: usize,
    first_vbi_line: u32,
    painter: Option<Painter>,
    is_planar: bool,
    /// In lines of the field. Blanking lines are captured until the delay is over.
    delay: u32,
    active: u32,
    /// Lines in for each line out, in 512ths.
    step: u32,
    emitted: u32,
    /// The row of the picture that line 0 would be.
    first_row: i32,
    rows: u32,
}

impl Scan {
    pub fn emit(&mut self, line: u32, deliver: &mut dyn FnMut(Entry<'_>)) {
        if line < self.delay && self.vbi_samples > 0 {
            if line == 0 {
                deliver(Entry::Code(Code::Packed));
            }
            let number = self.first_vbi_line + line;
            let samples = (0..self.vbi_samples).map(|sample| scene::vbi_sample(number, sample));
            let planes: Planes = [samples.collect(), Vec::new(), Vec::new()];
            deliver(Entry::Line(&planes));
        }
        let (Some(painter), Some(taken)) = (&mut self.painter, line.checked_sub(self.delay)) else {
            return;
        };
        if taken == 0 {
            deliver(Entry::Code(if self.is_planar { Code::Planar } else { Code::Packed }));
        }
        if taken < self.active && taken >= self.emitted * self.step / 512 {
            self.emitted += 1;
            deliver(Entry::Line(painter.line(self.first_row + 2 * line as i32, self.rows)));
        }
    }
}
