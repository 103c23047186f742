// SPDX-License-Identifier: BSD-2-Clause
//! The devices that a card registers: a decoder, perhaps a tuner, and the controller.

use alloc::vec::Vec;

use videobus_driver::{PortFlags, Result, StreamFlags, abi, fallible};
use videobus_pci::{Part, StreamPlan};

use crate::board::Board;
use crate::tuner::Tuner;
use crate::{decoder, scaler};

/// The parts that have sources.
pub const DECODER: usize = 0;
pub const TUNER: usize = 1;

/// The controller's streams.
pub const PICTURE: usize = 0;
pub const VBI: usize = 1;

pub(crate) fn describe(board: &Board, tuner: Option<&Tuner>) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    let params = decoder::params(board)?;
    fallible::push(
        &mut parts,
        Part::source("decoder", &decoder::PORTS, decoder::STANDARDS, params)?,
    )?;
    if let Some(tuner) = tuner {
        let params = fallible::collect([Ok(tuner.param())])?;
        let part = Part::source("tuner", &[abi::VID_PORT_TUNER], decoder::STANDARDS, params)?;
        fallible::push(&mut parts, part)?;
    }
    let streams = fallible::collect([
        scaler::picture_modes().map(|modes| StreamPlan { modes, flags: StreamFlags::BKTR }),
        scaler::vbi_modes().map(|modes| StreamPlan { modes, flags: StreamFlags::empty() }),
    ])?;
    fallible::push(&mut parts, Part::controller(streams, PortFlags::empty())?)?;
    Ok(parts)
}
