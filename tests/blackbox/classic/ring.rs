// SPDX-License-Identifier: BSD-2-Clause
//! The synchronous ring.

use std::mem::offset_of;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use super::*;

const ACTIVE: usize = offset_of!(meteor_mem, active);
const COUNT: usize = offset_of!(meteor_mem, num_active_bufs);

fn command(node: &Node, command: u32, lowat: i16, hiwat: i16) -> Result {
    set(node, METEORCAPFRM, meteor_capframe { command: command as i16, lowat, hiwat })
}

struct Ring {
    node: Node,
    mapping: Mapping,
    pitch: usize,
    control_page: usize,
    card: Television,
}

impl Ring {
    #[track_caller]
    fn start(slots: u16, lowat: i16, hiwat: i16, stamped: bool) -> Self {
        let card = Television::meteor();
        let node = Node::open_path(&card.classic_path, libc::O_RDWR).unwrap();
        set(&node, METEORSETGEO, geometry(64, 48, slots, UYVY)).unwrap();
        set(&node, METEORSTS, u8::from(stamped)).unwrap();
        let pitch = SMALL_SIZE + usize::from(stamped) * size_of::<timeval>();
        let control_page = (pitch * usize::from(slots)).next_multiple_of(page_size());
        let mapping = Mapping::shared(&node, 0, control_page + page_size(), READ_WRITE).unwrap();
        command(&node, METEOR_CAP_N_FRAMES, lowat, hiwat).unwrap();
        Self { node, mapping, pitch, control_page, card }
    }

    fn word(&self, member: usize) -> &AtomicU32 {
        self.mapping.word(self.control_page + member)
    }

    /// The bitmap and the count.
    fn state(&self) -> (u32, u32) {
        (self.word(ACTIVE).load(SeqCst), self.word(COUNT).load(SeqCst))
    }

    fn slot(&self, slot: usize) -> Vec<u8> {
        self.mapping.head((slot + 1) * self.pitch).split_off(slot * self.pitch)
    }

    fn number(&self, slot: usize) -> Option<u32> {
        number_of(&self.slot(slot)[..SMALL_SIZE])
    }

    fn release(&self, slot: usize) {
        self.word(ACTIVE).fetch_and(!(1 << slot), SeqCst);
        self.word(COUNT).fetch_sub(1, SeqCst);
    }

    #[track_caller]
    fn deliver(&self, numbers: impl IntoIterator<Item = u32>) {
        numbers.into_iter().for_each(|number| deliver(&self.card, &self.node, number));
    }
}

#[test]
fn frames_go_round_all_32_slots() {
    let ring = Ring::start(32, 1, 31, false);
    let head = [0, 4, 8, 12].map(|member| ring.word(member).load(SeqCst));
    assert_eq!(head, [SMALL_SIZE as u32, 32, 1, 31]);
    for number in 0..70 {
        ring.deliver([number]);
        let slot = number as usize % 32;
        assert_eq!((ring.state(), ring.number(slot)), ((1 << slot, 1), Some(number)));
        ring.release(slot);
    }
}

#[test]
fn a_stalled_ring_overwrites_nothing_and_resumes_at_the_low_mark() {
    let ring = Ring::start(4, 1, 3, false);
    ring.deliver(1..=3);
    let full = ring.mapping.bytes();
    ring.deliver(4..=12);
    assert!(ring.mapping.bytes() == full, "a stalled ring has changed");
    assert_eq!(ring.state(), (0b0111, 3));

    ring.release(0);
    ring.deliver([13]);
    assert_eq!(ring.state(), (0b0110, 2));
    ring.release(1);
    ring.deliver(14..=16);
    assert_eq!(ring.state(), (0b1101, 3));
    assert_eq!([2, 3, 0].map(|slot| ring.number(slot)), [3, 14, 15].map(Some));
}

#[test]
fn a_slot_is_unread_while_its_bit_is_set_whatever_the_count() {
    let ring = Ring::start(2, 1, 1, false);
    for number in 1..=4 {
        ring.deliver([number]);
        ring.word(COUNT).store(0, SeqCst);
    }
    assert_eq!([0, 1].map(|slot| ring.number(slot)), [Some(1), Some(2)]);
}

#[test]
fn select_reports_unread_slots() {
    for waiter in Waiter::ALL {
        let ring = Ring::start(4, 1, 3, false);
        for slot in [0, 1] {
            assert_eq!(waiter.wait(&ring.node, Ready::ToRead, MOMENT), Ok(false), "{waiter:?}");
            let waiting = Pending::start(&ring.node, |n| waiter.wait(n, Ready::ToRead, PATIENCE));
            ring.card.send(7);
            assert_eq!(waiting.finish(), Ok(true), "{waiter:?}");
            assert_eq!(ring.number(slot), Some(7));
            ring.release(slot);
        }
    }
}

#[test]
fn each_slot_has_its_timestamp() {
    let ring = Ring::start(4, 1, 3, true);
    let before = time_of_day();
    for number in 0..3 {
        ring.deliver([number]);
        std::thread::sleep(MOMENT);
    }
    let stamps = [0, 1, 2].map(|slot| stamp(&ring.slot(slot)[SMALL_SIZE..]));
    assert!(stamps.is_sorted_by(|a, b| a < b), "{stamps:?}");
    stamps.into_iter().for_each(|stamp| assert_between(before, stamp, time_of_day()));
    assert_eq!([0, 1, 2].map(|slot| ring.number(slot)), [0, 1, 2].map(Some));
}

#[test]
fn a_halt_keeps_the_place_and_a_restart_does_not() {
    let ring = Ring::start(4, 1, 3, false);
    ring.deliver([1]);
    command(&ring.node, METEOR_HALT_N_FRAMES, 0, 0).unwrap();
    refused!(ring.card.driver.borrow(), EPIPE);
    command(&ring.node, METEOR_CONT_N_FRAMES, 0, 0).unwrap();
    ring.deliver([2]);
    assert_eq!((ring.state(), ring.number(1)), ((0b11, 2), Some(2)));

    refused!(command(&ring.node, METEOR_CAP_N_FRAMES, 1, 3), EIO);
    command(&ring.node, METEOR_CAP_STOP_FRAMES, 0, 0).unwrap();
    for (lowat, hiwat) in [(0, 0), (2, 1), (1, 4), (-1, 2)] {
        refused!(command(&ring.node, METEOR_CAP_N_FRAMES, lowat, hiwat), EINVAL);
    }
    command(&ring.node, METEOR_CAP_N_FRAMES, 1, 3).unwrap();
    ring.deliver([3]);
    assert_eq!((ring.state(), ring.number(0)), ((1, 1), Some(3)));
}

#[test]
fn sizes_in_the_control_page_are_not_believed() {
    let ring = Ring::start(4, 1, 3, false);
    ring.word(offset_of!(meteor_mem, frame_size)).store(0x7fff_0000, SeqCst);
    ring.word(offset_of!(meteor_mem, num_bufs)).store(1, SeqCst);
    ring.deliver([1, 2]);
    assert_eq!([0, 1].map(|slot| ring.number(slot)), [Some(1), Some(2)]);
}

#[test]
fn senseless_marks_or_counts_end_the_capture_with_an_error() {
    let hiwat = offset_of!(meteor_mem, hiwat);
    for (member, value) in [(hiwat, 4), (hiwat, u32::MAX), (COUNT, 5), (COUNT, u32::MAX)] {
        let ring = Ring::start(4, 1, 3, false);
        ring.word(member).store(value, SeqCst);
        ring.card.send(1);
        eventually("poll fails", || ring.node.poll(libc::POLLIN, MOMENT) & libc::POLLERR != 0);
        assert_eq!(ring.slot(0), vec![0; SMALL_SIZE]);
    }
}

#[test]
fn a_large_ring_needs_a_new_mapping_and_counts_against_the_limits() {
    let (card, wired) = (Television::meteor(), status().wired_bytes);
    let node = open(&card);
    let (large, size) = (geometry(640, 480, 8, METEOR_GEO_RGB24), 8 * 640 * 480 * 4 + page_size());
    let old = map(&node);
    for limit in ["hw.videobus.max_queue_mb", "hw.videobus.max_user_mb"] {
        let _low = Override::new(limit, 8);
        refused!(set(&node, METEORSETGEO, large), ENOMEM);
        assert_eq!(node.get::<meteor_geomet>(METEORGETGEO).unwrap().rows, 48);
    }
    refused!(Mapping::shared(&node, 0, size, libc::PROT_READ), EINVAL);
    set(&node, METEORSETGEO, large).unwrap();
    let new = Mapping::shared(&node, 0, size, libc::PROT_READ).unwrap();
    drop(node);
    assert!(old.is_zero() && status().wired_bytes >= (size + FULL_MAPPING) as u64);
    drop((old, new));
    eventually("the memory is freed", || status().wired_bytes <= wired);
}
