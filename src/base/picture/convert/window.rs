// SPDX-License-Identifier: BSD-2-Clause
//! The part of the target that the picture covers.

use super::Framing;
use crate::base::picture::{Format, Rect};

/// No edge cuts through a chroma sample, so no colour leaks into a bar.
pub fn window(from: &Format, to: &Format, framing: Framing) -> Rect {
    let whole = Rect::whole((to.width, to.height));
    let (Some(coarsest), false) = (to.pixels.planes().last(), framing.stretch) else {
        return whole;
    };
    let (wide, tall) = (from.width * to.height, from.height * to.width);
    if wide > tall {
        let (top, height) = centred(tall, from.width, to.height, coarsest.rows.get());
        Rect { top, height, ..whole }
    } else {
        let (left, width) = centred(wide, from.height, to.width, coarsest.pixels.get());
        Rect { left, width, ..whole }
    }
}

/// The start and the length, in whole units, of a side of about `dividend / divisor`.
fn centred(dividend: u32, divisor: u32, room: u32, unit: u32) -> (u32, u32) {
    let nearest = |unit: u32| (2 * dividend + divisor * unit) / (2 * divisor * unit).max(1) * unit;
    let length = if nearest(1) >= room { room } else { nearest(unit).max(unit).min(room) };
    ((room - length) / (2 * unit).max(1) * unit, length)
}
