// SPDX-License-Identifier: BSD-2-Clause
//! Both drivers on a card that misbehaves. Every rig also ends by checking for stray DMA.

use proptest::prelude::*;
use videobus_driver::{Fault, Field, Signal};
use videobus_models::Standard;
use videobus_models::bench::Faults;
use videobus_models::judge::Expected;
use videobus_pci::{Chip, Raster};

use crate::rig::{MILLISECOND, Request, Rig, TestHost, expected};
use crate::{for_both, seeded, steps};

for_both!(
    a_lost_signal_flags_frames,
    the_wrong_standard_is_seen,
    an_overrun_flags_its_frame,
    a_dma_error_flags_its_frame,
    a_silent_card_gives_flagged_frames,
    a_stop_at_any_moment_ends_dma,
    suspending_keeps_the_settings,
    no_timing_passes_off_a_bad_frame,
);

fn running<C: Chip<TestHost>>(attach: fn() -> Rig<C>) -> (Rig<C>, Expected) {
    let mut rig = attach();
    let expected = expected(&rig.start(Request::SMALL, 4), 0);
    rig.judge(&expected, 2);
    (rig, expected)
}

/// How many of the next frames are flagged. The others must be right.
fn flagged<C: Chip<TestHost>>(rig: &mut Rig<C>, expected: &Expected, count: usize) -> usize {
    let sound: Vec<_> = rig.take(count).into_iter().filter(|frame| !frame.damaged).collect();
    for frame in &sound {
        expected.judge(&frame.bytes).unwrap();
    }
    count - sound.len()
}

fn assert_recovers<C: Chip<TestHost>>(rig: &mut Rig<C>, expected: &Expected) {
    rig.inject(Faults::empty());
    flagged(rig, expected, 8);
    assert_eq!(steps(&rig.judge(expected, 5)), [1; 4]);
}

fn a_lost_signal_flags_frames<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let (mut rig, expected) = running(attach);
    assert_eq!(rig.chip.signal(0, 0), Signal::Present(Raster::Lines525.standards()));
    rig.inject(Faults::NO_SIGNAL);
    assert_eq!(flagged(&mut rig, &expected, 10), 10);
    assert_eq!(rig.chip.signal(0, 0), Signal::Absent);
    rig.run_for(20 * MILLISECOND);
    assert_recovers(&mut rig, &expected);
}

fn the_wrong_standard_is_seen<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let (mut rig, expected) = running(attach);
    rig.world().card.bench.standard = Some(Standard::Pal);
    assert_eq!(flagged(&mut rig, &expected, 5), 5);
    assert_eq!(rig.chip.signal(0, 0), Signal::Present(Raster::Lines625.standards()));
}

fn strikes_once<C: Chip<TestHost>>(attach: fn() -> Rig<C>, injected: Faults, reported: Fault) {
    for delay in [0, 10, 25] {
        let (mut rig, expected) = running(attach);
        rig.run_for(delay * MILLISECOND);
        rig.inject(injected);
        assert!((1..=2).contains(&flagged(&mut rig, &expected, 6)));
        assert_eq!(rig.world().readers[0].faults, [reported]);
        assert_recovers(&mut rig, &expected);
    }
}

fn an_overrun_flags_its_frame<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    strikes_once(attach, Faults::FIFO_OVERRUN, Fault::Fifo);
}

fn a_dma_error_flags_its_frame<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    strikes_once(attach, Faults::DMA_ERROR, Fault::Dma);
}

fn a_silent_card_gives_flagged_frames<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    for fault in [Faults::NO_INTERRUPT, Faults::NO_CLOCK] {
        let (mut rig, expected) = running(attach);
        rig.run_for(10 * MILLISECOND);
        rig.inject(fault);
        assert_eq!(flagged(&mut rig, &expected, 6), 6);
        assert!(rig.world().readers[0].faults.contains(&Fault::Dma));
        assert_recovers(&mut rig, &expected);
    }
}

fn a_stop_at_any_moment_ends_dma<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let mut rig = attach();
    for moment in 0..70 {
        // Starting again at once must not revive the field that the stop cut short.
        let field = [Field::Interlaced, Field::Top, Field::Bottom][moment % 3];
        let format = rig.start(Request { field, ..Request::SMALL }, 4);
        rig.judge(&expected(&format, 0), 1);
        rig.run_for(moment as u64 * MILLISECOND / 2);
        rig.stop(0);
    }
    rig.inject(Faults::FORBID_DMA);
    rig.run_for(100 * MILLISECOND);
    assert!(!rig.world().card.interrupts());
}

fn suspending_keeps_the_settings<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let mut rig = attach();
    rig.set_standard(Standard::Pal).unwrap();
    rig.select("svideo").unwrap();
    let format = rig.start(Request::SMALL, 4);
    let before = rig.take(1).remove(0).bytes;
    let source = (1..8).find(|&source| expected(&format, source).judge(&before).is_ok()).unwrap();

    rig.run_for(10 * MILLISECOND);
    rig.chip.suspend();
    rig.inject(Faults::FORBID_DMA);
    rig.run_for(2000 * MILLISECOND);
    rig.world().card.reset();
    rig.inject(Faults::empty());
    rig.change(C::resume).unwrap();
    assert_recovers(&mut rig, &expected(&format, source));
}

/// However late the interrupts, and wherever the driver is preempted: a frame is right or flagged.
fn no_timing_passes_off_a_bad_frame<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let pauses = prop::collection::vec(prop_oneof![12 => Just(0u32), 1 => 0..700u32], 50..90);
    let cases = (0..3usize, 1..6u32, 10..31u32, prop::collection::vec(0..80u64, 25), pauses);
    let check = |(field, buffers, rate, latencies, pauses): (usize, _, _, Vec<u64>, Vec<u32>)| {
        let mut rig = attach();
        let mut pauses = pauses.into_iter().cycle();
        rig.world().preemption = Box::new(move || pauses.next().unwrap());
        let field = [Field::Interlaced, Field::Top, Field::Bottom][field];
        let request = Request { field, interval: Some((1, rate)), ..Request::SMALL };
        let expected = expected(&rig.start(request, buffers), 0);
        let (mut last_number, mut last_timestamp) = (None, 0);
        for latency in latencies {
            rig.latency = latency * MILLISECOND;
            let frame = rig.take(1).remove(0);
            prop_assert!(frame.timestamp > std::mem::replace(&mut last_timestamp, frame.timestamp));
            if !frame.damaged {
                let number = Some(expected.judge(&frame.bytes).map_err(TestCaseError::fail)?);
                prop_assert!(number > std::mem::replace(&mut last_number, number));
            }
        }
        rig.stop(0);
        rig.run_for(100 * MILLISECOND);
        Ok(())
    };
    seeded(150).run(&cases, check).unwrap();
}
