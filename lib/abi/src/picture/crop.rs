// SPDX-License-Identifier: BSD-2-Clause
//! The part of an analogue picture that a card scales down to a frame.

use crate::vid_rect;

/// In the source's samples, and in lines of both fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub left: u32,
    pub top: u32,
    pub width: u32,
    pub height: u32,
}

impl Rect {
    pub fn whole((width, height): (u32, u32)) -> Self {
        Self { left: 0, top: 0, width, height }
    }

    /// The nearest rectangle with even members that lies within `source` and is no smaller than
    /// `least`. The sides of `source` are even, and no smaller than `least` either.
    pub(super) fn fit(self, source: (u32, u32), least: (u32, u32)) -> Self {
        let (left, width) = fit_side(self.left, self.width, source.0, least.0);
        let (top, height) = fit_side(self.top, self.height, source.1, least.1);
        Self { left, top, width, height }
    }
}

/// A side grows about its middle, and moves only as far as it must.
fn fit_side(start: u32, length: u32, limit: u32, least: u32) -> (u32, u32) {
    let fitted = (length.max(least.saturating_add(1) & !1) & !1).min(limit);
    let start = start.saturating_sub(fitted.saturating_sub(length) / 2);
    (start.min(limit - fitted) & !1, fitted)
}

impl From<Rect> for vid_rect {
    fn from(Rect { left, top, width, height }: Rect) -> Self {
        Self { vr_left: left, vr_top: top, vr_width: width, vr_height: height }
    }
}

impl From<vid_rect> for Rect {
    fn from(rect: vid_rect) -> Self {
        Self { left: rect.vr_left, top: rect.vr_top, width: rect.vr_width, height: rect.vr_height }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn grows_about_its_middle_and_stays_inside() {
        let fit = |left, top| Rect { left, top, width: 100, height: 100 }.fit((640, 480), (200, 2));
        assert_eq!(fit(300, 50), Rect { left: 250, top: 50, width: 200, height: 100 });
        assert_eq!(fit(600, 470), Rect { left: 440, top: 380, width: 200, height: 100 });
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_request_becomes_what_drivers_are_promised(
            wanted in prop::array::uniform4(prop_oneof![0..1000u32, any::<u32>()]),
            least in (1..=768u32, 1..=576u32),
        ) {
            let [left, top, width, height] = wanted;
            let fitted = Rect { left, top, width, height }.fit((768, 576), least);
            let Rect { left, top, width, height } = fitted;
            prop_assert_eq!((left | top | width | height) & 1, 0);
            prop_assert!(left + width <= 768 && top + height <= 576);
            prop_assert!(width >= least.0 && height >= least.1);
            prop_assert_eq!(fitted.fit((768, 576), least), fitted);
        }
    }
}
