// SPDX-License-Identifier: BSD-2-Clause
//! One thread's system calls: it counts them, and spoils some.

use std::collections::VecDeque;
use std::io::{IoSlice, IoSliceMut};

use bytemuck::Pod;
use videobus_tests::*;

use crate::dice::Dice;
use crate::tally::{Feat, Tally};

/// No buffer is larger, for this is the limit of a queue.
pub const LARGEST_BUFFER_MIB: u32 = 4;
const SPOILED_ONE_IN: u32 = 24;
const KEPT_MAPPINGS: usize = 8;
/// Null, in the kernel, not canonical, and about to wrap.
const BAD_ADDRESSES: [u64; 4] = [0, 0xffff_ffff_8020_0000, 1 << 62, u64::MAX - 3];

pub struct Caller {
    pub dice: Dice,
    pub tally: Tally,
    /// All that an ioctl may write to, whatever sizes it is given.
    arena: Mapping,
    /// These outlive their buffers, files and devices, and sometimes the module.
    kept: VecDeque<Mapping>,
    bytes: Vec<u8>,
}

impl Caller {
    pub fn new(seed: u32, tally: Tally) -> Self {
        let size = (LARGEST_BUFFER_MIB as usize) << 20;
        let (arena, kept, bytes) = (Mapping::anonymous(size), VecDeque::new(), vec![0; size]);
        Self { dice: Dice::new(seed), tally, arena, kept, bytes }
    }

    pub fn counted<T>(&self, result: Result<T>) -> Result<T> {
        self.tally.count(Feat::Call);
        result.inspect(|_| self.tally.count(Feat::Success))
    }

    /// An address for an argument to point to. It holds `items`, unless it is a bad one.
    pub fn address_of<T: Pod>(&mut self, items: &[T]) -> u64 {
        self.arena.write(bytemuck::cast_slice(items));
        let is_bad = self.dice.one_in(2 * SPOILED_ONE_IN);
        if is_bad { self.dice.pick(&BAD_ADDRESSES) } else { self.arena.address() }
    }

    pub fn address(&mut self) -> u64 {
        self.address_of::<u8>(&[])
    }

    /// Overwrites a word now and then, but never a pointer to the arena: that could aim the
    /// kernel at this program's own data.
    pub fn spoil(&mut self, argument: &mut [u8]) {
        while !argument.is_empty() && self.dice.one_in(SPOILED_ONE_IN) {
            let at = self.dice.below(argument.len() as u32) as usize & !3;
            if !argument[at & !7..].starts_with(&self.arena.address().to_ne_bytes()) {
                let wild = self.dice.wild().to_ne_bytes();
                argument[at..].iter_mut().zip(wild).for_each(|(place, byte)| *place = byte);
            }
        }
    }

    pub fn ioctl_unspoiled(&self, node: &Node, command: u32, argument: &mut [u8]) -> Result {
        self.counted(node.ioctl_bytes(command, argument))?;
        self.tally.note_success(command);
        Ok(())
    }

    /// `argument` is cut or padded with zeros to the command's size. Returns it as it was left.
    pub fn call<T: Pod>(&mut self, node: &Node, command: u32, argument: T) -> Result<T> {
        let mut bytes = bytemuck::bytes_of(&argument).to_vec();
        bytes.resize(argument_size(command), 0);
        self.spoil(&mut bytes);
        self.ioctl_unspoiled(node, command, &mut bytes)?;
        bytes.resize(size_of::<T>(), 0);
        Ok(bytemuck::pod_read_unaligned(&bytes))
    }

    pub fn send<T: Pod>(&mut self, node: &Node, command: u32, argument: T) -> Result {
        self.call(node, command, argument).map(drop)
    }

    /// For the many commands that take an index, or nothing.
    pub fn send_index(&mut self, node: &Node, command: u32) -> Result {
        let index = self.dice.index();
        self.send(node, command, index)
    }

    /// Any command whose name starts with one of `prefixes`.
    pub fn command(&mut self, prefixes: &[&str]) -> u32 {
        loop {
            let (name, command) = self.dice.pick(COMMANDS);
            if prefixes.iter().any(|prefix| name.starts_with(prefix)) {
                return command;
            }
        }
    }

    /// Any command, or one with the wrong size or direction. It is all zeros or all ones, so every
    /// pointer in it is bad.
    pub fn send_nonsense(&mut self, node: &Node) -> Result {
        let flipped = 1 << self.dice.pick(&[0, 3, 16, 18, 20, 28, 29, 30, 31]);
        let command = self.dice.pick(COMMANDS).1 ^ self.dice.rarely(2, flipped);
        let mut argument = vec![self.dice.pick(&[0, 0xff]); argument_size(command)];
        self.ioctl_unspoiled(node, command, &mut argument)
    }

    pub fn map(&mut self, node: &Node, offset: u64, size: u32, writable: bool) -> Result<&Mapping> {
        let mut place = [offset, size.into()];
        self.spoil(bytemuck::bytes_of_mut(&mut place));
        let protection = if writable { READ_WRITE } else { libc::PROT_READ };
        let mapping =
            self.counted(Mapping::shared(node, place[0], place[1] as usize, protection))?;
        self.tally.count(Feat::Mapping);
        if writable && self.dice.one_in(2) {
            mapping.write(&[self.dice.any() as u8; 64][..mapping.size().min(64)]);
        }
        self.kept.truncate(KEPT_MAPPINGS - 1);
        self.kept.push_front(mapping);
        Ok(&self.kept[0])
    }

    /// A mapping that has lost its pages kills the process here, which fails the run.
    pub fn read_old_mapping(&mut self) {
        if let Some(mapping) = self.kept.get(self.dice.below(KEPT_MAPPINGS as u32) as usize) {
            std::hint::black_box(mapping.bytes());
        }
    }

    fn transfer_size(&mut self, frame_size: u32) -> usize {
        let size = if self.dice.one_in(6) { self.dice.below(20_000) } else { frame_size };
        self.bytes.len().min(size as usize)
    }

    /// Returns whether it got to the end of a frame.
    pub fn read(&mut self, node: &Node, frame_size: u32) -> Result<bool> {
        let size = self.transfer_size(frame_size);
        let (head, tail) = self.bytes[..size].split_at_mut(size / 3);
        let result = match self.dice.below(16) {
            0 => node.read_to_nowhere(size),
            1..4 => node.read_vectored(&mut [IoSliceMut::new(head), IoSliceMut::new(tail)]),
            _ => node.read(&mut self.bytes[..size]),
        };
        self.counted(result).map(|read| read > 0 && size == frame_size as usize)
    }

    pub fn write(&mut self, node: &Node, frame_size: u32) -> Result {
        let size = self.transfer_size(frame_size);
        let (head, tail) = self.bytes[..size].split_at(size / 3);
        let result = match self.dice.below(16) {
            0 => node.write_from_nowhere(size),
            1..4 => node.write_vectored(&[IoSlice::new(head), IoSlice::new(tail)]),
            _ => node.write(&self.bytes[..size]),
        };
        self.counted(result).map(drop)
    }

    /// By poll, select or kqueue.
    pub fn wait(&mut self, node: &Node, ready: Ready) -> Result<bool> {
        let waited = self.dice.pick(Waiter::ALL).wait(node, ready, self.dice.time_below(100));
        self.counted(waited)
    }
}
