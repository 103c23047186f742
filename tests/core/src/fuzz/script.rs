// SPDX-License-Identifier: BSD-2-Clause
//! An input that is a list of system calls, and the changes that keep it one.
//!
//! Each step is a counted string of bytes. An argument is given as patches to its 32-bit words, so
//! that a step is short, and a change to one leaves the rest of the argument alone.

use bytemuck::Pod;
use fastrand::Rng;

use crate::fuzz::input::Input;
use crate::sim::Caller;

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

/// A value of the kind that lies on a boundary.
fn edge(random: &mut Rng) -> u32 {
    let offset = random.i32(-1..=1);
    match random.u8(..8) {
        0..=3 => random.u32(..10),
        4 => offset as u32,
        5 => Caller::FIRST_ADDRESS as u32 + 1024 * random.u32(..34),
        _ => (1u32 << random.u32(..32)).wrapping_add_signed(offset),
    }
}

/// Makes one change to `script`, with steps from `library` or by letting `garble` at one step.
pub fn mutate(
    script: &[u8],
    library: &[Vec<Vec<u8>>],
    seed: u32,
    garble: impl FnOnce(&mut Vec<u8>),
) -> Vec<u8> {
    let random = &mut Rng::with_seed(seed.into());
    let mut steps = split(script);
    if steps.is_empty() {
        steps.push(Step::default().encode());
    }
    let (at, to) = (random.usize(..steps.len()), random.usize(..steps.len() + 1));
    let run = |random: &mut Rng, steps: &[Vec<u8>], at: usize| -> Vec<_> {
        let most = 1 << random.usize(..4);
        steps[at..].iter().take(1 + random.usize(..most)).cloned().collect()
    };
    let mut step = Step::decode(&steps[at]);
    match random.usize(..20) {
        0..=5 => {
            let donor = &library[random.usize(..library.len())];
            let from = random.usize(..donor.len());
            let mut new = run(random, donor, from);
            if random.bool() {
                new.iter_mut().for_each(|new| new[1] = step.slot);
            }
            steps.splice(at + 1..at + 1, new);
        }
        6 | 7 => drop(steps.splice(to..to, run(random, &steps, at))),
        8 | 9 => drop(steps.drain(at..at + run(random, &steps, at).len())),
        10 => steps[at.min(to)..at.max(to)].reverse(),
        11..=13 => garble(&mut steps[at]),
        _ => {
            vary(&mut step, random);
            steps[at] = step.encode();
        }
    }
    join(steps)
}

fn vary(step: &mut Step, random: &mut Rng) {
    match random.usize(..12) {
        0 => step.slot = random.u8(..8),
        1 => step.process = random.u8(..8),
        2 => (step.blocking, step.echo) = (random.bool(), random.u8(..2) * random.u8(..4)),
        3 => step.meanwhile = (MEANWHILES[random.usize(..MEANWHILES.len())], random.u8(..3).pow(2)),
        4 => {
            let most = 2 << random.usize(..7);
            step.doomed = random.u8(..most);
        }
        5 if step.action != Action::Ioctl => step.operand = edge(random),
        6..=8 if !step.patches.is_empty() => {
            let nth = random.usize(..step.patches.len());
            step.patches[nth].1 = edge(random);
        }
        _ => step.patches.push((random.u8(..64), edge(random))),
    }
}
