// SPDX-License-Identifier: BSD-2-Clause
//! Geometry, inputs, standards, knobs and the tuner.

use super::*;

/// What lies beside an `int` that a program passes for an `unsigned long`.
const JUNK: u64 = 0xdead_beef << 32;

fn open_tuner(card: &Television) -> Node {
    Node::open_path(&card.tuner_path(), libc::O_RDONLY).unwrap()
}

/// The format in which the card captures for `node`.
fn running_format(card: &Television, node: &Node) -> vid_format {
    set(node, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
    set(node, METEORCAPTUR, METEOR_CAP_STOP_CONT).unwrap();
    card.format()
}

#[test]
fn inputs_have_their_old_numbers() {
    let bktr = ["decoder/composite", "tuner/tuner", "decoder/composite 2"];
    let meteor = ["decoder/composite", "decoder/composite 2"];
    for (card, names) in [(Television::bktr(), &bktr[..]), (Television::meteor(), &meteor)] {
        let node = open(&card);
        let numbers = [METEOR_INPUT_DEV0, METEOR_INPUT_DEV1, METEOR_INPUT_DEV2].into_iter();
        let svideo = (METEOR_INPUT_DEV_SVIDEO, &"decoder/svideo");
        for (number, name) in numbers.zip(names).chain([svideo]) {
            set(&node, METEORSINPUT, JUNK | u64::from(number)).unwrap();
            assert_eq!(active_ports(card.driver.bus), [*name]);
            assert_eq!(node.get(METEORGINPUT), Ok(u64::from(number)));
        }
        refused!(set(&node, METEORSINPUT, u64::from(METEOR_INPUT_DEV3)), EINVAL);
    }
}

#[test]
fn both_numberings_of_standards_agree_with_v4l2() {
    let card = Television::bktr();
    let node = open(&card);
    set(&node, METEORSFMT, JUNK | u64::from(METEOR_FMT_PAL)).unwrap();
    assert_eq!(node.get(BT848GFMT), Ok(u64::from(BT848_IFORM_F_PALBDGHI)));
    assert_eq!(card.driver.open().get(VIDIOC_G_STD), Ok(PAL));
    set(&node, BT848SFMT, JUNK | u64::from(BT848_IFORM_F_NTSCM)).unwrap();
    assert_eq!(node.get(METEORGFMT), Ok(u64::from(METEOR_FMT_NTSC)));
    refused!(set(&node, METEORSFMT, u64::from(METEOR_FMT_SECAM)), EINVAL);
    refused!(set(&node, BT848SFMT, 8u64), EINVAL);
}

#[test]
fn the_status_and_automatic_mode_follow_the_signal() {
    let card = Television::bktr();
    let node = open(&card);
    for (signal, status, format) in [
        (Some(NTSC), METEOR_STATUS_FIDT, METEOR_FMT_NTSC),
        (Some(PAL), 0, METEOR_FMT_PAL),
        (None, METEOR_STATUS_HCLK, METEOR_FMT_PAL),
    ] {
        card.receive(signal);
        assert_eq!(node.get(METEORSTATUS), Ok(status as u16));
        set(&node, METEORSFMT, u64::from(METEOR_FMT_AUTOMODE)).unwrap();
        assert_eq!(node.get(METEORGFMT), Ok(u64::from(format)));
    }
}

#[test]
fn rate_and_standard_may_change_during_a_capture() {
    let card = Television::bktr();
    let node = open(&card);
    assert_eq!(node.get(METEORGFPS), Ok(30u16));
    set(&node, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
    set(&node, METEORSFPS, 5u16).unwrap();
    deliver(&card, &node, 1);
    set(&node, METEORSFMT, u64::from(METEOR_FMT_PAL)).unwrap();
    deliver(&card, &node, 2);
    assert_eq!(view::<[u32; 2], _>(&card.format().vf_interval), [1, 5]);
    assert_eq!(card.format().vf_crop.vr_height, 576);
}

#[test]
fn a_bad_geometry_changes_nothing() {
    let card = Television::bktr();
    let node = open(&card);
    for bad in [
        geometry(0, 0, 1, UYVY),
        geometry(65, 48, 1, UYVY),
        geometry(772, 48, 1, UYVY),
        geometry(0xfffe, 0xfffe, 32, METEOR_GEO_RGB24),
        geometry(64, 48, 33, UYVY),
        geometry(64, 48, 1, UYVY | METEOR_GEO_FIELD_MASK),
        geometry(64, 48, 1, UYVY | METEOR_GEO_RGB16),
    ] {
        refused!(set(&node, METEORSETGEO, bad), EINVAL);
    }
    let kept: meteor_geomet = node.get(METEORGETGEO).unwrap();
    assert_eq!((kept.columns, kept.rows, kept.frames, kept.oformat), (64, 48, 1, UYVY.into()));
}

#[test]
fn the_two_chips_name_their_fields_differently() {
    for (kind, rows, field) in [
        (VID_STREAM_BKTR, 240, VID_FIELD_BOTTOM),
        (VID_STREAM_METEOR, 240, VID_FIELD_TOP),
        (VID_STREAM_BKTR, 320, VID_FIELD_INTERLACED),
    ] {
        let card = Television::new(0, kind);
        let node = open(&card);
        set(&node, METEORSETGEO, geometry(320, rows, 1, METEOR_GEO_EVEN_ONLY)).unwrap();
        assert_eq!(running_format(&card, &node).vf_field, field);
    }
}

#[test]
fn the_capture_area_is_in_square_pixels() {
    let card = Television::bktr();
    let node = open(&card);
    assert_eq!(node.get(BT848_GCAPAREA), Ok([0, 0, 640, 480]));
    refused!(set(&node, BT848_SCAPAREA, [-2, 0, 100, 100]), EINVAL);
    set(&node, BT848_SCAPAREA, [320, 10, 160, 120]).unwrap();
    let crop: [u32; 4] = view(&running_format(&card, &node).vf_crop);
    assert_eq!(crop, [SAMPLES / 2, 10, SAMPLES / 4, 120]);
}

#[test]
fn a_chosen_pixel_format_overrules_the_geometry() {
    let card = Television::bktr();
    let (node, _frames) = (open(&card), card.broadcast(3));
    let entry = |index| node.call(METEORGSUPPIXFMT, meteor_pixfmt { index, ..zeroed() });
    let listed = enumerate(Errno::EINVAL, entry);
    let depths: Vec<u32> = listed.iter().map(|entry| entry.bytes_per_pixel).collect();
    assert_eq!(depths, [2, 2, 4, 4, 4, 4, 2, 2, 2]);
    let native =
        listed.iter().find(|entry| (entry.bytes_per_pixel, entry.swaps) == (4, 3)).unwrap();
    set(&node, METEORSACTPIXFMT, native.index).unwrap();
    set(&node, METEORSETGEO, geometry(64, 48, 1, 0)).unwrap();
    assert_eq!(node.get(METEORGACTPIXFMT), Ok(native.index));
    assert_eq!(node.read_up_to(FULL_MAPPING), Ok(numbered(3, 64 * 48 * 4)));
}

#[test]
fn the_mapping_can_be_cleared_at_the_start() {
    let card = Television::bktr();
    let node = open(&card);
    let mapping = map(&node);
    set(&node, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
    deliver(&card, &node, 1);
    set(&node, METEORCAPTUR, METEOR_CAP_STOP_CONT).unwrap();
    for clear in [0u32, 1] {
        set(&node, BT848SCBUF, clear).unwrap();
        running_format(&card, &node);
        assert_eq!(mapping.is_zero(), clear == 1);
    }
}

#[test]
fn there_is_no_overlay() {
    let card = Television::bktr();
    let node = open(&card);
    set(&node, METEORSVIDEO, [0u64; 4]).unwrap();
    refused!(set(&node, METEORSVIDEO, [0x10_0000u64, 640, 1, 1]), EPERM);
    set(&node, BT848SCLIP, [0i32; 400]).unwrap();
    refused!(set(&node, BT848SCLIP, [8i32; 400]), EINVAL);
    refused!(set(&node, BT848_I2CWR, 0u64), ENOTTY);
}

#[test]
fn knobs_are_scaled_as_bktr_scaled_them() {
    let card = Television::bktr();
    let (node, tuner) = (open(&card), open_tuner(&card));
    set(&node, METEORSBRIG, 200u8).unwrap();
    assert_eq!((card.last_param(), tuner.get(BT848_GBRIG)), (72, Ok(72)));
    set(&tuner, BT848_SCONT, 300).unwrap();
    assert_eq!((card.last_param(), node.get(METEORGCONT)), (300, Ok(150u8)));
    set(&node, METEORSHUE, -20i8).unwrap();
    assert_eq!((card.last_param(), node.get(METEORGHUE)), (-20, Ok(-20i8)));
    refused!(set(&node, METEORSCHCV, 1u8), ENOTTY);

    let meteor = Television::meteor();
    set(&open(&meteor), METEORSCONT, 64u8).unwrap();
    assert_eq!(meteor.last_param(), 64);
}

#[test]
fn the_tuner_node_tunes_by_channel_and_by_frequency() {
    let card = Television::bktr();
    let tuner = open_tuner(&card);
    set(&tuner, TVTUNER_SETTYPE, CHNLSET_NABCST).unwrap();
    set(&tuner, TVTUNER_SETCHNL, 3).unwrap();
    refused!(set(&tuner, TVTUNER_SETCHNL, 84), EINVAL);
    refused!(set(&tuner, TVTUNER_SETTYPE, 0), EINVAL);
    drop(tuner);

    let tuner = open_tuner(&card);
    assert_eq!((card.last_param(), tuner.get(TVTUNER_GETCHNL)), (61_250_000, Ok(3)));
    set(&tuner, TVTUNER_SETFREQ, 100 * 16).unwrap();
    set(&tuner, TVTUNER_SETAFC, 1).unwrap();
    assert_eq!((tuner.get(TVTUNER_GETFREQ), tuner.get(TVTUNER_GETAFC)), (Ok(1600), Ok(1)));
    let named = tuner.call(TVTUNER_GETCHNLSET, bktr_chnlset { index: 4, ..zeroed() }).unwrap();
    assert_eq!((text(&named.name).as_str(), named.max_channel), ("weurope", 121));

    set(&tuner, METEORSINPUT, u64::from(METEOR_INPUT_DEV1)).unwrap();
    for (signal, bits) in [(Some(NTSC), 2), (None, 0)] {
        card.receive(signal);
        assert_eq!(tuner.get::<u32>(TVTUNER_GETSTATUS).unwrap() & 7, bits);
    }
}

#[test]
fn the_audio_switch_keeps_its_source_while_muted() {
    let card = Television::bktr();
    let tuner = open_tuner(&card);
    set(&tuner, BT848_SAUDIO, AUDIO_EXTERN).unwrap();
    assert_eq!(tuner.get(BT848_GAUDIO), Ok(AUDIO_EXTERN | AUDIO_MUTE));
    set(&tuner, BT848_SAUDIO, AUDIO_UNMUTE).unwrap();
    assert_eq!(tuner.get(BT848_GAUDIO), Ok(AUDIO_EXTERN));
    refused!(set(&tuner, BT848_SAUDIO, 3), EINVAL);
}

#[test]
fn the_tuner_node_captures_nothing() {
    let card = Television::bktr();
    let tuner = open_tuner(&card);
    refused!(set(&tuner, METEORCAPTUR, METEOR_CAP_CONTINOUS), ENOTTY);
    refused!(tuner.read_up_to(FULL_MAPPING), EINVAL);
    refused!(Mapping::shared(&tuner, 0, page_size(), libc::PROT_READ), EINVAL);
}

#[test]
fn another_user_can_neither_watch_nor_retune() {
    need!(can_switch_user());
    let card = Television::bktr();
    let node = open(&card);
    set(&node, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
    let path: &'static str = card.classic_path.clone().leak();
    Child::run_as(GUESTS[0], move || {
        let node = open_path(path);
        refused!(node.read_up_to(SMALL_SIZE), EBUSY);
        refused!(set(&node, TVTUNER_SETFREQ, 1600), EBUSY);
        refused!(set(&node, METEORSINPUT, u64::from(METEOR_INPUT_DEV1)), EBUSY);
        refused!(set(&node, METEORSFMT, u64::from(METEOR_FMT_PAL)), EBUSY);
        refused!(set(&node, METEORSBRIG, 1u8), EBUSY);
    });
}

#[test]
fn no_sequence_of_calls_breaks_it() {
    let commands = [
        [METEORCAPTUR, METEORCAPFRM, METEORSETGEO, METEORSTS, METEORSFPS, METEORSACTPIXFMT],
        [METEORSFMT, BT848SFMT, BT848_SCAPAREA, BT848SCBUF, METEORSCOUNT, TVTUNER_SETCHNL],
    ];
    let card = Television::bktr();
    let (node, _frames, mut random) = (open(&card), card.broadcast(5), Rng::with_seed(0x5eed));
    for _ in 0..1500 {
        let command = commands.as_flattened()[random.usize(..12)];
        let mut halves = [0u16; 20];
        halves.fill_with(|| [0, 0, 0, 1, 1, 2, 3, 4, 48, 64, 0xffff][random.usize(..11)]);
        if command == METEORSETGEO && random.bool() {
            halves = store(geometry(64, 48, 4, UYVY));
        }
        let result = match argument_size(command) {
            1 => set(&node, command, halves[0] as u8),
            2 => set(&node, command, halves[0]),
            4 => set(&node, command, u32::from(halves[0])),
            6 => set(&node, command, view::<[u16; 3], _>(&halves)),
            8 => set(&node, command, view::<[u16; 4], _>(&halves)),
            16 => set(&node, command, view::<[u16; 8], _>(&halves)),
            _ => set(&node, command, halves),
        };
        assert!(matches!(result, Ok(()) | Err(Errno::EINVAL | Errno::EBUSY | Errno::EIO)));
    }
    drop(node);
    assert_eq!(open(&card).read_up_to(SMALL_SIZE), Ok(numbered(5, SMALL_SIZE)));
}
