// SPDX-License-Identifier: BSD-2-Clause
//! Where samples go: bars, flips, padding, reordering and filtering.

use super::colors::flat;
use super::*;

/// Formats that hold the same samples.
const KINDS: [&[&[u8; 4]]; 4] = [
    &[b"YUYV", b"UYVY", b"YVYU", b"VYUY", b"422P", b"NV16"],
    &[b"YU12", b"YV12", b"NV12", b"NV21"],
    &[b"YUV9", b"YVU9"],
    &[b"RGB3", b"BGR3", b"RGB4", b"BGR4", b"BX24", b"XR24", b"BA24", b"AR24"],
];

/// White as `#`, for a white source of this size.
fn outline(size: (u32, u32), to: &Format) -> Vec<String> {
    let from = format(b"GREY", size.0, size.1);
    let frame = convert(&from, &vec![255; from.size], to, KEEP);
    let rows = frame.chunks(to.width as usize).take(to.height as usize);
    rows.map(|row| row.iter().map(|&luma| if luma > 128 { '#' } else { '.' }).collect()).collect()
}

#[test]
fn the_picture_keeps_its_proportion_in_the_middle() {
    assert_eq!(outline((90, 160), &format(b"GREY", 5, 2)), ["..#..", "..#.."]);
    assert_eq!(outline((40, 20), &format(b"GREY", 4, 4)), ["....", "####", "####", "...."]);
    assert_eq!(outline((8192, 1), &format(b"GREY", 3, 3)), ["...", "###", "..."]);
    // Edges fall between chroma samples.
    assert_eq!(outline((3, 2), &format(b"YU12", 9, 2)), ["..####...", "..####..."]);
}

#[test]
fn nearly_the_same_proportion_gets_no_bars() {
    for (from, to) in [((853, 480), (640, 360)), ((1280, 720), (853, 480))] {
        assert!(!outline(from, &format(b"YU12", to.0, to.1)).concat().contains('.'));
    }
}

#[test]
fn shrinking_leaves_out_no_line() {
    for (length, short) in [(30, 20), (64, 16), (99, 7)] {
        for lit in 0..length {
            let mut line = vec![0; length as usize];
            line[lit as usize] = 255;
            let across = (format(b"GREY", length, 1), format(b"GREY", short, 1));
            let down = (format(b"GREY", 1, length), format(b"GREY", 1, short));
            for (from, to) in [across, down] {
                let light = convert(&from, &line, &to, STRETCH).into_iter().map(f64::from);
                let share = light.sum::<f64>() / 255. * f64::from(length) / f64::from(short);
                assert!((0.5..1.4).contains(&share), "{share} of line {lit}, {from} to {to}");
            }
        }
    }
}

#[test]
fn the_most_extreme_ratios_keep_a_flat_picture_flat() {
    for [from, to] in extremes() {
        let (from, to) = (format(b"YUYV", from.0, from.1), format(b"YUV9", to.0, to.1));
        let light = [0.9, 0.5, 0.2];
        assert!(
            convert(&from, &flat(&from, light), &to, STRETCH) == flat(&to, light),
            "{from} {to}"
        );
    }
}

/// Each of its pixels is where the flips put it.
fn flipped(frame: &[u8], width: u32, pixel: usize, framing: Framing) -> Vec<u8> {
    let mut rows: Vec<Vec<_>> =
        frame.chunks(width as usize * pixel).map(|row| row.chunks(pixel).collect()).collect();
    if framing.flip_across {
        rows.iter_mut().for_each(|row| row.reverse());
    }
    if framing.flip_down {
        rows.reverse();
    }
    rows.concat().concat()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn reordering_loses_nothing(
        (first, second) in prop::sample::select(&KINDS[..])
            .prop_flat_map(|kind| (Just(kind[0]), prop::sample::select(kind))),
        (width, height) in (1..70u32, 1..12u32),
        framing in any_framing(),
    ) {
        let (first, second) = (format(first, width, height), format(second, width, height));
        let mut frame = noise(1, first.size);
        if first.pixels.planes()[0].group.len() == 4 && width % 2 == 1 {
            // The luma that no pixel has repeats the one before it.
            frame.chunks_mut(first.stride()).for_each(|row| row[row.len() - 2] = row[row.len() - 4]);
        }
        let reordered = convert(&first, &frame, &second, framing);
        prop_assert_eq!(convert(&second, &reordered, &first, framing), frame);
    }

    #[test]
    fn flipping_twice_loses_nothing(mut format in any_format(), framing in any_framing()) {
        format = colored(sized(format.pixels, (format.width * 2, format.height)), 2, 1);
        let frame = noise(2, format.size);
        let once = convert(&format, &frame, &format, framing);
        prop_assert_eq!(convert(&format, &once, &format, framing), frame);
    }

    #[test]
    fn a_flip_mirrors_the_picture(
        pixels in any_pixels(),
        (width, height) in (1..20u32, 1..5u32),
        framing in any_framing(),
    ) {
        let (from, rgb) = (sized(pixels, (4 * width, 4 * height)), format(b"RGB3", 4 * width, 4 * height));
        let frame = noise(3, from.size);
        let expected = flipped(&convert(&from, &frame, &rgb, KEEP), rgb.width, 3, framing);
        prop_assert_eq!(&convert(&from, &frame, &rgb, framing), &expected);
        prop_assert_eq!(convert(&from, &convert(&from, &frame, &from, framing), &rgb, KEEP), expected);
    }

    #[test]
    fn padding_changes_nothing(
        from in any_format(),
        to in prop::option::of(any_format()),
        padding in 1..40u32,
        framing in any_framing(),
    ) {
        let (padded, to) = (from.padded(from.stride() as u32 + padding).unwrap(), to.unwrap_or(from));
        let long = noise(4, padded.size);
        let rows = padded.planes().zip(from.planes()).flat_map(|(padded, tight)| {
            long[padded.start..].chunks(padded.stride).take(tight.rows as usize).map(move |row| &row[..tight.stride])
        });
        let short = rows.collect::<Vec<_>>().concat();
        prop_assert_eq!(convert(&padded, &long, &to, framing), convert(&from, &short, &to, framing));
    }
}
