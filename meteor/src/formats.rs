// SPDX-License-Identifier: BSD-2-Clause
//! What the scaler and the bridge must be told for each format.

use alloc::vec::Vec;

use videobus_driver::{Errno, Format, Mode, Result};
use videobus_pci::{Layout, Pixels};

use crate::saa7196::ScalerSettings;

/// Where the picture starts, in pixels and in lines of a field.
const LEFT: u32 = 3;
const TOP: u32 = 15;
const LATEST_START: u32 = 0x1ff;
/// The bridge picks the fields. Were the scaler to hold one back, a capture of it that an earlier
/// stream left armed would never end.
const BOTH_FIELDS: u8 = 0x90;
/// The filters adapt to the scale.
const ADAPTIVE: u32 = 0x80;

/// Each with its step in width, the scaler's output and the bridge's route. The rows of every plane
/// are whole words.
type Entry = (&'static [u8; 4], u32, u8, u32);
const FORMATS: [Entry; 7] = [
    (b"UYVY", 2, 1, 0xeeee_ee41),
    (b"422P", 8, 1, 0xaaaa_ffc1),
    (b"YU12", 8, 1, 0xaaaa_ffc2),
    (b"YUV9", 16, 1, 0xaaaa_ffc3),
    (b"XR24", 2, 2, 0x3939_3900),
    (b"BGR4", 2, 2, 0x3939_3900),
    (b"RGBO", 2, 0, 0xeeee_ee01),
];

fn find(format: &Format) -> Result<&'static Entry> {
    FORMATS.iter().find(|(fourcc, ..)| **fourcc == format.fourcc).ok_or(Errno::EINVAL)
}

pub fn modes() -> Result<Vec<Mode>> {
    let formats = FORMATS.iter().map(|&(&fourcc, width_step, ..)| Pixels { fourcc, width_step });
    Pixels::modes(formats, |raster| raster.pick((640, 640), (768, 768)))
}

pub fn route(format: &Format) -> Result<u32> {
    find(format).map(|&(.., route)| route)
}

/// ERANGE for a crop that starts further right than the scaler can count.
pub fn scaler_settings(format: &Format) -> Result<ScalerSettings> {
    let &(_, _, output, _) = find(format)?;
    let crop = format.crop;
    let [a, b, c, d] = axis(format.width, crop.width, LEFT + crop.left)?;
    let [e, f, g, h] = axis(Layout::new(format).lines(), crop.height / 2, TOP + crop.top / 2)?;
    Ok([BOTH_FIELDS | output, a, b, c, d, e, f, g, h])
}

/// The low bytes, and then a register with the high bits of all three.
fn axis(output: u32, input: u32, start: u32) -> Result<[u8; 4]> {
    Errno::EINVAL.unless(output <= input)?;
    Errno::ERANGE.unless(start <= LATEST_START)?;
    let high = ADAPTIVE | start >> 8 << 4 | input >> 8 << 2 | output >> 8;
    Ok([output, input, start, high].map(|value| value as u8))
}
