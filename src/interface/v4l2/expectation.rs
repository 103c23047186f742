// SPDX-License-Identifier: BSD-2-Clause
//! What a file's user has been told of the format, and must not be surprised in.

use super::VideoFile;
use crate::base::picture::{Format, Interval};
use crate::base::platform::{Caller, Mutex, Nanos, Platform};
use crate::base::{Call, Errno, Result};

#[derive(Clone, Copy)]
pub(super) enum Expected {
    None,
    /// G_FMT has answered this.
    Told(Format),
    /// S_FMT has.
    Set(Format),
    /// S_FMT was refused, which some producers do not notice.
    Refused,
}

#[derive(Clone, Copy)]
pub(super) struct Expectation {
    pub format: Expected,
    /// Its last S_FMT left the source's format alone.
    pub is_conversion: bool,
    /// The `sizeimage` of its last S_FMT, or 0. With no S_FMT, what it writes is a stream of bytes.
    pub declared_size: Option<u32>,
    /// The shortest time between frames that it has been told of.
    pub period: Nanos,
}

impl Expectation {
    pub const NONE: Self = Self {
        format: Expected::None,
        is_conversion: false,
        declared_size: None,
        period: Nanos::MAX,
    };
}

impl<P: Platform> VideoFile<P> {
    /// The format that a reader holds buffers in, or else has set.
    pub(super) fn own_format(&self) -> Option<Format> {
        let held = self.stream.with_queue(self.id, |queue| Ok(queue.format)).ok();
        let set =
            || if let Expected::Set(set) = self.expected.lock().format { Some(set) } else { None };
        held.or_else(set).filter(|_| !self.stream.is_output)
    }

    /// What G_FMT gives. A reader keeps its own for as long as that can be made from the source's.
    #[inline(never)]
    pub(super) fn current_format(&self, call: &Call<'_, P>) -> Format {
        let (current, client) = (self.stream.format(), self.client(call));
        if self.stream.is_output {
            return current;
        }
        let mut format = if self.stream.access_of(self.id).is_some() {
            self.own_format().filter(|own| !own.same_picture(&current))
        } else {
            let chosen = self.stream.choice_of(&client).or_else(|| self.own_format());
            chosen.filter(|it| self.stream.is_fixed_for(&client) && self.stream.can_convert_to(it))
        }
        .unwrap_or(current);
        format.interval = current.interval;
        format
    }

    /// The format for a new queue. It refuses a user who would take frames of one for those of
    /// another.
    #[inline(never)]
    pub(super) fn expected_format(&self, call: &Call<'_, P>) -> Result<Format> {
        let current = self.current_format(call);
        let Expectation { format: expected, is_conversion, .. } = *self.expected.lock();
        let (stream, client) = (&self.stream, self.client(call));
        let is_own_doing = || {
            let has_set_source = stream.format_setter() == call.caller.identity().pid;
            let has_chosen = stream.choice_of(&client).is_some_and(|it| it.same_picture(&current));
            has_chosen || (has_set_source && !is_conversion)
        };
        let mut format = match expected {
            Expected::Refused => return Err(Errno::EBUSY),
            Expected::Told(format) | Expected::Set(format) if format.same_picture(&current) => {
                current
            }
            Expected::None => current,
            _ if is_own_doing() => current,
            Expected::Told(told)
                if stream.is_fixed_for(&client) && stream.can_convert_to(&told) =>
            {
                told
            }
            Expected::Told(_) => current,
            Expected::Set(set) if stream.can_convert_to(&set) => set,
            Expected::Set(set) if set.same_layout(&current) => current,
            Expected::Set(_) => {
                return Err(stream.refuse(
                    call.caller,
                    Errno::EBUSY,
                    format_args!("the format is {current}, not the one that this program set"),
                ));
            }
        };
        format.interval = current.interval;
        Ok(format)
    }

    /// A virtual camera keeps its readers supplied at the rate that they have been told.
    pub(super) fn note_rate_told(&self, interval: Interval) {
        let mut expected = self.expected.lock();
        expected.period = expected.period.min(interval.nanos());
        drop(expected);
        self.apply_rate_told();
    }

    /// Does nothing while the file has no queue.
    pub(super) fn apply_rate_told(&self) {
        let period = self.expected.lock().period;
        let _ = self.stream.with_queue(self.id, |queue| {
            queue.expect_period(period);
            Ok(())
        });
    }
}
