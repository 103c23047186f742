// SPDX-License-Identifier: BSD-2-Clause
//! Cropping, scaling and pixel formats, and the sampling of the blanking lines.

use alloc::vec::Vec;

use videobus_driver::{Errno, Format, Mode, Result, Vbi, fallible};
use videobus_pci::{Host, Layout, Pixels, Raster};

use crate::registers::*;

const SWAP_BYTES: u32 = 0x3;
const SWAPS: u32 = 0xf;
const VSCALE_INTERLACED: u32 = 1 << 13;
const LARGEST_DELAY: u32 = 0x3ff;

/// Each with its step in width, its code in COLOR_FMT and its swaps in COLOR_CTL. Lines are whole
/// words, and the planar FIFOs need 16 pixels at a time.
const FORMATS: [(&[u8; 4], u32, u32, u32); 11] = [
    (b"YUYV", 2, 4, 0),
    (b"UYVY", 2, 4, SWAP_BYTES),
    (b"422P", 16, 8, 0),
    (b"YU12", 16, 8, 0),
    (b"YUV9", 16, 9, 0),
    (b"XR24", 2, 0, 0),
    (b"BGR4", 2, 0, 0),
    (b"BGR3", 4, 1, 0),
    (b"RGBP", 2, 2, 0),
    (b"RGBO", 2, 3, 0),
    (b"GREY", 4, 6, 0),
];

/// Where the picture starts: in samples after horizontal sync, and half lines after vertical.
fn origin(raster: Raster) -> (u32, u32) {
    raster.pick((135, 26), (186, 32))
}

pub fn picture_modes() -> Result<Vec<Mode>> {
    let formats = FORMATS.iter().map(|&(&fourcc, width_step, ..)| Pixels { fourcc, width_step });
    Pixels::modes(formats, |raster| raster.pick((754, 752), (924, 768)))
}

/// The blanking lines are sampled at twice the rate of the picture.
pub fn vbi_modes() -> Result<Vec<Mode>> {
    fallible::collect(Raster::ALL.iter().map(|raster| {
        let (samples, lines) = raster.pick((1600, 12), (2044, 16));
        let (rate, start) = raster.pick((28_636_363, [10, 273]), (35_468_950, [7, 320]));
        let mode = Mode::vbi(samples, 2 * lines, Vbi { rate, offset: 244, start });
        Ok(mode.standards(raster.standards()).intervals([raster.interval()]))
    }))
}

/// Blanking lines are captured up to the start of the picture, so this comes before [`Settings`].
pub fn prepare_vbi(host: &impl Host, raster: Raster, samples: u32) {
    host.write(VBI_PACK_SIZE, (samples / 4) & 0xff);
    host.write(VBI_PACK_DEL, (samples / 4) >> 8);
    CROP.write(host, 0);
    VDELAY_LO.write(host, origin(raster).1);
}

/// The registers that make a format.
pub struct Settings {
    hdelay: u32,
    hactive: u32,
    hscale: u32,
    vdelay: u32,
    vactive: u32,
    vscale: u32,
    color_format: u32,
    swaps: u32,
}

impl Settings {
    /// ERANGE for a narrow crop at the right edge, which is further than the chip can count.
    pub fn new(format: &Format, raster: Raster) -> Result<Self> {
        let known = FORMATS.iter().find(|(fourcc, ..)| **fourcc == format.fourcc);
        let &(_, _, color_format, swaps) = known.ok_or(Errno::EINVAL)?;
        let (layout, crop, (left, top)) = (Layout::new(format), format.crop, origin(raster));
        let rounded = |over: u32, under: u32| (over + under / 2).checked_div(under);
        let excess = |ratio: Option<u32>, one| ratio?.checked_sub(one).filter(|&n| n < 16 * one);

        let hscale = excess(rounded(crop.width * 4096, format.width), 4096).ok_or(Errno::EINVAL)?;
        // Rounding this up would leave the field a line short.
        let vratio = (crop.height / 2 * 512).checked_div(layout.lines());
        let vscale = excess(vratio, 512).ok_or(Errno::EINVAL)?.wrapping_neg() & 0x1fff;
        // The delay counts scaled pixels, and an odd one would swap Cb and Cr.
        let hdelay = rounded((left + crop.left) * 2048, hscale + 4096).map(|pairs| 2 * pairs);
        Ok(Self {
            hdelay: hdelay.filter(|&delay| delay <= LARGEST_DELAY).ok_or(Errno::ERANGE)?,
            hactive: format.width,
            hscale,
            vdelay: top + crop.top,
            vactive: crop.height,
            vscale: vscale | if layout.is_interlaced() { VSCALE_INTERLACED } else { 0 },
            color_format,
            swaps,
        })
    }

    pub fn write(&self, host: &impl Host) {
        let Self { hdelay, hactive, hscale, vdelay, vactive, vscale, .. } = *self;
        CROP.write(host, vdelay >> 8 << 6 | vactive >> 8 << 4 | hdelay >> 8 << 2 | hactive >> 8);
        VDELAY_LO.write(host, vdelay);
        VACTIVE_LO.write(host, vactive);
        HDELAY_LO.write(host, hdelay);
        HACTIVE_LO.write(host, hactive);
        HSCALE_HI.write(host, hscale >> 8);
        HSCALE_LO.write(host, hscale);
        VSCALE_HI.write(host, vscale >> 8);
        VSCALE_LO.write(host, vscale);
        host.write(COLOR_FMT, self.color_format << 4 | self.color_format);
        host.modify(COLOR_CTL, SWAPS, self.swaps);
    }
}
