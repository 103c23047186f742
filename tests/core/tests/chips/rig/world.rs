// SPDX-License-Identifier: BSD-2-Clause
//! Everything but the driver: the card, the memory on its bus, the clock and the readers.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use videobus_driver::{Fault, Nanos};
use videobus_models::{Card, Memory};
use videobus_pci::{DmaNeeds, PAGE_SIZE};

pub const PROGRAM_ADDRESS: u32 = 0x0010_0000;
/// Buffers lie downwards from here, so that their addresses use all 32 bits.
const TOP: u32 = 0xffff_0000;
const POISON: u8 = 0x5a;

pub struct Captured {
    pub bytes: Vec<u8>,
    pub damaged: bool,
    pub timestamp: Nanos,
}

/// One stream's reader.
#[derive(Default)]
pub struct Tally {
    pub queued: u32,
    pub lent: u32,
    pub requeues: bool,
    pub is_starved: bool,
    pub frames: Vec<Captured>,
    pub skips: u32,
    pub faults: Vec<Fault>,
}

pub struct Ram {
    pub program: Vec<u32>,
    /// The pieces of the buffers on loan, by address.
    pieces: BTreeMap<u32, Vec<u8>>,
    lowest: u32,
}

impl Ram {
    /// Returns the address of each piece. No two are adjacent.
    pub fn lend(&mut self, size: usize, piece: usize) -> Vec<u32> {
        let lend = |offset: usize| {
            self.lowest -= (piece.next_multiple_of(PAGE_SIZE) + PAGE_SIZE) as u32;
            self.pieces.insert(self.lowest, vec![POISON; piece.min(size - offset)]);
            self.lowest
        };
        (0..size).step_by(piece).map(lend).collect()
    }

    pub fn reclaim(&mut self, pieces: &[u32]) -> Vec<u8> {
        pieces.iter().map(|piece| self.pieces.remove(piece).unwrap()).collect::<Vec<_>>().concat()
    }
}

impl Memory for Ram {
    fn read_word(&mut self, address: u32) -> Option<u32> {
        self.program.get(address.checked_sub(PROGRAM_ADDRESS)? as usize / 4).copied()
    }

    fn write(&mut self, address: u32, bytes: &[u8]) -> bool {
        let piece = self.pieces.range_mut(..=address).next_back();
        let rest = piece.and_then(|(start, piece)| piece.get_mut((address - start) as usize..));
        let place = rest.and_then(|rest| rest.get_mut(..bytes.len()));
        place.map(|place| place.copy_from_slice(bytes)).is_some()
    }
}

pub struct World {
    pub card: Card,
    pub now: Nanos,
    pub readers: [Tally; 2],
    pub log: Vec<String>,
    /// Lines that go by before each register access, as if the driver were preempted.
    pub preemption: Box<dyn FnMut() -> u32 + Send>,
    pub ram: Ram,
    pub needs: DmaNeeds,
    pub hints: Vec<(&'static str, i32)>,
}

impl World {
    pub fn new(card: Card, needs: DmaNeeds, hints: &[(&'static str, i32)]) -> Self {
        Self {
            card,
            now: 0,
            readers: Default::default(),
            log: Vec::new(),
            preemption: Box::new(|| 0),
            ram: Ram {
                program: vec![0; needs.program_words],
                pieces: BTreeMap::new(),
                lowest: TOP,
            },
            needs,
            hints: hints.to_vec(),
        }
    }

    pub fn scan_line(&mut self) {
        self.now += self.card.scan_line(&mut self.ram).as_nanos() as Nanos;
    }

    pub fn preempt(&mut self) -> &mut Card {
        (0..(self.preemption)()).for_each(|_| self.scan_line());
        &mut self.card
    }
}

#[derive(Clone)]
pub struct Shared(Arc<Mutex<World>>);

impl Shared {
    pub fn new(world: World) -> Self {
        Self(Arc::new(Mutex::new(world)))
    }

    pub fn lock(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
