// SPDX-License-Identifier: BSD-2-Clause
//! The same structs and commands as an i386 program has them.

mod translation;
mod twin;

#[allow(non_camel_case_types, non_upper_case_globals, clippy::all, clippy::indexing_slicing)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/i386.rs"));
}

pub use generated::*;
pub use translation::translate;
pub use twin::Twin;

pub mod ioctl {
    use crate::ioctl::{each_command, for_target};

    include!(concat!(env!("OUT_DIR"), "/commands.rs"));
}
