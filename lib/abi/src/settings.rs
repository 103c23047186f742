// SPDX-License-Identifier: BSD-2-Clause
//! The sysctls and tunables. Platforms publish this table as it stands.

use core::ffi::CStr;
use core::ops::RangeInclusive;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::errno::{Errno, Result};
use crate::{VID_MAX_BUFFERS, VID_MAX_DIMENSION};

pub struct Setting {
    pub name: &'static CStr,
    pub description: &'static CStr,
    /// Read once, at load.
    pub load_time: bool,
    range: RangeInclusive<u32>,
    /// Relaxed: a setting publishes nothing, and a change that must take hold goes on to lock.
    value: AtomicU32,
}

impl Setting {
    pub fn get(&self) -> u32 {
        self.value.load(Relaxed)
    }

    pub fn set(&self, value: u32) -> Result {
        Errno::EINVAL.unless(self.range.contains(&value))?;
        self.value.store(value, Relaxed);
        Ok(())
    }
}

const MEBIBYTE_LIMITS: RangeInclusive<u32> = 1..=1 << 20;

macro_rules! settings {
    ($($field:ident: $name:literal = $initial:expr, $range:expr, $load_time:expr, $text:literal;)*) => {
        pub struct Settings {
            $(pub $field: Setting,)*
        }

        impl Settings {
            fn initial() -> Self {
                Self {
                    $($field: Setting {
                        name: $name,
                        description: $text,
                        load_time: $load_time,
                        range: $range,
                        value: AtomicU32::new($initial),
                    },)*
                }
            }

            pub fn all(&self) -> impl Iterator<Item = &Setting> {
                [$(&self.$field,)*].into_iter()
            }
        }
    };
}

settings! {
    record: c"kern.video.record" = 0, 0..=1, false,
        c"Let cameras and capture cards deliver real pictures instead of black";
    testcards: c"hw.videobus.testcards" = 0, 0..=64, true, c"Test cards to create at load";
    cameras: c"hw.videobus.cameras" = 0, 0..=64, true, c"Virtual cameras to create at load";
    first_unit: c"hw.videobus.first_unit" = 0, 0..=255, false, c"Lowest N to use for /dev/videoN";
    max_width: c"hw.videobus.max_width" = VID_MAX_DIMENSION, 16..=VID_MAX_DIMENSION, false,
        c"Widest frame, in pixels";
    max_height: c"hw.videobus.max_height" = VID_MAX_DIMENSION, 16..=VID_MAX_DIMENSION, false,
        c"Tallest frame, in pixels";
    max_buffers: c"hw.videobus.max_buffers" = VID_MAX_BUFFERS, 2..=VID_MAX_BUFFERS, false,
        c"Most buffers in a queue";
    max_nodes: c"hw.videobus.max_nodes" = 256, 0..=256, false, c"Most video nodes, and most buses";
    max_user_nodes: c"hw.videobus.max_user_nodes" = 64, 0..=256, false,
        c"Most video nodes, and most buses, that a user other than root may create";
    max_user_opens: c"hw.videobus.max_user_opens" = 4096, 1..=1 << 24, false,
        c"Most open files for a user other than root";
    max_user_buffers: c"hw.videobus.max_user_buffers" = 8192, 1..=1 << 24, false,
        c"Most buffers for one user";
    max_queue_mb: c"hw.videobus.max_queue_mb" = 512, MEBIBYTE_LIMITS, false,
        c"Most wired memory for one queue, in MiB";
    max_user_mb: c"hw.videobus.max_user_mb" = 1, MEBIBYTE_LIMITS, false,
        c"Most wired memory for one user, in MiB";
    max_total_mb: c"hw.videobus.max_total_mb" = 1, MEBIBYTE_LIMITS, false,
        c"Most wired memory in all, in MiB";
    request_timeout_ms: c"hw.videobus.request_timeout_ms" = 3000, 10..=60_000, false,
        c"How long a userland device may take to answer";
}

impl Settings {
    /// Buffers may take half of the memory, and one user's half of that.
    pub fn new(physical_memory: u64) -> Self {
        let settings = Self::initial();
        let total = (physical_memory >> 21).clamp(2, 1 << 20) as u32;
        settings.max_total_mb.value.store(total, Relaxed);
        settings.max_user_mb.value.store(total / 2, Relaxed);
        settings
    }

    pub fn find(&self, name: &[u8]) -> Result<&Setting> {
        self.all().find(|setting| setting.name.to_bytes() == name).ok_or(Errno::ENOENT)
    }
}
