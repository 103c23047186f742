// SPDX-License-Identifier: BSD-2-Clause
//! Writes to a descriptor that has set no format. They are a stream of bytes, cut anywhere, as
//! cat(1), dd(1) and pipes deliver them.

use alloc::sync::Arc;

use super::{Cursor, VideoFile};
use crate::base::coded::Splitter;
use crate::base::picture::Format;
use crate::base::platform::{Caller, Memory, Placement, Platform, SleepLock};
use crate::base::{Buffer, Call, Errno, Result, Written};
use crate::stream::WrittenFrame;

/// A longer write ends short, so that a signal gets its turn.
const MOST_STEPS: usize = 4096;

/// What follows the end of a compressed frame is copied in again, so this bounds the waste.
const MOST_AT_ONCE: usize = 16 << 10;

/// The start of a frame.
pub(super) struct Unfinished<P: Platform> {
    buffer: Arc<Buffer<P>>,
    format: Format,
    filled: usize,
    splitter: Option<Splitter>,
}

impl<P: Platform> VideoFile<P> {
    #[inline(never)]
    pub(super) fn write_bytes(
        &self,
        call: &Call<'_, P>,
        cursor: &mut Cursor<P>,
        format: &Format,
        written: Written<'_>,
    ) -> Result<usize> {
        let mut done = 0;
        for _ in 0..MOST_STEPS {
            let rest = written.after(done);
            if rest.size == 0 {
                break;
            }
            match self.write_some(call, cursor, format, rest, written.size) {
                Ok(taken) => done += taken,
                // The next call meets any other error again.
                Err(error) if done == 0 || error == Errno::EINVAL => return Err(error),
                Err(_) => break,
            }
        }
        Ok(done)
    }

    /// Takes bytes up to the end of a frame at most, and returns how many.
    fn write_some(
        &self,
        call: &Call<'_, P>,
        cursor: &mut Cursor<P>,
        format: &Format,
        rest: Written<'_>,
        whole_write: usize,
    ) -> Result<usize> {
        if !matches!(cursor, Cursor::Writing(frame) if frame.format.same_layout(format)) {
            *cursor = Cursor::None;
        }
        let is_between_frames = !matches!(cursor, Cursor::Writing(frame) if frame.filled > 0);
        if is_between_frames && !format.pixels.is_compressed() && rest.size >= format.size {
            self.send(call, format, &WrittenFrame::InCaller(rest.first(format.size)))?;
            return Ok(format.size);
        }
        if let Cursor::None = cursor {
            // One byte more shows that a compressed frame is too long.
            let (user, size) = (call.caller.identity().user, format.size + 1);
            let buffer = self.stream.pool.allocate(user, size, Placement::default())?;
            let splitter = Splitter::new(format.pixels);
            *cursor = Cursor::Writing(Unfinished { buffer, format: *format, filled: 0, splitter });
        }
        let Cursor::Writing(frame) = cursor else { return Err(Errno::EINVAL) };
        let room = match frame.splitter {
            None => format.size - frame.filled,
            Some(_) => (frame.buffer.size() - frame.filled).min(MOST_AT_ONCE),
        };
        let piece = rest.first(room);
        piece.gather::<P>(call.caller, frame.buffer.memory(), frame.filled)?;
        self.stream.count_copy(piece.size);
        self.advance(call, frame, piece.size, (piece.size == rest.size).then_some(whole_write))
    }

    /// Deals with `added` new bytes in the buffer, which may be the last of a write of some size.
    /// Returns how many of them it has taken. If a frame cannot be sent, it takes none.
    fn advance(
        &self,
        call: &Call<'_, P>,
        frame: &mut Unfinished<P>,
        added: usize,
        ends_write: Option<usize>,
    ) -> Result<usize> {
        let (before, filled) = (frame.filled, frame.filled + added);
        let (mut splitter, mut end) = (frame.splitter, None);
        if let Some(splitter) = &mut splitter {
            frame.buffer.read_into(before..filled, &mut |bytes| {
                end = end.or_else(|| splitter.scan(bytes));
                Ok(())
            })?;
        }
        let is_complete = match splitter {
            None => filled == frame.format.size,
            Some(splitter) => ends_write.is_some_and(|size| splitter.ends_with_write(size)),
        };
        let end = end.or(is_complete.then_some(filled));
        if end.unwrap_or(filled) > frame.format.size {
            (frame.filled, frame.splitter) = (0, Splitter::new(frame.format.pixels));
            return Err(self.refuse_size(call, &frame.format));
        }
        let Some(end) = end else {
            (frame.filled, frame.splitter) = (filled, splitter);
            return Ok(added);
        };
        // The format may have new colours by now.
        let format = Some(self.stream.format()).filter(|it| it.same_layout(&frame.format));
        self.send(call, &format.ok_or(Errno::EBUSY)?, &WrittenFrame::Gathered(&frame.buffer, end))?;

        // An earlier write may have brought the first bytes of the next frame.
        let mut carried = [0; 8];
        let carried = carried.get_mut(..before.saturating_sub(end)).ok_or(Errno::EINVAL)?;
        frame.buffer.memory().read(end, carried)?;
        frame.buffer.memory().write(0, carried)?;
        (frame.filled, frame.splitter) = (carried.len(), splitter.map(Splitter::successor));
        frame.splitter.as_mut().and_then(|splitter| splitter.scan(carried));
        Ok(end.saturating_sub(before))
    }

    /// At the close. Only H.264 can be whole without showing it; other remains count as an error.
    #[inline(never)]
    pub(super) fn drop_cursor(&self) {
        let cursor = core::mem::replace(&mut *self.cursor.lock_uninterruptibly(), Cursor::None);
        let Cursor::Writing(frame @ Unfinished { filled: 1.., .. }) = &cursor else { return };
        let is_whole = matches!(frame.splitter, Some(Splitter::H264(_)));
        let last = is_whole.then_some((&*frame.buffer, frame.filled));
        self.stream.end_writing(self.id, &frame.format, last);
    }
}
