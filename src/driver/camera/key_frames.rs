// SPDX-License-Identifier: BSD-2-Clause
//! Tells where a reader can start in a producer's H.264, and keeps the parameter sets for it.

use alloc::vec::Vec;
use core::ops::Range;

use crate::base::coded::h264::{DELIMITER, PICTURE_PARAMETERS, SEQUENCE_PARAMETERS, Unit, Units};
use crate::base::platform::{Memory, Platform};
use crate::base::{Buffer, Errno, Result, fallible};
use crate::stream::Coding;

/// For the sets of one kind. Even those with scaling lists need less.
const ROOM: usize = 1024;

/// The last parameter sets of one kind, with their start codes.
struct Sets {
    kind: u8,
    bytes: Vec<u8>,
    are_in_frame: bool,
}

impl Sets {
    fn new(kind: u8) -> Result<Self> {
        Ok(Self { kind, bytes: fallible::with_capacity(ROOM)?, are_in_frame: false })
    }

    /// A frame's sets replace the earlier ones. One that does not fit is left out.
    fn add<P: Platform>(&mut self, frame: &Buffer<P>, unit: Range<usize>) -> Result {
        if !core::mem::replace(&mut self.are_in_frame, true) {
            self.bytes.clear();
        }
        if self.bytes.len() + unit.len() > ROOM {
            return Ok(());
        }
        frame.read_into(unit, &mut |piece| {
            for &byte in piece {
                fallible::push_reserved(&mut self.bytes, byte);
            }
            Ok(())
        })
    }

    fn missing(&self) -> &[u8] {
        if self.are_in_frame { &[] } else { &self.bytes }
    }
}

/// What comes before a frame's first slice.
#[derive(Default)]
struct Head {
    last: Option<Unit>,
    /// The offset of the first unit that is no delimiter.
    body: Option<usize>,
    lets_decoder_start: bool,
}

pub(super) struct KeyFrames([Sets; 2]);

impl KeyFrames {
    pub fn new() -> Result<Self> {
        Ok(Self([Sets::new(SEQUENCE_PARAMETERS)?, Sets::new(PICTURE_PARAMETERS)?]))
    }

    pub fn forget(&mut self) {
        self.0.iter_mut().for_each(|sets| sets.bytes.clear());
    }

    /// Also appends the parameter sets that a key frame lacks.
    #[inline(never)]
    pub fn examine<P: Platform>(&mut self, frame: &Buffer<P>, used: usize) -> Result<Coding> {
        let head = self.read_head(frame, used)?;
        // It is not in Annex B form, so nothing is known.
        let Some(last) = head.last else { return Ok(Coding::Alone) };
        if !(last.is_slice() && head.lets_decoder_start) {
            return Ok(Coding::Delta);
        }
        let [sequence, picture] = self.0.each_ref().map(Sets::missing);
        let sets = sequence.len() + picture.len();
        if used + sets > frame.size() {
            return Ok(Coding::Key { at: 0, sets: 0 });
        }
        frame.memory().write(used, sequence)?;
        frame.memory().write(used + sequence.len(), picture)?;
        // Picture parameters must follow the sequence's.
        let at = if sequence.is_empty() { last.start } else { head.body.unwrap_or(0) };
        Ok(Coding::Key { at: at as u32, sets: sets as u32 })
    }

    fn read_head<P: Platform>(&mut self, frame: &Buffer<P>, used: usize) -> Result<Head> {
        const FOUND_SLICE: Errno = Errno::EAGAIN;

        self.0.iter_mut().for_each(|sets| sets.are_in_frame = false);
        let (mut units, mut head) = (Units::default(), Head::default());
        let mut end_unit = |unit: Option<Unit>, end| {
            let sets = self.0.iter_mut().find(|sets| unit.is_some_and(|it| it.kind == sets.kind));
            sets.zip(unit).map_or(Ok(()), |(sets, unit)| sets.add(frame, unit.start..end))
        };
        let read = frame.read_into(0..used, &mut |piece| {
            piece.iter().filter_map(|&byte| units.next(byte)).try_for_each(|unit| {
                end_unit(head.last.replace(unit), unit.start)?;
                head.body = head.body.or(Some(unit.start).filter(|_| unit.kind != DELIMITER));
                head.lets_decoder_start |= unit.lets_decoder_start();
                FOUND_SLICE.unless(!unit.is_slice())
            })
        });
        match read {
            Err(FOUND_SLICE) => Ok(head),
            _ => read.and_then(|()| end_unit(head.last, used)).map(|()| head),
        }
    }
}
