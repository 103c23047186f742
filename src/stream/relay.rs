// SPDX-License-Identifier: BSD-2-Clause
//! A `write()` that goes straight to the readers of another stream, with no buffer in between.

use super::{FileId, FrameSource, Stream};
use crate::base::Result;
use crate::base::picture::Format;
use crate::base::platform::{Mutex, Platform};

/// An output's way to the readers. Calls come from the writer's thread, with no mutex held.
pub(crate) trait Relay<P: Platform>: Send + Sync {
    fn pass_on(&self, format: &Format, size: usize, copy: FrameSource<'_, P>) -> Result;
}

impl<P: Platform> Stream<P> {
    /// Offers a written frame to the controller directly. `None` if that wants it in a buffer.
    pub(crate) fn write_through(
        &self,
        file: FileId,
        format: &Format,
        size: usize,
        copy: FrameSource<'_, P>,
    ) -> Option<Result> {
        let relay = self.state.lock().driver.as_ref()?.relay.clone()?;
        let result = relay.pass_on(format, size, copy);
        let mut state = self.state.lock();
        state.count(result.is_err());
        if let (Ok(queue), Ok(())) = (state.queue_of(file), result) {
            queue.frames += 1;
        }
        Some(result)
    }
}
