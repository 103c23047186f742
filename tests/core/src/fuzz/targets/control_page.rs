// SPDX-License-Identifier: BSD-2-Clause
//! The classic ring, under a program that writes what it likes to the control page. The model is
//! the rule in `docs/classic.md`, and the whole area is compared with it after each step.

use std::mem::offset_of;

use videobus::abi::ioctl::*;
use videobus::abi::{self, meteor_capframe, meteor_counts, meteor_geomet, meteor_mem};
use videobus::stream::StreamFlags;
use videobus::{File, Readiness};

use crate::fuzz::Target;
use crate::fuzz::card::{self, User};
use crate::fuzz::input::Input;
use crate::sim::{Caller, Mapping, time};

pub static TARGET: Target =
    Target { name: "control-page", run, seeds, words: Vec::new, max_size: 400, is_script: false };

const PAGE_SIZE: usize = 4096;
const FRAME_SIZE: usize = 16 * 8 * 2;
const SIGNAL: u32 = 30;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    Running,
    Halted,
    Broken,
}

struct Program {
    user: User,
    area: Mapping,
    slots: usize,
    /// The bytes of a timestamp; 0 without them.
    stamp: usize,
    /// What the area should hold.
    expected: Vec<u8>,
    state: State,
    next: usize,
    is_stalled: bool,
    frames: u64,
}

impl Program {
    fn page_at(&self) -> usize {
        ((FRAME_SIZE + self.stamp) * self.slots).next_multiple_of(PAGE_SIZE)
    }

    fn page(&self) -> meteor_mem {
        bytemuck::pod_read_unaligned(&self.expected[self.page_at()..][..size_of::<meteor_mem>()])
    }

    fn expect(&mut self, at: usize, bytes: &[u8]) {
        self.expected[at..][..bytes.len()].copy_from_slice(bytes);
    }

    fn write(&mut self, offset: usize, word: u32) {
        self.area.write(self.page_at() + offset, &word.to_ne_bytes()).unwrap();
        self.expect(self.page_at() + offset, &word.to_ne_bytes());
    }

    fn allows(&self, lowat: i32, hiwat: i32) -> bool {
        1 <= lowat && lowat <= hiwat && (hiwat as usize) < self.slots
    }

    fn command(&self, command: u32, lowat: i16, hiwat: i16) -> bool {
        let request = meteor_capframe { command: command as i16, lowat, hiwat };
        self.user.ioctl(METEORCAPFRM, request).is_ok()
    }

    fn start(&mut self, lowat: i16, hiwat: i16) {
        let is_started = self.command(abi::METEOR_CAP_N_FRAMES, lowat, hiwat);
        let (lowat, hiwat) = (lowat.into(), hiwat.into());
        let is_free = matches!(self.state, State::Idle | State::Broken);
        assert_eq!(is_started, is_free && self.allows(lowat, hiwat));
        if is_started {
            let (frame_size, num_bufs) = (FRAME_SIZE as i32, self.slots as u32);
            let page = meteor_mem { frame_size, num_bufs, lowat, hiwat, ..abi::zeroed() };
            self.expect(self.page_at(), bytemuck::bytes_of(&page));
            (self.state, self.next, self.is_stalled) = (State::Running, 0, false);
        }
    }

    /// A frame of this byte has come.
    fn receive(&mut self, byte: u8) {
        let mut page = self.page();
        let count = page.num_active_bufs;
        if !self.allows(page.lowat, page.hiwat) || count < 0 || count as usize > self.slots {
            self.state = State::Broken;
            return;
        }
        self.frames += 1;
        if count >= page.hiwat || count <= page.lowat {
            self.is_stalled = count >= page.hiwat;
        }
        if self.is_stalled || page.active >> self.next & 1 != 0 {
            return;
        }
        let at = self.next * (FRAME_SIZE + self.stamp);
        self.expect(at, &[byte; FRAME_SIZE]);
        self.area
            .read(at + FRAME_SIZE, &mut self.expected[at + FRAME_SIZE..][..self.stamp])
            .unwrap();
        (page.active, page.num_active_bufs) = (page.active | 1 << self.next, count + 1);
        self.expect(self.page_at(), bytemuck::bytes_of(&page));
        self.next = (self.next + 1) % self.slots;
    }

    fn check(&self, found: &mut [u8]) {
        self.area.read(0, found).unwrap();
        assert!(found == self.expected, "the area is not as the rule has it");
        let ready = self.user.file.readiness(Readiness::READABLE);
        let has_frame = self.state != State::Idle && self.page().num_active_bufs > 0;
        assert_eq!(ready.contains(Readiness::READABLE), has_frame);
        assert_eq!(ready.contains(Readiness::ERROR), self.state == State::Broken);
        let counts = self.user.ioctl::<meteor_counts>(METEORGCOUNT, abi::zeroed()).unwrap();
        assert_eq!([counts.frames_captured, self.user.caller.signals()], [self.frames; 2]);
    }
}

fn run(bytes: &[u8]) {
    let input = &mut Input(bytes);
    let dialect = input.pick(&[StreamFlags::BKTR, StreamFlags::METEOR]);
    let (slots, stamp) = (1 + input.below(32), input.pick(&[0, size_of::<abi::timeval>(), 8]));
    let card = card::television(dialect);
    let file =
        File::open_node(&card.system, &Caller::new(1001, 1), card::classic_unit(dialect), true);
    let mut user = User::new(file.unwrap(), 1);
    user.caller.is_32_bit = stamp == 8;
    let geometry = meteor_geomet { rows: 8, columns: 16, frames: slots as u16, ..abi::zeroed() };
    user.ioctl(METEORSETGEO, geometry).unwrap();
    user.ioctl(METEORSTS, stamp as u8).and(user.ioctl(METEORSSIGNAL, SIGNAL)).unwrap();
    let area = Mapping::of(&user.file.map(0, 1).unwrap());
    let (expected, state, is_stalled) = (Vec::new(), State::Idle, false);
    let mut program =
        Program { user, area, slots, stamp, expected, state, next: 0, is_stalled, frames: 0 };
    program.expected = vec![0; program.page_at() + 2 * PAGE_SIZE];
    let mut found = program.expected.clone();

    while !input.is_empty() {
        let (choice, writes) = (input.byte(), program.area.writes());
        let (page, is_running) = (program.page(), program.state == State::Running);
        match choice & 0xf {
            0 => program.start(i16::from(input.byte() as i8), i16::from(input.byte() as i8)),
            1 => program.write(4 * usize::from(choice >> 4), input.u32()),
            2 | 3 => program.write(8 + 4 * usize::from(choice >> 6), input.byte() as i8 as u32),
            4..=6 if page.active != 0 => {
                let unread = page.active.rotate_right(program.next as u32).trailing_zeros();
                let slot = (unread + program.next as u32) % 32;
                program.write(offset_of!(meteor_mem, active), page.active & !(1 << slot));
                let count = page.num_active_bufs.wrapping_sub(1) as u32;
                program.write(offset_of!(meteor_mem, num_active_bufs), count);
            }
            7 => {
                let command = abi::METEOR_CAP_STOP_FRAMES + u32::from(choice >> 4) % 3;
                assert!(program.command(command, 0, 0));
                program.state = match (command, program.state) {
                    (abi::METEOR_CAP_STOP_FRAMES, _) => State::Idle,
                    (abi::METEOR_HALT_N_FRAMES, State::Running | State::Broken) => State::Halted,
                    (abi::METEOR_CONT_N_FRAMES, State::Halted) => State::Running,
                    (_, state) => state,
                };
            }
            kind => {
                let (byte, is_damaged) = (choice | 1, kind == 8);
                let is_captured = card::capture(&card, byte, is_damaged);
                time::pass(1000);
                assert!(is_captured || !is_running, "a running ring has no buffer for the card");
                if is_running && !is_damaged {
                    program.receive(byte);
                } else {
                    assert_eq!(program.area.writes(), writes, "the area has been written");
                }
            }
        }
        program.check(&mut found);
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let steps = [0x00, 1, 3, 0x19, 0x29, 0x39, 0x49, 0x04, 0x04, 0x59, 0x17, 0x27, 0xc2, 9, 0x69];
    (0..6).map(|nth| [&[nth, 3 + 5 * nth, nth][..], &steps].concat()).collect()
}
