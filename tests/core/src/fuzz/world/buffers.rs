// SPDX-License-Identifier: BSD-2-Clause
//! The promises about buffers: whose they are, the order of frames, and that those stay as they are.

use bytemuck::pod_read_unaligned as read;
use videobus::abi::i386::{self, ioctl as ioctl_32};
use videobus::abi::ioctl::*;
use videobus::abi::{self, v4l2_buffer, vb_ring_frame};
use videobus::{Call, Errno, Readiness, Result};

use super::{Descriptor, World};
use crate::fuzz::input::Input;
use crate::fuzz::script::Step;
use crate::sim::{Mapping, Sim};

/// What a file should have, going by the ioctls that have succeeded.
#[derive(Default)]
pub(super) struct Holdings {
    /// A bit for each buffer.
    queued: u64,
    last_sequence: Option<u32>,
    is_member: bool,
}

/// Why a mapped buffer must not be written.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Hold {
    Dequeued(u32),
    RingFrame,
    Closed,
}

struct Mapped {
    mapping: Mapping,
    file: u64,
    /// It is one reader's or one producer's alone.
    is_private: bool,
    /// With the count of writes when the hold began.
    hold: Option<(Hold, u64)>,
}

#[derive(Default)]
pub(super) struct Mappings {
    all: Vec<Mapped>,
    /// A userland device has begun a frame, and so may outlast the wait of a close.
    pub may_stall: bool,
}

impl Mappings {
    pub fn add(&mut self, descriptor: &Descriptor, mapping: Mapping) -> usize {
        let file = descriptor.serial;
        let is_private = !descriptor.is_control && !descriptor.holdings.borrow().is_member;
        for other in self.all.iter().filter(|other| other.mapping.is_same(&mapping)) {
            let is_shared = other.file != file && is_private && other.is_private;
            assert!(!is_shared, "two files have the same buffer");
        }
        let known = self.all.iter().position(|m| m.file == file && m.mapping.is_same(&mapping));
        known.unwrap_or_else(|| {
            self.all.push(Mapped { mapping, file, is_private, hold: None });
            self.all.len() - 1
        })
    }

    fn hold(&mut self, descriptor: &Descriptor, offset: u64, size: u32, why: Hold) {
        let buffer = descriptor.file.map(offset, size as usize).expect("a frame cannot be mapped");
        let nth = self.add(descriptor, Mapping::of(&buffer));
        self.all[nth].hold = Some((why, self.all[nth].mapping.writes()));
    }

    fn release(&mut self, file: u64, why: Hold) {
        for mapped in self.all.iter_mut().filter(|mapped| mapped.file == file) {
            mapped.hold.take_if(|hold| hold.0 == why);
        }
    }

    pub fn closed(&mut self, file: u64) {
        for mapped in self.all.iter_mut().filter(|one| one.file == file && !self.may_stall) {
            mapped.hold.get_or_insert((Hold::Closed, mapped.mapping.writes()));
        }
    }

    /// Takes all of them away if there is no nth.
    pub fn unmap(&mut self, nth: usize) {
        if nth < self.all.len() { drop(self.all.remove(nth)) } else { self.all.clear() }
    }

    pub fn scribble(&mut self, file: u64, step: &Step) -> Result {
        let newest = self.all.iter().rfind(|mapped| mapped.file == file);
        let mapping = newest.ok_or(Errno::EFAULT)?.mapping.clone();
        let result = step.patches.iter().try_for_each(|&(index, word)| {
            mapping.write(step.operand as usize + 4 * usize::from(index), &word.to_le_bytes())
        });
        // A program may write to its own frames, and a userland device is trusted with its loans.
        for mapped in self.all.iter_mut().filter(|mapped| mapped.mapping.is_same(&mapping)) {
            mapped.hold.iter_mut().for_each(|hold| hold.1 = mapping.writes());
        }
        result
    }

    pub fn check(&self) {
        for Mapped { mapping, hold, .. } in &self.all {
            if let Some((why, writes)) = hold {
                assert_eq!(mapping.writes(), *writes, "a frame has changed while {why:?}");
            }
        }
    }
}

/// What a poll said just before a call that takes a frame.
pub(super) struct Expectation(Option<bool>);

impl Expectation {
    pub fn check(&self, call: &Call<'_, Sim>, result: Result) {
        match self.0 {
            Some(true) => assert_ne!(result, Err(Errno::EAGAIN), "a poll said that it was ready"),
            Some(false) if call.nonblocking => assert!(result.is_err(), "no poll said so"),
            _ => {}
        }
    }
}

fn widen(argument: &[u8]) -> v4l2_buffer {
    let Ok(narrow) = bytemuck::try_pod_read_unaligned(argument) else { return read(argument) };
    let i386::v4l2_buffer { index, type_, bytesused, sequence, memory, m, length, .. } = narrow;
    let m = abi::store(m);
    v4l2_buffer { index, type_, bytesused, sequence, memory, m, length, ..abi::zeroed() }
}

impl Holdings {
    fn follow(&mut self, sequence: u32) {
        let last = self.last_sequence.replace(sequence);
        assert!(last < Some(sequence), "frame {sequence} comes after {last:?}");
    }
}

impl World {
    pub(super) fn before_buffer_ioctl(&self, descriptor: &Descriptor, command: u32) -> Expectation {
        let is_ready = |wanted| descriptor.file.readiness(wanted).intersects(wanted);
        if matches!(command, VBIOC_RING_TAKE | VBIOC_RING_RELEASE) {
            self.mappings.borrow_mut().release(descriptor.serial, Hold::RingFrame);
        }
        // Even one that fails can begin a frame.
        self.mappings.borrow_mut().may_stall |= command == VBIOC_SUBMIT;
        Expectation(match command {
            VIDIOC_DQBUF | VBIOC_RING_TAKE | VBIOC_REQUEST => {
                // An output is also writable while it has a buffer that is not queued.
                Some(is_ready(Readiness::READABLE)).filter(|_| !is_ready(Readiness::WRITABLE))
            }
            VIDIOC_DQEVENT => Some(is_ready(Readiness::EVENT)),
            _ => None,
        })
    }

    pub(super) fn after_buffer_ioctl(
        &self,
        descriptor: &Descriptor,
        command: u32,
        given: &[u8],
        answer: &[u8],
    ) {
        let (holdings, mut mappings) = (&descriptor.holdings, self.mappings.borrow_mut());
        match command {
            VIDIOC_QBUF | ioctl_32::VIDIOC_QBUF => {
                let (index, queued) = (widen(answer).index, &mut holdings.borrow_mut().queued);
                assert_eq!(*queued >> index & 1, 0, "buffer {index} is queued twice");
                *queued |= 1 << index;
                mappings.release(descriptor.serial, Hold::Dequeued(index));
            }
            VIDIOC_DQBUF | ioctl_32::VIDIOC_DQBUF => {
                let v4l2_buffer { index, bytesused, length, memory, m, sequence, .. } =
                    widen(answer);
                assert_eq!(holdings.borrow().queued >> index & 1, 1, "{index} was not queued");
                assert!(bytesused <= length, "{bytesused} bytes in a buffer of {length}");
                holdings.borrow_mut().queued &= !(1 << index);
                holdings.borrow_mut().follow(sequence);
                if memory == abi::V4L2_MEMORY_MMAP {
                    let offset = abi::view::<u32, _>(&m).into();
                    mappings.hold(descriptor, offset, length, Hold::Dequeued(index));
                }
            }
            VIDIOC_STREAMOFF => drop(holdings.take()),
            VIDIOC_REQBUFS => {
                let (asked, granted) = (Input(given).u32(), Input(answer).u32());
                let most = self.card.system.settings.max_buffers.get();
                assert!(granted <= asked.min(most) && (granted > 0 || asked == 0));
                holdings.take();
                // The old buffers can no longer be queued, so their holds last.
                for mapped in mappings.all.iter_mut().filter(|m| m.file == descriptor.serial) {
                    mapped.hold.iter_mut().for_each(|hold| hold.0 = Hold::Closed);
                }
            }
            VBIOC_RING_JOIN => {
                assert!(!descriptor.is_writable, "a member could map the ring writable");
                holdings.replace(Holdings { is_member: true, ..Holdings::default() });
            }
            VBIOC_RING_TAKE => {
                let frame: vb_ring_frame = read(answer);
                assert!(frame.used <= frame.length);
                holdings.borrow_mut().follow(frame.sequence);
                mappings.release(descriptor.serial, Hold::RingFrame);
                mappings.hold(descriptor, frame.offset, frame.length, Hold::RingFrame);
            }
            _ => {}
        }
    }
}
