// SPDX-License-Identifier: BSD-2-Clause
//! The standard controls of UVC, and the V4L2 controls that they become.

use videobus_driver::abi::*;

use crate::descriptor::Kind::{self, Camera, Processing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Unsigned,
    Signed,
    Boolean,
    PowerLine,
    /// One bit for each mode.
    ExposureMode,
    /// A direction in its first byte and a speed in its last.
    Motion,
}

/// One value of a control. Pan and tilt, for example, are two values of the same one.
#[derive(Debug)]
pub(super) struct Definition {
    pub entity: Kind,
    /// In the entity's `bmControls`.
    pub bit: u8,
    pub selector: u8,
    /// The bytes of the whole control.
    pub size: usize,
    pub offset: usize,
    pub width: usize,
    pub type_: Type,
    pub id: u32,
    pub name: &'static [u8],
    /// The selector of its automatic mode, and a bit for each value of that which means manual.
    pub governor: Option<(u8, u8)>,
}

const fn entry(
    (entity, bit, selector): (Kind, u8, u8),
    size: usize,
    type_: Type,
    id: u32,
    name: &'static [u8],
) -> Definition {
    Definition {
        entity,
        bit,
        selector,
        size,
        offset: 0,
        width: size,
        type_,
        id,
        name,
        governor: None,
    }
}

impl Definition {
    const fn half(self, nth: usize) -> Self {
        Self { offset: nth * self.size / 2, width: self.size / 2, ..self }
    }

    const fn unless_on(self, selector: u8) -> Self {
        Self { governor: Some((selector, 1 << 0)), ..self }
    }

    /// It is also under manual control in one of the priority modes.
    const fn exposure(self, priority_mode: u8) -> Self {
        Self { governor: Some((0x02, 1 << MANUAL_EXPOSURE | 1 << priority_mode)), ..self }
    }
}

pub(super) const MAX_SIZE: usize = 8;

const MANUAL_EXPOSURE: u8 = 1;
const SHUTTER_PRIORITY: u8 = 2;
const APERTURE_PRIORITY: u8 = 3;

/// In V4L2's order, each with its bit in UVC.
pub(super) const EXPOSURE_MODES: [(&str, u8); 4] = [
    ("Auto Mode", 2),
    ("Manual Mode", 1),
    ("Shutter Priority Mode", 4),
    ("Aperture Priority Mode", 8),
];

pub(super) const POWER_LINES: [&str; 4] = ["Disabled", "50 Hz", "60 Hz", "Auto"];

use Type::*;

/// An automatic mode comes before what it governs. An id of 0 leaves id and label to videobus,
/// which knows the name.
#[rustfmt::skip]
pub(super) static DEFINITIONS: [Definition; 29] = [
    entry((Processing, 0, 0x02), 2, Signed, 0, VID_PARAM_BRIGHTNESS),
    entry((Processing, 18, 0x13), 1, Boolean, 0, b"Contrast, Automatic"),
    entry((Processing, 1, 0x03), 2, Unsigned, 0, VID_PARAM_CONTRAST).unless_on(0x13),
    entry((Processing, 3, 0x07), 2, Unsigned, 0, VID_PARAM_SATURATION),
    entry((Processing, 11, 0x10), 1, Boolean, V4L2_CID_HUE_AUTO, b"Hue, Automatic"),
    entry((Processing, 2, 0x06), 2, Signed, 0, VID_PARAM_HUE).unless_on(0x10),
    entry((Processing, 4, 0x08), 2, Unsigned, V4L2_CID_SHARPNESS, b"Sharpness"),
    entry((Processing, 5, 0x09), 2, Unsigned, V4L2_CID_GAMMA, b"Gamma"),
    entry((Processing, 12, 0x0b), 1, Boolean, V4L2_CID_AUTO_WHITE_BALANCE, b"White Balance, Automatic"),
    entry((Processing, 6, 0x0a), 2, Unsigned, V4L2_CID_WHITE_BALANCE_TEMPERATURE, b"White Balance Temperature").unless_on(0x0b),
    entry((Processing, 13, 0x0d), 1, Boolean, V4L2_CID_AUTO_WHITE_BALANCE, b"White Balance, Automatic"),
    entry((Processing, 7, 0x0c), 4, Unsigned, V4L2_CID_BLUE_BALANCE, b"Blue Balance").half(0).unless_on(0x0d),
    entry((Processing, 7, 0x0c), 4, Unsigned, V4L2_CID_RED_BALANCE, b"Red Balance").half(1).unless_on(0x0d),
    entry((Processing, 8, 0x01), 2, Unsigned, V4L2_CID_BACKLIGHT_COMPENSATION, b"Backlight Compensation"),
    entry((Processing, 9, 0x04), 2, Unsigned, V4L2_CID_GAIN, b"Gain"),
    entry((Processing, 10, 0x05), 1, PowerLine, V4L2_CID_POWER_LINE_FREQUENCY, b"Power Line Frequency"),
    entry((Camera, 1, 0x02), 1, ExposureMode, V4L2_CID_EXPOSURE_AUTO, b"Auto Exposure"),
    entry((Camera, 2, 0x03), 1, Boolean, V4L2_CID_EXPOSURE_AUTO_PRIORITY, b"Exposure, Dynamic Framerate"),
    entry((Camera, 3, 0x04), 4, Unsigned, V4L2_CID_EXPOSURE_ABSOLUTE, b"Exposure Time, Absolute").exposure(SHUTTER_PRIORITY),
    entry((Camera, 7, 0x09), 2, Unsigned, V4L2_CID_IRIS_ABSOLUTE, b"Iris, Absolute").exposure(APERTURE_PRIORITY),
    entry((Camera, 17, 0x08), 1, Boolean, V4L2_CID_FOCUS_AUTO, b"Focus, Automatic Continuous"),
    entry((Camera, 5, 0x06), 2, Unsigned, V4L2_CID_FOCUS_ABSOLUTE, b"Focus, Absolute").unless_on(0x08),
    entry((Camera, 9, 0x0b), 2, Unsigned, V4L2_CID_ZOOM_ABSOLUTE, b"Zoom, Absolute"),
    entry((Camera, 10, 0x0c), 3, Motion, V4L2_CID_ZOOM_CONTINUOUS, b"Zoom, Continuous"),
    entry((Camera, 11, 0x0d), 8, Signed, V4L2_CID_PAN_ABSOLUTE, b"Pan, Absolute").half(0),
    entry((Camera, 11, 0x0d), 8, Signed, V4L2_CID_TILT_ABSOLUTE, b"Tilt, Absolute").half(1),
    entry((Camera, 12, 0x0e), 4, Motion, V4L2_CID_PAN_SPEED, b"Pan, Speed").half(0),
    entry((Camera, 12, 0x0e), 4, Motion, V4L2_CID_TILT_SPEED, b"Tilt, Speed").half(1),
    entry((Camera, 18, 0x11), 1, Boolean, V4L2_CID_PRIVACY, b"Privacy"),
];
