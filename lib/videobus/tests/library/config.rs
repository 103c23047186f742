// SPDX-License-Identifier: BSD-2-Clause
//! videobus.conf.

use std::path::Path;

use libvideobus::{CameraOptions, Colors, Config, Interval, Name, Result, abi};
use proptest::prelude::*;

const VERSION_1: &str = include_str!("../data/version1.conf");

fn parse(bytes: impl AsRef<[u8]>) -> Result<Config> {
    Config::parse(bytes.as_ref(), Path::new("/etc"))
}

fn name(text: &str) -> Name {
    Name::new(text.as_bytes()).unwrap()
}

#[test]
fn version_1_keeps_its_meaning() {
    let Config { pins, cameras, .. } = parse(VERSION_1).unwrap();
    let pins: Vec<_> = pins.into_iter().map(|pin| (pin.index, pin.name, pin.location)).collect();
    let (desk, socket, cafe) = (name("Desk camera"), name("usb-0-2"), name("Café #2"));
    assert_eq!(
        pins,
        [(0, Some(desk), None), (7, None, Some(socket)), (3, Some(cafe.clone()), None)]
    );
    let [first, second] = &cameras[..] else { panic!("{cameras:?}") };
    assert_eq!((&first.name, first.options.share_all), (&cafe, true));
    assert_eq!(first.format.to_string(), "640x360 NV12 30000/1001 fps");
    assert_eq!(first.placeholder.as_deref(), Some(Path::new("/etc/images/away.png")));
    assert_eq!(
        (&second.name, second.options, &second.placeholder),
        (&name("OBS"), CameraOptions::default(), &None)
    );
    assert_eq!(second.format.to_string(), "1280x720 YUYV 30 fps");
}

#[test]
fn a_cameras_options_are_read_and_printed() {
    let text = "[camera]\nname=A\nnode=20\nconvert=ON\nlike-v4l2loopback=yes\ncolors=BT.709-Full\n\
                size=853x480\n[camera]\nname=B\nnode=22";
    let config = parse(text).unwrap();
    let colors = Colors(abi::VB_COLORS_BT709 | abi::VB_COLORS_FULL_RANGE);
    let (convert, like_v4l2loopback, node) = (true, true, Some(20));
    let options = CameraOptions { share_all: false, convert, like_v4l2loopback, node, colors };
    assert_eq!(config.cameras[0].options, options);
    assert_eq!(parse(config.to_string()), Ok(config));
}

#[test]
fn the_section_that_says_most_decides_on_conversion() {
    let text = "[bus]\nname=Eye\nconvert=yes\nindex=4\n[bus]\nlocation=left\nconvert=no\n\
                [bus]\nname=Ear\nlocation=left\nconvert=yes\n[bus]\nname=Nose\nindex=5";
    let config = parse(text).unwrap();
    let buses = [("EYE", "right"), ("Eye", "left"), ("Ear", "left"), ("Ear", ""), ("Nose", "")];
    let choices = buses.map(|(bus, at)| config.conversion(&name(bus), &name(at)));
    assert_eq!(choices, [Some(true), Some(false), Some(true), None, None]);
    assert_eq!(config.pins.len(), 2);
    assert_eq!(parse(config.to_string()), Ok(config));
}

#[test]
fn the_sample_does_nothing_until_it_is_uncommented() {
    let sample = include_str!("../../videobus.conf.sample");
    assert_eq!(parse(sample).unwrap(), Config::default());
    let enabled = parse(sample.replace("\n# ", "\n; ").replace("\n#", "\n")).unwrap();
    assert_eq!(
        (enabled.pins.len(), enabled.cameras[0].format.interval),
        (1, Interval::per_second(30))
    );
}

#[test]
fn other_spellings_read_the_same() {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{VERSION_1}").encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let shouting = ["version", "[bus]", "[camera]", "\nindex", "\nname", "640x360", "= all"];
    let variants: [Vec<u8>; 11] = [
        format!("\u{feff}{VERSION_1}").into(),
        VERSION_1.replace('\n', "\r\n").into(),
        VERSION_1.replace('\n', "\r").into(),
        VERSION_1.replace('\n', " \t\n\n\u{a0} ").into(),
        VERSION_1.replace(" = ", "=").trim_end().into(),
        VERSION_1.replace("[bus]", "[ bus ]  # one").replace("640x360", "640 × 360").into(),
        VERSION_1.replace("NV12", "'nv12'").replace("29.97", "30000 / 1001 FPS").into(),
        shouting
            .iter()
            .fold(VERSION_1.to_owned(), |all, w| all.replace(w, &w.to_uppercase()))
            .into(),
        [b"# caf\xe9\n", VERSION_1.as_bytes()].concat(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    for variant in variants {
        assert_eq!(parse(&variant), parse(VERSION_1), "{}", variant.escape_ascii());
    }
}

#[test]
fn a_name_that_holds_what_a_file_cannot_is_printed_so_that_it_reads_back() {
    for escaped in [r"\x22", r"\xef\xbf\xbd", r"\xef\xbb\xbf", r"\xff", r"\x0d", r"\x5cx41"] {
        let config = parse(format!("[camera]\nname = {escaped}\nplaceholder = {escaped}")).unwrap();
        assert_eq!(parse(config.to_string()), Ok(config), "{escaped}");
    }
}

#[test]
fn a_fault_names_its_line() {
    let faults: [(&[u8], &str); 28] = [
        (b"version = 2\nnew = 1", "line 1: this release reads only version 1"),
        (b"\r\nname = A", "line 2: \"name\" is not a key before"),
        (b"[camra]", "line 1: [camra] is neither"),
        (b"[camera]\nname A", "line 2: \"name A\" is neither"),
        (b"[camera]\nname = A\nsise = 1x1", "line 3: \"sise\" is not a key of [camera]"),
        (b"[camera]\nname = A\nNAME = B", "line 3: name is already set on line 2"),
        (b"[camera]\nname = caf\xe9", "line 2: this is not UTF-8"),
        (b"[camera]\nname = A # mine", "line 2: put the value in double quotes"),
        (b"[camera]\nname = \"A", "line 2: the closing quote is missing"),
        (b"[camera]\nname =", "line 2: name has no value"),
        (b"[camera]\nname = 0123456789012345678901234567890123", "line 2: \"01234"),
        (b"\n[camera]\nrate = 30", "line 2: [camera] needs a name"),
        (b"[camera]\nname = A\nrate = 29,97", "line 3: \"29,97\" is not a rate"),
        (b"[camera]\nname = A\nrate = 5000", "line 3: a camera's rate"),
        (b"[camera]\nname = A\nsize = 33x2\nformat = h264", "line 3: H264 cannot be 33x2"),
        (b"[camera]\nname = A\n[camera]\nname = a", "line 3: an earlier camera"),
        (b"[camera]\nname = A\nnode = 999", "line 3: the node must be a number from 0 to 998"),
        (b"[camera]\nname = A\nnode = video3", "line 3: the node must be a number"),
        (
            b"[camera]\nname=A\nnode=4\n[camera]\nname=B\nnode=5",
            "line 6: camera \"A\" has /dev/video5",
        ),
        (
            b"[camera]\nname=A\nnode=4\n[camera]\nname=B\nnode=3",
            "line 6: camera \"A\" has /dev/video4",
        ),
        (b"[camera]\nname = A\nconvert = all", "line 3: \"all\" is neither on nor off"),
        (
            b"[camera]\nname = A\ncolors = full",
            "line 3: \"full\" names no colours; there are srgb,",
        ),
        (b"[bus]\nname = A", "line 1: [bus] needs an index, or convert"),
        (b"[bus]\nconvert = on", "line 1: [bus] needs a name or a location"),
        (
            b"[bus]\nname=A\nconvert=on\n[bus]\nname=a\nconvert=off",
            "line 4: an earlier section says",
        ),
        (b"[bus]\nindex = 1", "line 1: [bus] needs a name or a location"),
        (b"[bus]\nindex = 1\nname = A\n[bus]\nindex = 1", "line 5: an earlier section has index 1"),
        (b"[bus]\nindex = 1\nname = A\n[bus]\nindex = 2\nname = a", "line 4: this bus is already"),
    ];
    for (text, start) in faults {
        let error = parse(text).unwrap_err().to_string();
        assert!(error.starts_with(start), "{}: {error}", text.escape_ascii());
    }
}

#[test]
fn a_named_file_must_exist_and_end() {
    let errno = |path: &str| Config::load(Some(Path::new(path))).unwrap_err().errno();
    assert_eq!(
        (errno("/nonexistent/videobus.conf"), errno("/dev/zero")),
        (libc::ENOENT, libc::EFBIG)
    );
}

#[test]
fn pins_choose_their_buses_and_the_rest_step_around_them() {
    let (desk, other, socket, nowhere) =
        (name("desk \u{a0}CAMERA "), name("X"), name("usb-0-2"), name(""));
    let buses =
        [(0, &other, &nowhere), (1, &desk, &socket), (2, &desk, &nowhere), (5, &desk, &nowhere)];
    let indices = parse(VERSION_1).unwrap().indices(&buses);
    assert_eq!(indices, [(1, false), (7, true), (0, true), (8, false)]);
}

/// Comparing each camera or key with those before it would take over 10^9 comparisons.
#[test]
fn a_huge_file_is_checked_and_printed() {
    const COUNT: usize = 50_000;
    let camera = |n: usize| match n {
        0..10_000 => format!("[camera]\nname = Cam {n}\nindex = {n}\n"),
        _ => format!("[camera]\nname = Cam {n}\n"),
    };
    let text: String = (0..COUNT).map(camera).collect();
    let config = parse(&text).unwrap();
    assert_eq!((config.cameras.len(), config.pins.len()), (COUNT, 10_000));
    assert_eq!(config.to_string().matches("[camera]").count(), COUNT);

    let keys: String = (0..8 * COUNT).map(|n| format!("k{n:06}=\n")).collect();
    let error = parse(keys + "K000007=").unwrap_err().to_string();
    assert_eq!(error, "line 400001: k000007 is already set on line 8");
}

/// Trying each pin on each bus would take 10^9 comparisons of names.
#[test]
fn very_many_pins_find_their_buses_among_more() {
    let text: String = (0..10_000).map(|n| format!("[bus]\nindex={n}\nname=cam {n}\n")).collect();
    let (names, nowhere): (Vec<_>, _) =
        ((0..100_000).rev().map(|n| name(&format!("CAM  {n}"))).collect(), name(""));
    let buses: Vec<_> = (0..).zip(&names).map(|(id, name)| (id, name, &nowhere)).collect();
    let unpinned = (10_000..100_000).map(|index| (index, false));
    let pinned = (0..10_000).rev().map(|index| (index, true));
    assert!(parse(text).unwrap().indices(&buses).into_iter().eq(unpinned.chain(pinned)));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_damaged_file_is_read_or_blamed_on_a_line(
        edits in prop::collection::vec((0..VERSION_1.len(), any::<u8>()), 1..4),
    ) {
        let mut bytes = VERSION_1.as_bytes().to_vec();
        edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        match parse(&bytes) {
            Ok(config) => prop_assert_eq!(parse(config.to_string()), Ok(config)),
            Err(error) => {
                let message = error.to_string();
                prop_assert!(message.starts_with("line ") && !message.contains(char::is_control));
            }
        }
    }

    #[test]
    fn each_pin_in_turn_takes_the_oldest_bus_that_is_left(
        pins in prop::collection::btree_set((0..4_usize, 0..4_usize), 0..8),
        buses in prop::collection::vec((1..4_usize, 1..4_usize), 0..8),
    ) {
        // Word 0 leaves its key out.
        let words = ["", "a", "b", "c"].map(name);
        let setting = |key, n: usize| if n == 0 { String::new() } else { format!("{key}={}\n", words[n]) };
        let mut pins: Vec<_> = (0..).step_by(2).zip(pins).filter(|pin| pin.1 != (0, 0)).collect();
        let section = |&(index, (name, at)): &(u32, _)| {
            format!("[bus]\nindex={index}\n{}{}", setting("name", name), setting("location", at))
        };
        let config = parse(pins.iter().map(section).collect::<String>()).unwrap();

        let free = (0..).filter(|index| pins.iter().all(|pin| pin.0 != *index));
        let mut expected: Vec<_> = free.take(buses.len()).map(|index| (index, false)).collect();
        pins.sort_by_key(|&(_, (name, at))| (at == 0, name == 0));
        for (index, (name, at)) in pins {
            let fits = |bus: &(usize, usize)| [0, bus.0].contains(&name) && [0, bus.1].contains(&at);
            let found = buses.iter().zip(&mut expected).find(|(bus, slot)| !slot.1 && fits(bus));
            found.into_iter().for_each(|(_, slot)| *slot = (index, true));
        }
        let buses: Vec<_> = (0..).zip(buses).map(|(id, (n, at))| (id, &words[n], &words[at])).collect();
        prop_assert_eq!(config.indices(&buses), expected);
    }

    #[test]
    fn unpinned_indices_are_distinct_and_outlast_other_buses(
        ids in prop::collection::btree_set(0..20_u32, 1..10),
    ) {
        let (config, plain) = (parse(VERSION_1).unwrap(), name("X"));
        let buses: Vec<_> = ids.into_iter().map(|id| (id, &plain, &plain)).collect();
        let indices = config.indices(&buses);
        prop_assert!(indices.is_sorted_by(|one, next| one.0 < next.0));
        prop_assert!(indices.iter().all(|(index, _)| ![0, 3, 7].contains(index)));
        prop_assert_eq!(&config.indices(&buses[1..])[..], &indices[1..]);
    }
}
