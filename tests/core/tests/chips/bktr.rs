// SPDX-License-Identifier: BSD-2-Clause
//! What only bktr(4) has.

use videobus_bktr::{Bt848, PICTURE, TUNER, VBI};
use videobus_driver::{Errno, Field, Format, ParamValue, Rect, Result, Signal};
use videobus_models::bench::Faults;
use videobus_models::bt848::{self, Board, STATIONS, SVIDEO, Tuner};
use videobus_models::{Standard, scene};
use videobus_pci::Chip;

use crate::rig::{Captured, MILLISECOND, Request, Rig, TestHost, expected};
use crate::{bt878, steps};

type BktrRig = Rig<Bt848<TestHost>>;

const STEP_HZ: i32 = 62_500;

fn attach(is_bt878: bool, tuner: Option<Tuner>, hints: &[(&'static str, i32)]) -> Result<BktrRig> {
    Rig::attach(bt848::card(Board { is_bt878, tuner }), hints)
}

fn assert_shows(rig: &mut BktrRig, source: u8) {
    let format = rig.start(Request::SMALL, 2);
    rig.judge(&expected(&format, source), 1);
    rig.stop(PICTURE);
}

fn start_vbi(rig: &mut BktrRig) -> Format {
    let format = rig.nearest(VBI, Request::new(b"GREY", (0, 0), Field::Progressive));
    rig.start_stream(VBI, &format, 4).unwrap();
    format
}

fn assert_vbi(frames: &[Captured], format: &Format, first_lines: [u32; 2]) {
    let lines = first_lines.into_iter().flat_map(|first| first..first + format.height / 2);
    let samples = |line| (0..format.stride).map(move |at| scene::vbi_sample(line, at));
    let wanted: Vec<u8> = lines.flat_map(samples).collect();
    assert!(frames.iter().all(|frame| !frame.damaged && frame.bytes == wanted));
}

#[test]
fn each_chip_has_its_inputs_and_clocks() {
    for is_bt878 in [false, true] {
        let mut rig = attach(is_bt878, Some(Tuner::PhilipsNtsc), &[]).unwrap();
        for standard in [Standard::Pal, Standard::Ntsc, Standard::Secam, Standard::Pal] {
            rig.set_standard(standard).unwrap();
            for (port, source) in [("svideo", SVIDEO), ("tuner", STATIONS[0].1), ("composite", 0)] {
                rig.select(port).unwrap();
                assert_shows(&mut rig, source);
            }
        }
    }
}

#[test]
fn each_tuner_finds_a_station_in_each_band() {
    for tuner in [Tuner::PhilipsNtsc, Tuner::PhilipsPal, Tuner::TemicNtsc, Tuner::TemicPal] {
        let mut rig = attach(true, Some(tuner), &[]).unwrap();
        rig.select("tuner").unwrap();
        for (carrier, source) in STATIONS.into_iter().chain(STATIONS.into_iter().rev()) {
            rig.set("frequency", carrier as i32 * STEP_HZ).unwrap();
            assert_shows(&mut rig, source);
        }
        rig.set("frequency", 100_000_000).unwrap();
        assert_eq!(rig.chip.signal(TUNER, 0), Signal::Absent);
    }
}

#[test]
fn afc_centres_on_the_carrier() {
    // The tuner's own opinion, read as the driver would: 2 is centred.
    let afc_level = |rig: &BktrRig| {
        let card = &mut rig.world().card;
        card.write(0x110, 4, 0xc300_0083);
        card.read(0x110, 4) >> 8 & 7
    };
    for (off, level) in [(-5, 4), (5, 0)] {
        let mut rig = bt878();
        let value = (STATIONS[1].0 as i32 + off) * STEP_HZ;
        rig.set("frequency", value).unwrap();
        assert_eq!(afc_level(&rig), level);
        rig.set_param("frequency", ParamValue { value, automatic: true }).unwrap();
        assert_eq!(afc_level(&rig), 2);
        // With no station near, the search must end.
        rig.set_param("frequency", ParamValue { value: 100_000_000, automatic: true }).unwrap();
    }
}

#[test]
fn hints_override_what_is_found() {
    let parts = |hints| attach(true, Some(Tuner::TemicPal), hints).map(|rig| rig.parts.len());
    assert_eq!(parts(&[]), Ok(3));
    assert_eq!(parts(&[("tuner", 0)]), Ok(2));
    for bad in [&[("tuner", 6)], &[("board", -1)], &[("pll", 2)]] {
        assert_eq!(parts(bad), Err(Errno::EINVAL));
    }
    let mut rig = attach(true, Some(Tuner::TemicPal), &[("board", 0), ("tuner", 2)]).unwrap();
    assert_eq!(rig.world().log, ["generic board, Temic PAL tuner"]);
    assert_eq!(rig.world().card.bench.pins, 0);
    rig.select("tuner").unwrap();
    rig.set("frequency", STATIONS[2].0 as i32 * STEP_HZ).unwrap();
    assert_shows(&mut rig, STATIONS[2].1);
}

#[test]
fn a_dead_i2c_bus_costs_only_the_tuner() {
    for fault in [Faults::I2C_DEAF, Faults::I2C_STUCK] {
        let mut rig = bt878();
        rig.inject(fault);
        assert_eq!(rig.set("frequency", 100_000_000), Err(Errno::EIO));
        assert_shows(&mut rig, 0);

        let mut card = bt848::card(Board::BT878);
        card.bench.faults = fault;
        let mut rig: BktrRig = Rig::attach(card, &[]).unwrap();
        assert_eq!(rig.world().log, ["Hauppauge board, no tuner"]);
        assert_shows(&mut rig, 0);
    }
}

#[test]
fn the_audio_switch_follows_its_params() {
    let mut rig = bt878();
    for (name, value, pins) in
        [("audio input", 1, 2), ("mute", 1, 4), ("audio input", 2, 4), ("mute", 0, 1)]
    {
        rig.set(name, value).unwrap();
        assert_eq!(rig.world().card.bench.pins, pins);
    }
    rig.chip.set_in_use(false);
    assert_eq!(rig.world().card.bench.pins, 4);
}

#[test]
fn color_bars_need_no_signal() {
    let mut rig = bt878();
    rig.inject(Faults::NO_SIGNAL);
    rig.set("color bars", 1).unwrap();
    let bars = expected(&rig.start(Request::SMALL, 2), 0).cropped([0, 0, 4, 1], (4, 4));
    rig.judge(&bars, 3);
}

#[test]
fn interrupts_may_be_frames_late() {
    let mut rig = bt878();
    rig.latency = 90 * MILLISECOND;
    let format = rig.start(Request::SMALL, 4);
    assert_eq!(steps(&rig.judge(&expected(&format, 0), 30)), [1; 29]);
}

#[test]
fn vbi_runs_alone_and_beside_any_picture() {
    for (standard, first_lines) in [(Standard::Ntsc, [10, 273]), (Standard::Pal, [7, 320])] {
        let mut rig = bt878();
        rig.set_standard(standard).unwrap();
        let vbi = start_vbi(&mut rig);
        // The second makes the longest program, and the third leaves extra blanking lines.
        let crop = Some(Rect { left: 0, top: 100, width: 400, height: 300 });
        let longest = Request::new(b"422P", standard.size(), Field::Interlaced);
        for request in [Request::SMALL, longest, Request { crop, ..Request::SMALL }] {
            assert_vbi(&rig.take_from(VBI, 3), &vbi, first_lines);
            rig.run_for(10 * MILLISECOND);
            let format = rig.start(request, 4);
            if request.crop.is_none() {
                assert_eq!(steps(&rig.judge(&expected(&format, 0), 6)), [1; 5]);
            }
            assert_vbi(&rig.take_from(VBI, 8), &vbi, first_lines);
            rig.stop(PICTURE);
        }
        assert_eq!(rig.world().readers[VBI].skips, 0);
        rig.stop(VBI);
    }
}

#[test]
fn a_stalled_vbi_reader_does_not_hold_up_the_picture() {
    let mut rig = bt878();
    start_vbi(&mut rig);
    rig.world().readers[VBI].requeues = false;
    let expected = expected(&rig.start(Request::SMALL, 2), 0);
    rig.take(4);
    assert_eq!(steps(&rig.judge(&expected, 30)), [1; 29]);
    assert!(rig.world().readers[VBI].skips >= 30);
    rig.run_for(10 * MILLISECOND);
    rig.stop(VBI);
    rig.judge(&expected, 5);
}
