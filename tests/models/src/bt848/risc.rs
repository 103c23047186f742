// SPDX-License-Identifier: BSD-2-Clause
//! The DMA engine: it follows a program in host memory to empty the FIFO.

use super::status;
use crate::bench::Faults;
use crate::card::Dma;
use crate::pixels::Planes;

const WRITE: u32 = 1;
const SKIP: u32 = 2;
const WRITE_CONTINUED: u32 = 5;
const JUMP: u32 = 7;
const SYNC: u32 = 8;
const WRITE_PLANES: u32 = 9;
const SKIP_PLANES: u32 = 10;
const WRITE_LUMA: u32 = 11;

const START_OF_LINE: u32 = 1 << 27;
const END_OF_LINE: u32 = 1 << 26;
const INTERRUPT: u32 = 1 << 24;
const MAY_RESYNC: u32 = 1 << 15;

/// A program that loops without ever taking data must not hang the model.
const INSTRUCTIONS_PER_ENTRY: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Code {
    EvenEnded = 4,
    Packed = 6,
    OddEnded = 12,
    Planar = 14,
}

/// What comes out of the FIFO.
pub(super) enum Entry<'a> {
    Code(Code),
    Line(&'a Planes),
}

#[derive(Clone, Copy, Debug)]
struct Instruction([u32; 5]);

impl Instruction {
    fn opcode(&self) -> u32 {
        self.0[0] >> 28
    }

    fn has(&self, flag: u32) -> bool {
        self.0[0] & flag != 0
    }

    /// `None` if the chip does not know the instruction.
    fn words(&self) -> Option<usize> {
        match self.opcode() {
            SKIP => Some(1),
            WRITE_CONTINUED if !self.has(START_OF_LINE) => Some(1),
            SYNC if matches!(self.0[0] & 0xf, 3 | 7 | 8 | 10 | 11 | 15) => None,
            WRITE | JUMP | SYNC | SKIP_PLANES => Some(2),
            WRITE_LUMA => Some(3),
            WRITE_PLANES => Some(5),
            _ => None,
        }
    }

    /// For each plane, how many bytes it takes and where they go.
    fn moves(&self, continuation: u32) -> [(usize, Option<u32>); 3] {
        let [first, second, third, fourth, fifth] = self.0;
        let counts = [first, second, second >> 16].map(|word| word as usize & 0xfff);
        let packed = |address| [(counts[0], address), (0, None), (0, None)];
        let planar = |to: [Option<u32>; 3]| [0, 1, 2].map(|plane| (counts[plane], to[plane]));
        match self.opcode() {
            WRITE => packed(Some(second)),
            WRITE_CONTINUED => packed(Some(continuation)),
            WRITE_PLANES => planar([third, fourth, fifth].map(Some)),
            WRITE_LUMA => planar([Some(third), None, None]),
            SKIP_PLANES => planar([None; 3]),
            _ => packed(None),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Engine {
    is_running: bool,
    counter: u32,
    /// Fetched, and waiting for the FIFO. Changing memory no longer changes it.
    waiting: Option<Instruction>,
    continuation: u32,
}

/// The bit of INT_STAT that tells why the engine stopped.
type Stop = u32;

impl Engine {
    pub fn starting_at(address: u32) -> Self {
        Self { is_running: true, counter: address & !3, ..Self::default() }
    }

    pub fn halt(&mut self) {
        self.is_running = false;
    }

    pub fn is_running(&self) -> bool {
        self.is_running
    }

    pub fn counter(&self) -> u32 {
        self.counter
    }

    pub fn accept(&mut self, entry: &Entry<'_>, status: &mut u32, dma: &mut Dma<'_>) {
        if self.is_running
            && let Err(reason) = self.run(entry, status, dma)
        {
            *status |= reason;
            self.halt();
        }
    }

    fn run(&mut self, entry: &Entry<'_>, status: &mut u32, dma: &mut Dma<'_>) -> Result<(), Stop> {
        let mut taken = [0; 3];
        let mut is_consumed = false;
        for _ in 0..INSTRUCTIONS_PER_ENTRY {
            let instruction = self.waiting.map_or_else(|| self.fetch(dma), Ok)?;
            self.waiting = Some(instruction);
            match (instruction.opcode(), entry) {
                (JUMP, _) => self.counter = instruction.0[1] & !3,
                _ if is_consumed => break,
                (SYNC, &Entry::Code(code)) if code as u32 == instruction.0[0] & 0xf => {
                    is_consumed = true;
                }
                (SYNC, _) => {
                    let is_error = matches!(entry, Entry::Code(_)) && !instruction.has(MAY_RESYNC);
                    *status |= if is_error { status::BAD_SYNC } else { status::RESYNC };
                    break;
                }
                // The field is shorter than the program, which is skipped up to its next SYNC.
                (_, Entry::Code(_)) => misfit(status, dma),
                (_, Entry::Line(planes)) => {
                    self.transfer(instruction, planes, &mut taken, status, dma)?;
                    is_consumed = instruction.has(END_OF_LINE);
                }
            }
            self.waiting = None;
            let (set, clear) = (instruction.0[0] >> 16 & 0xf, instruction.0[0] >> 20 & 0xf);
            *status = *status & !(clear << 28) | set << 28;
            *status |= if instruction.has(INTERRUPT) { status::RISC } else { 0 };
        }
        Ok(())
    }

    fn fetch(&mut self, dma: &mut Dma<'_>) -> Result<Instruction, Stop> {
        let mut next = || {
            let word = dma.fetch(self.counter).ok_or(status::ABORT);
            self.counter = self.counter.wrapping_add(4);
            word
        };
        let mut instruction = Instruction([next()?, 0, 0, 0, 0]);
        for index in 1..instruction.words().ok_or(status::BAD_OPCODE)? {
            instruction.0[index] = next()?;
        }
        Ok(instruction)
    }

    fn transfer(
        &mut self,
        instruction: Instruction,
        planes: &Planes,
        taken: &mut [usize; 3],
        status: &mut u32,
        dma: &mut Dma<'_>,
    ) -> Result<(), Stop> {
        if dma.bench.strikes(Faults::DMA_ERROR) {
            return Err(status::BAD_OPCODE);
        }
        let is_lost = dma.bench.strikes(Faults::FIFO_OVERRUN);
        *status |= if is_lost { status::OVERRUN } else { 0 };

        let mut fits = instruction.has(START_OF_LINE) == (*taken == [0; 3]);
        let moves = instruction.moves(self.continuation);
        for ((plane, taken), (count, address)) in planes.iter().zip(taken).zip(moves) {
            let rest = &plane[*taken..];
            let bytes = &rest[..count.min(rest.len())];
            fits &= if instruction.has(END_OF_LINE) {
                count == rest.len()
            } else {
                count <= rest.len()
            };
            *taken += bytes.len();
            if let Some(address) = address.filter(|_| !is_lost) {
                dma.store(address, bytes).then_some(()).ok_or(status::ABORT)?;
                self.continuation = address.wrapping_add(count as u32);
            }
        }
        if !fits {
            misfit(status, dma);
        }
        Ok(())
    }
}

fn misfit(status: &mut u32, dma: &mut Dma<'_>) {
    *status |= status::RESYNC;
    dma.bench.misfits = dma.bench.misfits.wrapping_add(1);
}
