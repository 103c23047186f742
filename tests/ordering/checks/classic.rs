// SPDX-License-Identifier: BSD-2-Clause
//! The classic ring, against a program that does as `docs/classic.md` says.

use std::mem::offset_of;
use std::sync::Arc;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use videobus::abi::ioctl::{METEORCAPFRM, METEORSETGEO};
use videobus::abi::{self, meteor_capframe, meteor_geomet, meteor_mem};
use videobus::picture::Mode;
use videobus::stream::{BusFlags, StreamFlags};
use videobus::{Buffer, Readiness};

use crate::frames::{capture, shade_at};
use crate::memory::PAGE_SIZE;
use crate::platform::{Loom, run_timers};
use crate::{Card, User, atomic, check, race, rig};

pub const MANUAL: &str = "docs/classic.md";

const SLOTS: usize = 2;
const ACTIVE: usize = SLOTS * PAGE_SIZE + offset_of!(meteor_mem, active);
const COUNT: usize = SLOTS * PAGE_SIZE + offset_of!(meteor_mem, num_active_bufs);

/// The ordering that the manual's example gives one of atomic(9)'s operations.
fn documented(operation: &str) -> Ordering {
    let lines = include_str!("../../../docs/classic.md").lines().zip(1..);
    let spellings = [("", Relaxed), ("_acq", Acquire), ("_rel", Release)];
    let mut found = lines.flat_map(|line| spellings.map(|spelling| (line, spelling)));
    let ((_, number), (_, order)) = found
        .find(|((line, _), (suffix, _))| line.contains(&format!("atomic_{operation}{suffix}_int(")))
        .unwrap_or_else(|| panic!("{MANUAL} has no atomic_{operation}_int"));
    atomic::as_of(MANUAL, number, order)
}

static ORDERINGS: std::sync::LazyLock<[Ordering; 3]> =
    std::sync::LazyLock::new(|| ["load", "clear", "subtract"].map(documented));

struct Program {
    area: Arc<Buffer<Loom>>,
    user: User,
    card: Card,
}

impl Program {
    fn start() -> Self {
        let mode = Mode { field: abi::VID_FIELD_INTERLACED, ..rig::mode(b"RGBO", 16, 8) };
        let flags = StreamFlags::BORROWS | StreamFlags::METEOR;
        let card = Card::offering(vec![mode], flags, BusFlags::empty());
        let user = User::video(&card.system, videobus::node_unit("meteor0").unwrap(), 1).unwrap();
        let geometry = meteor_geomet {
            rows: 8,
            columns: 16,
            frames: SLOTS as u16,
            oformat: 0,
            ..abi::zeroed()
        };
        user.ioctl(METEORSETGEO, geometry).unwrap();
        let command = abi::METEOR_CAP_N_FRAMES as i16;
        user.ioctl(METEORCAPFRM, meteor_capframe { command, lowat: 1, hiwat: 1 }).unwrap();
        let area = user.file.map(0, 1).unwrap();
        area.memory().share(&[ACTIVE, COUNT]);
        Self { area, user, card }
    }

    /// The shade of the slot's frame, if it has one.
    fn take(&self, slot: usize) -> Option<u8> {
        let (memory, [load, clear, subtract]) = (self.area.memory(), *ORDERINGS);
        (memory.word(ACTIVE).load(load) & 1 << slot != 0).then(|| {
            let shade = shade_at(&self.area, slot * PAGE_SIZE);
            memory.word(ACTIVE).fetch_and(!(1 << slot), clear);
            memory.word(COUNT).fetch_sub(1, subtract);
            shade
        })
    }
}

#[test]
fn no_slot_is_read_before_it_is_full_or_filled_before_it_is_read() {
    check(&["stalled", "went on", "went round"], || {
        let program = Program::start();
        capture(&program.card.feed(), 1);
        run_timers();
        (2..=3).for_each(|shade| capture(&program.card.feed(), shade));
        let second = race(run_timers, || {
            assert_eq!(program.take(0), Some(1));
            program.take(1)
        });
        match (second.or_else(|| program.take(1)), program.take(0)) {
            (None, None) => "stalled",
            (Some(2 | 3), None) => "went on",
            (Some(2), Some(3)) => "went round",
            shades => panic!("the slots had {shades:?}"),
        }
    });
}

#[test]
fn a_frame_that_poll_reports_has_its_bit() {
    check(&["early", "frame"], || {
        let program = Program::start();
        capture(&program.card.feed(), 1);
        race(run_timers, || {
            if program.user.file.readiness(Readiness::READABLE).is_empty() {
                return "early";
            }
            assert_eq!(program.take(0), Some(1));
            "frame"
        })
    });
}
