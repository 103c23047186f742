// SPDX-License-Identifier: BSD-2-Clause
//! Carries frames from a source to a sink or a callback.

use std::cell::Cell;
use std::rc::Rc;

use super::{EventLoop, Task, Wait, Watch};
use crate::{Advance, Frame, Result, Sink, Source, os};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Written to the sink, with those that it repeated.
    pub frames: u64,
    /// Missing from the source's sequence.
    pub lost: u64,
    /// Left out, as flagged or undecodable.
    pub damaged: u64,
    pub bytes: u64,
}

/// A file plays to a live sink in its own time. Otherwise frames go as fast as they come.
pub struct Link {
    source: Box<dyn Source>,
    sink: Box<dyn Sink>,
    limit: u64,
    progress: Rc<Cell<Progress>>,
    /// The source's current frame has yet to be written.
    holding: bool,
    /// Nothing remains but to let the last frame have its time.
    draining: bool,
    last_sequence: Option<u32>,
    /// The clock when the first frame went out, and that frame's own time.
    origin: Option<(u64, u64)>,
    /// When the frame that was written last has had its time.
    shown_until: u64,
}

impl Link {
    /// The sink must have been opened for the source's format.
    pub fn new(source: Box<dyn Source>, mut sink: Box<dyn Sink>, frames: Option<u64>) -> Self {
        let limit = frames.unwrap_or(u64::MAX);
        sink.set_limit(limit);
        Self {
            source,
            sink,
            limit,
            progress: Rc::default(),
            holding: false,
            draining: limit == 0,
            last_sequence: None,
            origin: None,
            shown_until: 0,
        }
    }

    /// Stays up to date while the link runs.
    pub fn progress(&self) -> Rc<Cell<Progress>> {
        self.progress.clone()
    }

    fn count(&self, change: impl FnOnce(&mut Progress)) {
        let mut progress = self.progress.get();
        change(&mut progress);
        self.progress.set(progress);
    }

    fn drain(&mut self) -> Option<Wait> {
        self.draining = true;
        (self.shown_until > os::now()).then_some(Wait::Until(self.shown_until))
    }

    fn step(&mut self) -> Result<Option<Wait>> {
        if self.draining {
            return Ok(self.drain());
        }
        if !self.holding {
            match self.source.advance()? {
                Advance::Wait => return Ok(Some(next_frame(&*self.source))),
                Advance::End => return Ok(self.drain()),
                Advance::Frame => self.note_sequence(),
            }
            self.holding = true;
        }
        let frame = self.source.frame();
        if self.source.descriptor().is_none() && self.sink.descriptor().is_some() {
            let now = os::now();
            let (start, first) = *self.origin.get_or_insert((now, frame.time));
            let due = start.saturating_add(frame.time.saturating_sub(first));
            if now < due {
                return Ok(Some(Wait::Until(due)));
            }
            // After a stall the film goes on at its own speed, rather than racing to catch up.
            if now - due > os::SECOND / 4 {
                self.origin = Some((now, frame.time));
            }
            self.shown_until = now.saturating_add(self.source.format().interval.nanos());
        }

        let repeats = self.sink.repeats();
        let written = (!frame.damaged).then(|| self.sink.write(&frame));
        let repeats = self.sink.repeats() - repeats;
        self.count(|progress| progress.frames += repeats);
        match (written, self.sink.descriptor()) {
            (Some(Ok(())), _) => self.count(|progress| {
                progress.frames = self.limit.min(progress.frames + 1);
                progress.bytes += frame.data.len() as u64;
            }),
            (Some(Err(error)), Some(sink)) if error.errno() == libc::EAGAIN => {
                return Ok(Some(Wait::on(sink, true)));
            }
            (Some(Err(error)), _) if error.errno() != libc::EBADMSG => return Err(error),
            _ => self.count(|progress| progress.damaged += 1),
        }
        self.holding = false;
        let is_complete = self.progress.get().frames >= self.limit;
        Ok(if is_complete { self.drain() } else { Some(next_frame(&*self.source)) })
    }

    fn note_sequence(&mut self) {
        let sequence = self.source.frame().sequence;
        let ahead = self.last_sequence.replace(sequence).map(|last| sequence.wrapping_sub(last));
        // A source that starts again, or does not count, has lost nothing.
        let lost = ahead.map_or(0, |ahead| (ahead as i32).max(1) - 1);
        self.count(|progress| progress.lost += lost as u64);
    }
}

fn next_frame(source: &dyn Source) -> Wait {
    source.descriptor().map_or(Wait::NONE, |descriptor| Wait::on(descriptor, false))
}

struct Linked<F> {
    link: Link,
    done: F,
}

impl<F: FnOnce(Progress, Result)> Task for Linked<F> {
    fn step(&mut self) -> Result<Option<Wait>> {
        self.link.step()
    }

    fn end(self: Box<Self>, result: Result) {
        let Self { mut link, done } = *self;
        let (finished, progress) = (link.sink.finish(), link.progress.get());
        // The callback may want to open the same device or file.
        drop(link);
        done(progress, result.and(finished));
    }

    fn cancel(mut self: Box<Self>) -> Result {
        self.link.sink.finish()
    }
}

struct Reader<F> {
    source: Box<dyn Source>,
    callback: F,
}

impl<F: FnMut(Result<Option<&Frame<'_>>>)> Task for Reader<F> {
    fn step(&mut self) -> Result<Option<Wait>> {
        match self.source.advance()? {
            Advance::Frame => (self.callback)(Ok(Some(&self.source.frame()))),
            Advance::Wait => {}
            Advance::End => return Ok(None),
        }
        Ok(Some(next_frame(&*self.source)))
    }

    fn end(self: Box<Self>, result: Result) {
        let Self { source, mut callback } = *self;
        drop(source);
        callback(result.map(|()| None));
    }
}

impl EventLoop {
    /// `done` is called once the link has ended and closed both its ends.
    pub fn link(&self, link: Link, done: impl FnOnce(Progress, Result) + 'static) -> Result<Watch> {
        self.start(Box::new(Linked { link, done }))
    }

    /// Lends each frame to `callback`, and last gives it `None` or an error.
    pub fn on_frames(
        &self,
        source: Box<dyn Source>,
        callback: impl FnMut(Result<Option<&Frame<'_>>>) + 'static,
    ) -> Result<Watch> {
        self.start(Box::new(Reader { source, callback }))
    }
}
