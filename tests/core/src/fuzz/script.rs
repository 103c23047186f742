// SPDX-License-Identifier: BSD-2-Clause
//! An input that is a list of system calls, and the changes that keep it one.
//!
//! Each step is a counted string of bytes. An argument is given as patches to its 32-bit words, so
//! that a step is short, and a change to one leaves the rest of the argument alone.

use crate::sim::Caller;
use bytemuck::Pod;

use crate::fuzz::input::Input;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Action {
    /// The operand is the command.
    #[default]
    Ioctl,
    /// The operand is a unit; a negative one stands for `/dev/vbctl`.
    Open,
    Close,
    /// The argument is two addresses, each with a size.
    Read,
    Write,
    /// The operand is the size, and the argument the offset.
    Map,
    Unmap,
    /// The operand is a `Readiness`.
    Poll,
    /// The operand is in microseconds. The television card then has a frame.
    Wait,
    /// Patches the processes' memory, from the operand on.
    Poke,
    /// The same for the file's newest mapping.
    Scribble,
}

const ACTIONS: [Action; 11] = {
    use Action::*;
    [Ioctl, Open, Close, Read, Write, Map, Unmap, Poll, Wait, Poke, Scribble]
};

/// What goes on while a call sleeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Meanwhile {
    /// Userland devices agree to their requests, and the television card has a frame.
    #[default]
    Service,
    Refusal,
    /// The devices read their requests, and do not answer.
    Silence,
    Nothing,
    Signal,
    /// Another thread takes the next step.
    NextStep,
}

const MEANWHILES: [Meanwhile; 6] = {
    use Meanwhile::*;
    [Service, Refusal, Silence, Nothing, Signal, NextStep]
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Step {
    pub action: Action,
    /// Which of the descriptors.
    pub slot: u8,
    /// Which process; 0 for the one that opened the file.
    pub process: u8,
    /// For an open: read-only.
    pub blocking: bool,
    /// The argument starts not as zeros but as the file's nth latest of its size, from 1.
    pub echo: u8,
    /// Applies from the sleep with this index on.
    pub meanwhile: (Meanwhile, u8),
    /// The allocation that fails, from 1.
    pub doomed: u8,
    pub operand: u32,
    pub patches: Vec<(u8, u32)>,
}

impl Step {
    pub fn new(action: Action, slot: u8, operand: u32, argument: impl Pod) -> Self {
        let words = bytemuck::bytes_of(&argument).chunks(4).map(|word| Input(word).u32());
        let patches = (0..=255).zip(words).filter(|&(_, word)| word != 0).collect();
        Self { action, slot, operand, patches, ..Self::default() }
    }

    pub fn decode(bytes: &[u8]) -> Self {
        let input = &mut Input(bytes);
        let (action, slot, [manner, plan, doomed]) =
            (input.pick(&ACTIONS), input.byte(), input.array());
        let meanwhile = (MEANWHILES[usize::from(plan & 0xf) % MEANWHILES.len()], plan >> 4);
        let (process, echo, blocking) = (manner & 7, manner >> 3 & 3, manner & 0x80 != 0);
        let operand = input.u32();
        let patches = input.0.chunks(5).map(|patch| (patch[0], Input(&patch[1..]).u32())).collect();
        Self { action, slot, process, blocking, echo, meanwhile, doomed, operand, patches }
    }

    pub fn encode(&self) -> Vec<u8> {
        let manner = self.process | self.echo << 3 | u8::from(self.blocking) << 7;
        let plan = self.meanwhile.0 as u8 | self.meanwhile.1 << 4;
        let mut bytes = vec![self.action as u8, self.slot, manner, plan, self.doomed];
        bytes.extend(self.operand.to_le_bytes());
        for &(index, word) in &self.patches {
            bytes.push(index);
            bytes.extend(word.to_le_bytes());
        }
        bytes
    }

    pub fn patch(&self, argument: &mut [u8]) {
        let words = argument.len().div_ceil(4).max(1);
        for &(index, word) in &self.patches {
            let place = argument.iter_mut().skip(usize::from(index) % words * 4);
            place.zip(word.to_le_bytes()).for_each(|(place, byte)| *place = byte);
        }
    }
}

pub fn split(script: &[u8]) -> Vec<Vec<u8>> {
    let mut input = Input(script);
    std::iter::from_fn(|| (!input.is_empty()).then(|| input.counted().to_vec())).collect()
}

fn join(steps: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let counted = |mut step: Vec<u8>| {
        step.truncate(255);
        step.insert(0, step.len() as u8);
        step
    };
    steps.into_iter().flat_map(counted).collect()
}

pub fn encode(steps: &[Step]) -> Vec<u8> {
    join(steps.iter().map(Step::encode))
}

/// Marsaglia's xorshift.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 16) as usize % limit
    }

    fn byte(&mut self, limit: usize) -> u8 {
        self.below(limit) as u8
    }

    /// A value of the kind that lies on a boundary.
    fn word(&mut self) -> u32 {
        let near = |value: u32, side: usize| value.wrapping_add(side as u32).wrapping_sub(1);
        match self.below(8) {
            0..=3 => self.below(10) as u32,
            4 => near(0, self.below(3)),
            5 => Caller::FIRST_ADDRESS as u32 + 1024 * self.below(34) as u32,
            _ => near(1 << self.below(32), self.below(3)),
        }
    }
}

/// Makes one change to `script`, with steps from `library` or by letting `garble` at one step.
pub fn mutate(
    script: &[u8],
    library: &[Vec<Vec<u8>>],
    seed: u32,
    garble: impl FnOnce(&mut Vec<u8>),
) -> Vec<u8> {
    let dice = &mut Dice(u64::from(seed).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1);
    let mut steps = split(script);
    if steps.is_empty() {
        steps.push(Step::default().encode());
    }
    let (at, to) = (dice.below(steps.len()), dice.below(steps.len() + 1));
    let run = |dice: &mut Dice, steps: &[Vec<u8>], at: usize| -> Vec<_> {
        let most = 1 << dice.below(4);
        steps[at..].iter().take(1 + dice.below(most)).cloned().collect()
    };
    let mut step = Step::decode(&steps[at]);
    match dice.below(20) {
        0..=5 => {
            let donor = &library[dice.below(library.len())];
            let from = dice.below(donor.len());
            let mut new = run(dice, donor, from);
            if dice.below(2) == 0 {
                new.iter_mut().for_each(|new| new[1] = step.slot);
            }
            steps.splice(at + 1..at + 1, new);
        }
        6 | 7 => drop(steps.splice(to..to, run(dice, &steps, at))),
        8 | 9 => drop(steps.drain(at..at + run(dice, &steps, at).len())),
        10 => steps[at.min(to)..at.max(to)].reverse(),
        11..=13 => garble(&mut steps[at]),
        _ => {
            vary(&mut step, dice);
            steps[at] = step.encode();
        }
    }
    join(steps)
}

fn vary(step: &mut Step, dice: &mut Dice) {
    match dice.below(12) {
        0 => step.slot = dice.byte(8),
        1 => step.process = dice.byte(8),
        2 => (step.blocking, step.echo) = (dice.below(2) == 0, dice.byte(2) * dice.byte(4)),
        3 => step.meanwhile = (MEANWHILES[dice.below(MEANWHILES.len())], dice.byte(3).pow(2)),
        4 => {
            let most = 2 << dice.below(7);
            step.doomed = dice.byte(most);
        }
        5 if step.action != Action::Ioctl => step.operand = dice.word(),
        6..=8 if !step.patches.is_empty() => {
            let nth = dice.below(step.patches.len());
            step.patches[nth].1 = dice.word();
        }
        _ => step.patches.push((dice.byte(64), dice.word())),
    }
}
