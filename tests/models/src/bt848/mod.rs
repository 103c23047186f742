// SPDX-License-Identifier: BSD-2-Clause
//! A television card with a Brooktree Bt848 or Bt878, wired like a Hauppauge WinTV.

mod board;
mod decoder;
mod i2c;
mod risc;

pub use board::{Board, COMPOSITE, STATIONS, SVIDEO, Tuner};
use decoder::{Decoder, Scan};
use i2c::Master;
use risc::{Code, Engine, Entry};

use crate::bench::Bench;
use crate::card::{Chip, Dma};
use crate::config::Identity;
use crate::signal::Beam;
use crate::{Card, Field, Standard};

const INT_STAT: u32 = 0x100;
const INT_MASK: u32 = 0x104;
const DMA_CTL: u32 = 0x10c;
const I2C: u32 = 0x110;
const RISC_START: u32 = 0x114;
const GPIO_ENABLE: u32 = 0x118;
const RISC_COUNT: u32 = 0x120;
const GPIO_DATA: u32 = 0x200;

const FIFO_ENABLE: u32 = 1 << 0;
const RISC_ENABLE: u32 = 1 << 1;
const GPIO_PINS: u32 = 0xff_ffff;

/// Bits of INT_STAT.
mod status {
    pub const FORMAT_CHANGE: u32 = 1 << 0;
    pub const VSYNC: u32 = 1 << 1;
    pub const LOCK_CHANGE: u32 = 1 << 4 | 1 << 5;
    pub const I2C_DONE: u32 = 1 << 8;
    pub const RISC: u32 = 1 << 11;
    pub const OVERRUN: u32 = 1 << 12;
    pub const RESYNC: u32 = 1 << 14;
    pub const ABORT: u32 = 1 << 17;
    pub const BAD_OPCODE: u32 = 1 << 18;
    pub const BAD_SYNC: u32 = 1 << 19;
    pub const EVENTS: u32 = 0xf_ffff;
    pub const EVEN_FIELD: u32 = 1 << 24;
    pub const ACKNOWLEDGED: u32 = 1 << 25;
    pub const RISC_ENABLED: u32 = 1 << 27;
}

pub fn card(board: Board) -> Card {
    Card::new(Bt848::new(board))
}

struct Bt848 {
    board: Board,
    decoder: Decoder,
    i2c: Master,
    engine: Engine,
    scan: Option<Scan>,
    /// Whether there was a signal at the last line, and its standard.
    seen: (bool, Standard),
    /// INT_STAT, without the bits that mirror other state.
    status: u32,
    mask: u32,
    dma_control: u32,
    risc_start: u32,
    gpio_enable: u32,
    gpio_data: u32,
}

impl Bt848 {
    fn new(board: Board) -> Self {
        Self {
            board,
            decoder: Decoder::new(board),
            i2c: Master::new(board),
            engine: Engine::default(),
            scan: None,
            seen: (false, Standard::Ntsc),
            status: 0,
            mask: 0,
            dma_control: 0,
            risc_start: 0,
            gpio_enable: 0,
            gpio_data: 0,
        }
    }

    fn set_dma_control(&mut self, value: u32) {
        match (self.dma_control & RISC_ENABLE != 0, value & RISC_ENABLE != 0) {
            (false, true) => self.engine = Engine::starting_at(self.risc_start),
            (_, false) => self.engine.halt(),
            (true, true) => {}
        }
        self.dma_control = value;
    }

    fn source(&self, bench: &Bench) -> Option<u8> {
        self.decoder.locked_source(self.i2c.devices.station(), bench)
    }

    fn watch_signal(&mut self, present: bool, standard: Standard) {
        let (was_present, was) = std::mem::replace(&mut self.seen, (present, standard));
        if present != was_present {
            self.status |= status::LOCK_CHANGE;
        }
        if standard.is_60_hz() != was.is_60_hz() {
            self.status |= status::FORMAT_CHANGE;
        }
    }
}

impl Chip for Bt848 {
    fn identity(&self) -> Identity {
        self.board.identity()
    }

    fn reset(&mut self) {
        *self = Self::new(self.board);
    }

    fn read(&self, offset: u32, beam: Beam, bench: &Bench) -> u32 {
        let bit = |bit, is_set| if is_set { bit } else { 0 };
        match offset {
            0 => self.decoder.status(self.source(bench).is_some(), beam.field, bench).into(),
            1..INT_STAT => self.decoder.register(offset).into(),
            INT_STAT => {
                self.status
                    | bit(status::EVEN_FIELD, beam.field == Field::Bottom)
                    | bit(status::ACKNOWLEDGED, self.i2c.acknowledged)
                    | bit(status::RISC_ENABLED, self.engine.is_running())
            }
            INT_MASK => self.mask,
            DMA_CTL => self.dma_control,
            I2C => self.i2c.read(bench),
            RISC_START => self.risc_start,
            GPIO_ENABLE => self.gpio_enable,
            RISC_COUNT => self.engine.counter(),
            // Pins that the chip does not drive are pulled up.
            GPIO_DATA => (self.gpio_data | !self.gpio_enable) & GPIO_PINS,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32, lanes: u32, bench: &mut Bench) {
        let merged = |old: u32| old & !lanes | value;
        match offset {
            ..INT_STAT if lanes & 0xff != 0 => self.decoder.write(offset, value as u8),
            INT_STAT => self.status &= !(value & status::EVENTS),
            INT_MASK => self.mask = merged(self.mask),
            DMA_CTL => self.set_dma_control(merged(self.dma_control)),
            I2C => self.status |= if self.i2c.write(value, bench) { status::I2C_DONE } else { 0 },
            RISC_START => self.risc_start = merged(self.risc_start),
            GPIO_ENABLE => self.gpio_enable = merged(self.gpio_enable),
            GPIO_DATA => self.gpio_data = merged(self.gpio_data),
            _ => {}
        }
        self.watch_signal(self.source(bench).is_some(), self.seen.1);
        bench.pins = self.gpio_data & self.gpio_enable & GPIO_PINS;
    }

    fn expects(&self) -> Standard {
        self.decoder.standard().unwrap_or(Standard::Ntsc)
    }

    fn scan_line(&mut self, beam: Beam, standard: Standard, dma: &mut Dma<'_>) {
        let source = self.source(dma.bench);
        self.watch_signal(source.is_some(), standard);
        if beam.line == 0 {
            self.scan = Some(self.decoder.begin_field(source, beam, standard));
        }
        let is_last = beam.is_on_last_line(standard);
        self.status |= if is_last { status::VSYNC } else { 0 };

        let Some(scan) = self.scan.as_mut().filter(|_| self.dma_control & FIFO_ENABLE != 0) else {
            return;
        };
        let mut deliver = |entry: Entry<'_>| self.engine.accept(&entry, &mut self.status, dma);
        scan.emit(beam.line, &mut deliver);
        if is_last {
            let is_odd = beam.field == Field::Top;
            deliver(Entry::Code(if is_odd { Code::OddEnded } else { Code::EvenEnded }));
        }
    }

    fn interrupts(&self) -> bool {
        self.status & self.mask & status::EVENTS != 0
    }
}
