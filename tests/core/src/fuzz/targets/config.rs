// SPDX-License-Identifier: BSD-2-Clause
//! videobus.conf.

use std::collections::BTreeSet;
use std::path::Path;

use libvideobus::{Config, Name, Result, Wish};

use crate::fuzz::Target;
use crate::sim::heap;

pub static TARGET: Target =
    Target { name: "config", run, seeds, words, max_size: 1024, is_script: false };

fn parse(bytes: impl AsRef<[u8]>) -> Result<Config> {
    Config::parse(bytes.as_ref(), Path::new("/etc"))
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()
}

fn run(bytes: &[u8]) {
    let (parsed, peak) = heap::peak(|| parse(bytes));
    assert!(peak <= 4096 + 128 * bytes.len(), "{peak} bytes of memory");
    if let Ok(text) = str::from_utf8(bytes) {
        assert_eq!(parse(utf16(text)), parsed, "UTF-16 reads differently");
    }
    match parsed {
        Ok(config) => check(&config),
        Err(error) => {
            super::check_message(&error);
            let message = error.to_string();
            let line = message.strip_prefix("line ").and_then(|rest| rest.split_once(':'));
            let lines = 1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count();
            let line = line.and_then(|(number, _)| number.parse().ok());
            assert!(line.is_some_and(|line| (1..=lines).contains(&line)), "{message}");
        }
    }
}

fn check(config: &Config) {
    assert_eq!(parse(config.to_string()).as_ref(), Ok(config), "it does not read back");
    for camera in &config.cameras {
        assert_eq!(Wish::from(&camera.format).for_camera(), Ok(camera.format));
        assert_eq!(videobus::Name::new(camera.name.to_abi()).bytes(), camera.name.bytes());
    }

    // A bus for each pin, and one more.
    let nameless = Name::default();
    let pinned = config.pins.iter().map(|pin| [&pin.name, &pin.location]);
    let named = pinned.chain([[&None; 2]]).map(|pair| pair.map(|one| one.as_ref()));
    let buses = (0..).zip(named).map(|(id, [name, location])| {
        (id, name.unwrap_or(&nameless), location.unwrap_or(&nameless))
    });
    let indices = config.indices(&buses.collect::<Vec<_>>());
    let distinct: BTreeSet<_> = indices.iter().map(|(index, _)| index).collect();
    assert_eq!(distinct.len(), indices.len(), "two buses have one index");
    for (index, is_pinned) in indices {
        assert_eq!(config.pins.iter().any(|pin| pin.index == index), is_pinned);
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let released = include_str!("../../../../../lib/videobus/tests/data/version1.conf");
    let printed = parse(released).unwrap().to_string();
    vec![released.into(), utf16(&printed), printed.into(), b"[camera]\nname=a\nrate=1.5".into()]
}

fn words() -> Vec<Vec<u8>> {
    let syntax = "\n[bus]\n|\n[camera]\n|version=|\nindex=|\nname=|\nlocation=|\nsize=|\nformat=|\
        \nrate=|\nplaceholder=|\nshare=|\nconvert=|\nnode=|\ncolors=|\nlike-v4l2loopback=|bt709|-full|yes|998|\
        none|fps|23.976|1/60|8192|\\x|\\x00|\\x22|\r\n|×|“|İ|\
        \u{feff}|\u{fffd}|\u{a0}|\u{85}|\u{2028}|\\xef\\xbf\\xbd";
    let formats = libvideobus::PIXEL_FORMATS.iter().map(|one| one.fourcc.to_le_bytes().into());
    crate::fuzz::words(syntax.as_bytes()).into_iter().chain(formats).collect()
}
