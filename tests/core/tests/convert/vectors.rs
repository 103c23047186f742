// SPDX-License-Identifier: BSD-2-Clause
//! The module's vector kernels give the scalar kernels' bytes.

#![cfg(target_arch = "x86_64")]

#[path = "../../../blackbox/vectors/cases.rs"]
mod cases;

use std::cell::Cell;

use videobus::picture::kernels::Kernels;
use videobus_hosted::Hosted;
use videobus_vector::Ssse3;

use super::*;

fn assert_same(from: &Format, to: &Format, framing: Framing) {
    assert!(is_x86_feature_detected!("ssse3"));
    let noise = noise(5, from.size);
    // The extremes are where vector arithmetic saturates.
    let harsh = noise.iter().map(|byte| if byte & 3 == 0 { 0 } else { 255 }).collect();
    for frame in [noise, harsh] {
        let vector = convert_on::<Hosted>(from, &frame, to, framing);
        assert!(vector == convert(from, &frame, to, framing), "{from} to {to}, {framing:?}");
    }
}

#[test]
fn for_every_pair_of_formats() {
    for (from, to) in uncompressed().flat_map(|from| uncompressed().map(move |to| (from, to))) {
        assert_same(&sized(from, (72, 6)), &sized(to, (72, 6)), KEEP);
        assert_same(&sized(from, (99, 9)), &sized(to, (66, 6)), KEEP);
    }
}

#[test]
fn for_the_most_extreme_ratios() {
    for [from, to] in extremes() {
        assert_same(&format(b"RGB3", from.0, from.1), &format(b"UYVY", to.0, to.1), STRETCH);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn for_any_conversion(from in any_format(), to in any_format(), framing in any_framing()) {
        assert_same(&from, &to, framing);
    }
}

#[test]
fn the_kernel_gets_its_pauses() {
    assert!(is_x86_feature_detected!("ssse3"));
    let pauses = Cell::new(0);
    // SAFETY: the processor has SSSE3, and a process may always use its vector registers.
    let kernels = unsafe { Ssse3::new(|| pauses.set(pauses.get() + 1)) };
    let (row, mut out) = ([0; 4096], [0; 8192]);
    (0..1000).for_each(|_| kernels.weave2([&row; 2], &mut out));
    assert!((10..40).contains(&pauses.get()), "{pauses:?}");
}

#[test]
fn the_black_box_tests_checksums_are_the_scalar_codes() {
    let checksums = cases::CASES.map(|(from, to, _)| {
        let (from, to) = (format(from.0, from.1, from.2), format(to.0, to.1, to.2));
        cases::checksum(&convert(&from, &cases::source(from.size), &to, KEEP))
    });
    assert_eq!(checksums, cases::CASES.map(|case| case.2), "{checksums:#010x?}");
}
