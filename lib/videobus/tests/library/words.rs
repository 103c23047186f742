// SPDX-License-Identifier: BSD-2-Clause
//! Names, sizes and rates as text.

use libvideobus::format::{parse_pixels, parse_rate, parse_size, pixel_name, show_rate};
use libvideobus::text::{show, unescape};
use libvideobus::{Interval, PIXEL_FORMATS};
use proptest::prelude::*;

#[test]
fn only_harmful_bytes_are_escaped() {
    assert_eq!(show("Café \"1\" a\\b 日本".as_bytes()), "Café \"1\" a\\b 日本");
    assert_eq!(show(b"\x1b[2J\n\xff\\x41"), "\\x1b[2J\\x0a\\xff\\x5cx41");
    assert_eq!(show("\u{202e}\u{9b}".as_bytes()), "\\xe2\\x80\\xae\\xc2\\x9b");
}

#[test]
fn rates_and_sizes_parse_exactly_or_not_at_all() {
    let rates = ["30.0", "12.5", ".5", "59.940", "1/60"].map(|r| show_rate(parse_rate(r).unwrap()));
    assert_eq!(rates, ["30", "25/2", "1/2", "60000/1001", "1/60"]);
    for rate in ["", ".", "0", "-1", "1/0", "1e3", "1.-5", "0.00000000001", "99999999999"] {
        assert!(parse_rate(rate).is_err(), "{rate}");
    }
    for size in ["", "640", "0x480", "8193x2", "640x480x2", "-640x480"] {
        assert!(parse_size(size).is_err(), "{size}");
    }
}

#[test]
fn every_pixel_format_answers_to_its_name() {
    for pixels in &PIXEL_FORMATS {
        assert_eq!(parse_pixels(&pixel_name(pixels).to_lowercase()), Ok(pixels.fourcc));
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_bytes_show_as_text_that_leads_back(
        bytes in prop::collection::vec(prop_oneof![any::<u8>(), Just(b'\\'), Just(b'x'), Just(b'4')], 0..32),
    ) {
        let text = show(&bytes);
        prop_assert!(!text.contains(char::is_control));
        prop_assert_eq!(unescape(text.as_bytes()), bytes);
    }

    #[test]
    fn a_shown_rate_reads_back(seconds in 1_u32.., frames in 1_u32..) {
        let interval = Interval::new(seconds, frames).unwrap();
        prop_assert_eq!(parse_rate(&show_rate(interval)), Ok(interval));
    }
}
