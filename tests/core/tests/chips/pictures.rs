// SPDX-License-Identifier: BSD-2-Clause
//! What both drivers deliver from a sound card.

use proptest::prelude::*;
use proptest::sample::Index;
use videobus_driver::{Errno, Field, Rect};
use videobus_models::Standard;
use videobus_models::judge::Expected;
use videobus_pci::Chip;

use crate::rig::{MILLISECOND, Request, Rig, TestHost, expected};
use crate::{for_both, seeded, steps};

for_both!(
    every_mode_at_its_largest_and_smallest,
    any_size_and_crop,
    a_crop_beyond_the_counters_is_refused,
    no_frame_is_lost_at_full_rate,
    lower_rates_are_even,
    a_slow_reader_sees_a_gap,
    one_buffer_is_enough,
    the_knobs_work,
);

const FIELDS: [Field; 3] = [Field::Interlaced, Field::Top, Field::Bottom];

fn field_of(mode: &videobus::picture::Mode) -> Field {
    FIELDS.into_iter().find(|&field| field as u32 == mode.field).unwrap()
}

fn every_mode_at_its_largest_and_smallest<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let mut rig = attach();
    for standard in Standard::ALL {
        rig.set_standard(standard).unwrap();
        let modes = rig.modes(0);
        for fourcc in [b"RGBO", b"BGR4", b"UYVY", b"422P", b"YU12", b"YUV9"] {
            let offers = modes.iter().filter(|mode| mode.pixels.fourcc.to_le_bytes() == *fourcc);
            assert_eq!(offers.map(field_of).collect::<Vec<_>>(), FIELDS);
        }
        for mode in modes {
            for size in [(mode.width.max, mode.height.max), (mode.width.min, mode.height.min)] {
                let request =
                    Request::new(&mode.pixels.fourcc.to_le_bytes(), size, field_of(&mode));
                let format = rig.start(request, 2);
                rig.judge(&expected(&format, 0), 1);
                rig.stop(0);
            }
        }
    }
}

fn any_size_and_crop<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let crop = (0..400u32, 0..400u32, 0..1000u32, 0..600u32);
    let cases = (any::<bool>(), any::<Index>(), (0..800u32, 0..600u32), crop);
    let check = |(is_pal, mode, size, (left, top, width, height)): (bool, Index, _, _)| {
        let mut rig = attach();
        rig.set_standard(if is_pal { Standard::Pal } else { Standard::Ntsc }).unwrap();
        let mode = *mode.get(&rig.modes(0));
        let request = Request::new(&mode.pixels.fourcc.to_le_bytes(), size, field_of(&mode));
        let format =
            rig.nearest(0, Request { crop: Some(Rect { left, top, width, height }), ..request });
        rig.start_stream(0, &format, 2).unwrap();

        let Rect { left, top, width, height } = format.crop;
        let expected =
            expected(&format, 0).cropped([left, top, width, height], mode.source.unwrap());
        let frame = rig.take(1).remove(0);
        // The crop may have cut the counter, but the frame is this one or the last.
        let number = rig.world().card.frame() as u16;
        let verdict = expected.judge_as(&frame.bytes, number.wrapping_sub(1));
        let verdict = verdict.or_else(|why| expected.judge_as(&frame.bytes, number).or(Err(why)));
        prop_assert!(!frame.damaged);
        prop_assert_eq!(verdict, Ok(()), "{:?}", format.crop);
        Ok(())
    };
    seeded(200).run(&cases, check).unwrap();
}

fn a_crop_beyond_the_counters_is_refused<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let mut rig = attach();
    rig.set_standard(Standard::Pal).unwrap();
    let crop = Some(Rect { left: 1000, top: 0, width: 64, height: 48 });
    let format = rig.nearest(0, Request { size: (64, 48), crop, ..Request::SMALL });
    assert_eq!(rig.chip.check_format(0, &format), Err(Errno::ERANGE));
    assert_eq!(rig.start_stream(0, &format, 2), Err(Errno::ERANGE));
}

fn no_frame_is_lost_at_full_rate<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    for field in FIELDS {
        for latency in [0, 15 * MILLISECOND] {
            let mut rig = attach();
            rig.latency = latency;
            let format = rig.start(Request { field, ..Request::SMALL }, 2);
            assert_eq!(steps(&rig.judge(&expected(&format, 0), 60)), [1; 59]);
            assert_eq!(rig.world().readers[0].skips, 0);

            let frames = rig.take(2);
            let apart = frames[1].timestamp - frames[0].timestamp;
            assert!(apart.abs_diff(33_366_667) < MILLISECOND / 5, "{apart} ns apart");
        }
    }
}

fn lower_rates_are_even<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    for field in FIELDS {
        for rate in [1u16, 5, 10, 20, 24] {
            let mut rig = attach();
            rig.set_standard(Standard::Pal).unwrap();
            let interval = Some((1, rate.into()));
            let format = rig.start(Request { field, interval, ..Request::SMALL }, 2);
            let steps = steps(&rig.judge(&expected(&format, 0), 2 * usize::from(rate) + 1));
            assert_eq!(steps.iter().sum::<u16>(), 50, "{rate} a second: {steps:?}");
            assert!(steps.iter().all(|step| (25 / rate..=25u16.div_ceil(rate)).contains(step)));
            assert_eq!(rig.world().readers[0].skips, 0);
        }
    }
}

fn a_slow_reader_sees_a_gap<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    for field in FIELDS {
        let mut rig = attach();
        let expected = expected(&rig.start(Request { field, ..Request::SMALL }, 3), 0);
        rig.world().readers[0].requeues = false;
        let before = rig.judge(&expected, 3)[2];
        let transfers = rig.world().card.bench.transfers;
        rig.run_for(2010 * MILLISECOND);
        assert!(rig.world().card.bench.transfers - transfers < 1000, "pixels still move");

        rig.world().readers[0].queued = 3;
        let missed = u32::from(rig.judge(&expected, 1)[0] - before - 1);
        let reader = &rig.world().readers[0];
        assert!(missed >= 60 && reader.skips.abs_diff(missed) <= 1, "{} of {missed}", reader.skips);
        assert_eq!(reader.faults, []);
    }
}

fn one_buffer_is_enough<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let mut rig = attach();
    let format = rig.start(Request::SMALL, 1);
    assert!(steps(&rig.judge(&expected(&format, 0), 10)).iter().all(|step| (1..=2).contains(step)));
}

fn the_knobs_work<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    // Cb, Y and Cr in the yellow bar, with a knob this far from its default.
    let yellow = |knob: &str, change: fn(i32) -> i32| {
        let mut rig = attach();
        let params = &rig.parts[0].spec.params;
        let default =
            params.iter().find(|param| param.name.bytes() == knob.as_bytes()).unwrap().default;
        rig.set(knob, change(default)).unwrap();
        let plain: Expected = expected(&rig.start(Request::SMALL, 2), 0);
        let bytes = rig.take(1).remove(0).bytes;
        assert!(plain.judge(&bytes).is_err(), "{knob} does nothing");
        [0, 1, 2].map(|at| i32::from(bytes[2 * 30 + at]))
    };
    let is_near = |found: [i32; 3], wanted: [i32; 3]| {
        assert!(
            found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= 2),
            "{found:?}, not {wanted:?}"
        );
    };
    is_near(yellow("brightness", |default| default - 30), [44, 131, 141]);
    is_near(yellow("contrast", |default| default * 3 / 2), [44, 234, 141]);
    is_near(yellow("saturation", |_| 0), [128, 161, 128]);
    is_near(yellow("saturation", |default| default * 3 / 2), [2, 161, 148]);
    assert!(yellow("hue", |_| -30)[2] > 160 && yellow("hue", |_| 30)[2] < 120);
}
