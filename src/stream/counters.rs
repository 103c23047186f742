// SPDX-License-Identifier: BSD-2-Clause
//! What a stream counts, from its creation on.

use core::ffi::CStr;

use crate::base::abi::{self, vb_counters};

/// One counter, as a platform publishes it.
pub struct NamedCounter {
    pub name: &'static CStr,
    pub description: &'static CStr,
    pub read: fn(&Counters) -> u64,
}

macro_rules! counters {
    ($($field:ident: $name:literal, $description:literal;)*) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct Counters {
            $(pub $field: u64,)*
        }

        impl Counters {
            pub const NAMED: &[NamedCounter] = &[
                $(NamedCounter { name: $name, description: $description, read: |all| all.$field },)*
            ];
        }

        impl From<Counters> for vb_counters {
            fn from(all: Counters) -> Self {
                Self { $($field: all.$field,)* spare: abi::zeroed() }
            }
        }
    };
}

counters! {
    frames: c"frames", c"Frames from the source, or to the sink";
    drops: c"drops", c"Times that a reader had no buffer for a frame";
    errors: c"errors", c"Short, long or damaged frames";
    fillers: c"fillers", c"Placeholders, repeats and black frames";
    copied_bytes: c"copied_bytes", c"Bytes of frames that the processor has copied";
    fifo_errors: c"fifo_errors", c"Overruns that the driver has reported";
    dma_errors: c"dma_errors", c"DMA faults that the driver has reported";
}
