// SPDX-License-Identifier: BSD-2-Clause
//! Either driver when the card, the reader or the driver itself goes away.

use videobus_models::bench::{Faults, Register};
use videobus_models::judge::Expected;
use videobus_tests::*;

use crate::MODEL;
use crate::card::*;

/// Frames must be right until one is flagged.
pub fn await_flagged(queue: &Queue, expected: &Expected) {
    queue.take_until("a flagged frame", |frame| {
        if !frame.is_damaged() {
            expected.judge(&frame.bytes).unwrap();
        }
        frame.is_damaged()
    });
}

pub fn assert_recovers(card: &Card, queue: &Queue, expected: &Expected) {
    card.inject(Faults::empty());
    let mut in_a_row = 0;
    queue.take_until("sound frames", |frame| {
        if frame.is_damaged() {
            in_a_row = 0;
        } else {
            expected.judge(&frame.bytes).unwrap();
            in_a_row += 1;
        }
        in_a_row == 12
    });
}

/// Returns how the counts of FIFO and of DMA errors rose.
fn survive(fault: Faults) -> (u64, u64) {
    let card = Card::new();
    let (queue, expected) = card.capture();
    let before = counters(UNIT);
    card.inject(fault);
    await_flagged(&queue, &expected);
    assert_recovers(&card, &queue, &expected);
    let after = counters(UNIT);
    assert!(after.errors > before.errors);
    (after.fifo_errors - before.fifo_errors, after.dma_errors - before.dma_errors)
}

#[test]
fn a_lost_signal_flags_frames_and_the_input() {
    assert_eq!(survive(Faults::NO_SIGNAL), (0, 0));
    let card = Card::new();
    let status = || card.open().inputs()[0].status & V4L2_IN_ST_NO_SIGNAL;
    assert_eq!(status(), 0);
    card.inject(Faults::NO_SIGNAL);
    assert_ne!(status(), 0);
}

#[test]
fn a_fifo_overrun_flags_a_frame() {
    assert_eq!(survive(Faults::FIFO_OVERRUN), (1, 0));
}

#[test]
fn a_dma_error_flags_a_frame() {
    assert_eq!(survive(Faults::DMA_ERROR), (0, 1));
}

#[test]
fn missing_interrupts_flag_frames() {
    assert!(survive(Faults::NO_INTERRUPT).1 > 0);
}

#[test]
fn a_stopped_clock_flags_frames() {
    assert!(survive(Faults::NO_CLOCK).1 > 0);
}

fn await_dma(card: &Card) {
    let before = card.read(Register::Transfers);
    eventually("DMA is under way", || card.read(Register::Transfers) > before + 20);
}

/// Neither the model nor the buffers that outlive their queue see any more DMA.
fn assert_dma_has_ended(card: &Card, buffers: &[Mapping]) {
    let transfers = card.read(Register::Transfers);
    buffers.iter().for_each(|buffer| buffer.write(&vec![0; buffer.size()]));
    card.let_frames_go_by(4);
    assert_eq!(card.read(Register::Transfers), transfers);
    assert!(buffers.iter().all(Mapping::is_zero));
}

fn keep_reading(node: &Node) -> Errno {
    loop {
        let buffer = node.call(VIDIOC_DQBUF, buffer_request(CAPTURE, MMAP, 0));
        if let Err(error) = buffer.and_then(|buffer| node.call(VIDIOC_QBUF, buffer)) {
            return error;
        }
    }
}

#[test]
fn a_kill_during_dma_ends_it() {
    let card = Card::new();
    for _ in 0..10 {
        let (mut queue, _) = card.capture();
        let reader = Child::sharing(&queue.node, |node, link| {
            link.send(0);
            panic!("{:?}", keep_reading(node));
        });
        let buffers = std::mem::take(&mut queue.buffers);
        drop(queue);
        reader.receive();
        await_dma(&card);
        reader.kill();
        assert_dma_has_ended(&card, &buffers);
    }
}

fn remove_during_dma(remove: &str, restore: &str) {
    let card = Card::new();
    for _ in 0..3 {
        let (mut queue, _) = card.capture();
        let reader = Pending::start(&queue.node, keep_reading);
        await_dma(&card);
        Program::run(remove);
        assert_eq!(reader.finish(), Errno::ENODEV);
        assert_dma_has_ended(&card, &std::mem::take(&mut queue.buffers));
        drop(queue);
        Program::run(restore);
    }
    card.capture();
}

#[test]
fn a_detach_during_dma_ends_it() {
    let device = format!("pci0:0:{}:0", MODEL.slot);
    remove_during_dma(&format!("devctl detach {device}"), &format!("devctl attach {device}"));
}

#[test]
fn an_unload_during_dma_ends_it() {
    remove_during_dma(&format!("kldunload {}", MODEL.driver), &format!("kldload {}", MODEL.driver));
}

#[test]
fn a_stream_outlasts_a_suspension() {
    let card = Card::new();
    let (queue, expected) = card.capture();
    Program::run(&format!("devctl suspend {}0", MODEL.driver));
    assert_dma_has_ended(&card, &[]);
    Program::run(&format!("devctl resume {}0", MODEL.driver));
    assert_recovers(&card, &queue, &expected);
}

#[test]
fn the_model_notices_dma_that_should_not_happen() {
    let card = Card::new();
    let (queue, expected) = card.capture();
    card.inject(Faults::FORBID_DMA);
    await_flagged(&queue, &expected);
    assert_recovers(&card, &queue, &expected);
    assert!(card.read(Register::Strays) > 0);
    card.write(Register::Strays, 0);
}
