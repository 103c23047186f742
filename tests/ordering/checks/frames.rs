// SPDX-License-Identifier: BSD-2-Clause
//! Frame memory passes from one thread to the next, under a lock or under a pin.

use std::sync::Arc;

use videobus::Buffer;
use videobus::abi::ioctl::{VBIOC_CONVERT, VBIOC_RING_TAKE, VIDIOC_G_FMT, VIDIOC_S_FMT};
use videobus::abi::{self, v4l2_format, v4l2_pix_format, vb_choice, vb_ring_frame};
use videobus::platform::{Memory, SECOND};
use videobus::stream::{BusFlags, Completion, Feed, Payload};

use crate::memory::PAGE_SIZE;
use crate::platform::{Loom, pass, run_timers};
use crate::rig::{self, Loaded};
use crate::{Card, User, check, race};

fn card() -> Card {
    Card::new(rig::mode(b"GREY", 16, 16), BusFlags::empty())
}

/// As a DMA engine or a userland device does. Without a buffer the frame is lost.
pub fn capture(feed: &Feed<Loom>, shade: u8) {
    if let Some(loan) = feed.borrow() {
        loan.buffer().memory().write(0, &[shade; PAGE_SIZE]).unwrap();
        loan.complete(Completion { used: PAGE_SIZE, timestamp: None, damaged: false });
    }
}

pub fn shade_at(buffer: &Buffer<Loom>, at: usize) -> u8 {
    let mut shade = [0];
    buffer.memory().read(at, &mut shade).unwrap();
    shade[0]
}

/// Dequeues a frame, looks at it, and queues its buffer again.
fn take(reader: &User) -> Option<u8> {
    let index = reader.dequeue().ok()?.index;
    let shade = shade_at(&reader.mapped(index), 0);
    reader.queue(index).unwrap();
    Some(shade)
}

#[test]
fn a_readers_buffer_goes_to_the_driver_and_back() {
    check(&["lost", "reused"], || {
        let card = card();
        let (reader, feed) = (card.reader(1, 2), card.feed());
        // It keeps one buffer, so that both frames need the other.
        capture(&feed, 9);
        reader.dequeue().unwrap();
        let first = race(move || (1..=2).for_each(|shade| capture(&feed, shade)), || take(&reader));
        match (first.or_else(|| take(&reader)), take(&reader)) {
            (Some(1), None) => "lost",
            (Some(1), Some(2)) => "reused",
            shades => panic!("it got {shades:?}"),
        }
    });
}

#[test]
fn a_shared_ring_reuses_a_buffer_only_after_its_member() {
    check(&["lost", "reused"], || {
        let card = card();
        card.system.settings.max_buffers.set(2).unwrap();
        let (member, feed) = (User::member(&card.system, 0, 1).unwrap(), card.feed());
        let take = || {
            let frame: vb_ring_frame = member.ioctl(VBIOC_RING_TAKE, abi::zeroed()).ok()?;
            member.file.map(frame.offset, frame.length as usize).ok()
        };
        capture(&feed, 1);
        let held = take().unwrap();
        let next = race(
            move || (2..=3).for_each(|shade| capture(&feed, shade)),
            || {
                assert_eq!(shade_at(&held, 0), 1);
                take().map(|buffer| shade_at(&buffer, 0))
            },
        );
        assert!(matches!(next, None | Some(2 | 3)), "it got {next:?}");
        if shade_at(&held, 0) == 3 { "reused" } else { "lost" }
    });
}

/// An assembler that abandons a frame gives up its spare without taking any lock.
#[test]
fn a_spare_is_reused_only_after_its_last_pin() {
    check(&["another", "the same"], || {
        let card = card();
        let choice = vb_choice { bus: card.bus.id(), value: 1, ..abi::zeroed() };
        User::control(&card.system).unwrap().ioctl(VBIOC_CONVERT, choice).unwrap();
        // Its buffers fix the card's format, so that the reader's frames must wait in spares.
        let holder = User::video(&card.system, 0, 2).unwrap();
        holder.request(2).unwrap();
        let mut reader = User::video(&card.system, 0, 1).unwrap();
        let asked = v4l2_format { type_: reader.buffer_type, ..abi::zeroed() };
        let mut format = reader.ioctl(VIDIOC_G_FMT, asked).unwrap();
        let (pixelformat, height) = (u32::from_le_bytes(*b"YUYV"), 8);
        format.fmt = abi::store(v4l2_pix_format { pixelformat, height, ..abi::view(&format.fmt) });
        let taken: v4l2_pix_format = abi::view(&reader.ioctl(VIDIOC_S_FMT, format).unwrap().fmt);
        assert_eq!(taken.pixelformat, pixelformat);
        reader.start(2).unwrap();

        let (mut assembler, feed) = (card.assembler(), card.feed());
        assembler.submit(Payload::default(), &[1]);
        let abandon = move || {
            assembler.submit(Payload::default(), &[1]);
            drop(assembler);
        };
        race(abandon, || {
            let loan = feed.borrow().unwrap();
            if shade_at(loan.buffer(), 0) == 1 { "the same" } else { "another" }
        })
    });
}

#[test]
fn what_a_reader_draws_is_not_repeated_to_another() {
    check(&["black", "repeat"], || {
        let system = Loaded::<Loom>::empty();
        let [output, capture] =
            User::control(&system).unwrap().create_camera(16, 16).unwrap().units;
        let producer = User::output(&system, output, 1).unwrap();
        producer.write(&[1; PAGE_SIZE]).unwrap();
        let start = |pid| {
            let mut reader = User::video(&system, capture, pid).unwrap();
            reader.start(2).map(|()| reader).unwrap()
        };
        // A steady stream is kept nowhere but in its reader's buffer.
        let painter = start(2);
        producer.write(&[77; PAGE_SIZE]).unwrap();
        let canvas: Arc<_> = painter.mapped(painter.dequeue().unwrap().index);
        assert_eq!(shade_at(&canvas, 0), 77);
        canvas.memory().share(&[0]);
        let newcomer = start(3);
        pass(SECOND / 2);

        race(move || canvas.memory().draw(0, u32::MAX), run_timers);
        match take(&newcomer) {
            Some(77) => "repeat",
            Some(0 | 16) => "black",
            shade => panic!("it got {shade:?}"),
        }
    });
}
