// SPDX-License-Identifier: BSD-2-Clause
//! Probe and commit: agrees on a stream's format with the camera.

use core::fmt;

use videobus_driver::Errno;

use crate::bytes::{Fields, head, head_mut};
use crate::descriptor::Frame;
use crate::usb::{Address, Query, Requests, STALL, describe};

const PROBE: u8 = 1;
const COMMIT: u8 = 2;

/// The size of the structure in UVC 1.0, 1.1 and 1.5.
const SIZES: [usize; 3] = [26, 34, 48];
const HINT: usize = 0;
const FORMAT_INDEX: usize = 2;
const FRAME_INDEX: usize = 3;
const INTERVAL: usize = 4;
const MAX_PAYLOAD_SIZE: usize = 22;
const KEEP_INTERVAL: u32 = 1;

/// Why a stream did not start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// What was asked for, and the error.
    Request(&'static str, Errno),
    OtherFormat,
    Host(Errno),
}

impl Failure {
    pub fn errno(self) -> Errno {
        match self {
            Self::Request(_, error @ (Errno::ENODEV | Errno::ETIMEDOUT)) | Self::Host(error) => {
                error
            }
            _ => Errno::EIO,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Request(what, error) => write!(out, "the camera {} the {what}", describe(error)),
            Self::OtherFormat => out.write_str("the camera insists on another format"),
            Self::Host(error) => write!(out, "error {} in setting up transfers", error.0),
        }
    }
}

/// Returns the most bytes that the camera says it will put in one payload. A bulk camera is
/// streaming afterwards.
pub fn negotiate(
    usb: &impl Requests,
    version: u16,
    interface: u8,
    frame: &Frame,
    interval: u32,
) -> Result<u32, Failure> {
    let address = |selector| Address { interface, entity: 0, selector };
    let failed = |what| move |error| Failure::Request(what, error);
    let mut terms = [0; SIZES[2]];
    let ask = |terms: &mut [u8], offset, width, value| {
        if terms.field(offset, width) == 0 {
            terms.set_field(offset, width, value);
        }
    };
    let fill_blanks = |terms: &mut [u8]| {
        ask(terms, FORMAT_INDEX, 1, frame.format_index.into());
        ask(terms, FRAME_INDEX, 1, frame.frame_index.into());
        ask(terms, INTERVAL, 4, interval);
    };
    terms.set_field(HINT, 2, KEEP_INTERVAL);
    fill_blanks(&mut terms);

    let size = propose(usb, address(PROBE), version, &terms).map_err(failed("probe"))?;
    let answer = usb.get(address(PROBE), Query::Current, head_mut(&mut terms, size));
    let size = answer.map_err(failed("probe"))?;
    if size < SIZES[0] {
        return Err(Failure::Request("probe", Errno::ERANGE));
    }
    fill_blanks(&mut terms);
    if (terms[FORMAT_INDEX], terms[FRAME_INDEX]) != (frame.format_index, frame.frame_index) {
        return Err(Failure::OtherFormat);
    }
    usb.set(address(COMMIT), head(&terms, size)).map_err(failed("commit"))?;
    Ok(terms.dword(MAX_PAYLOAD_SIZE))
}

/// Returns the size that the camera took, which for some is not that of the version they claim.
fn propose(
    usb: &impl Requests,
    probe: Address,
    version: u16,
    terms: &[u8],
) -> Result<usize, Errno> {
    let proper = match version {
        ..0x0110 => SIZES[0],
        0x0110..0x0150 => SIZES[1],
        _ => SIZES[2],
    };
    for size in [proper].into_iter().chain(SIZES.into_iter().filter(|&size| size != proper)) {
        match usb.set(probe, head(terms, size)) {
            Err(STALL) => {}
            result => return result.map(|()| size),
        }
    }
    Err(STALL)
}
