// SPDX-License-Identifier: BSD-2-Clause
//! Keeps a virtual camera's readers supplied while the producer is absent or silent.

use alloc::sync::Arc;

use super::Camera;
use crate::base::platform::{Job, MILLISECOND, Mutex, Nanos, Platform, SleepLock};
use crate::stream::{Feed, Fill};

/// Readers are promised a frame every 500 ms; this leaves room for a late timer.
const PATIENCE: Nanos = 400 * MILLISECOND;

pub(super) struct Filler<P: Platform> {
    camera: Arc<Camera<P>>,
    readers: Feed<P>,
    due: Nanos,
}

impl<P: Platform> Filler<P> {
    pub fn new(camera: Arc<Camera<P>>, readers: Feed<P>) -> Self {
        // A reader that joins a running producer should start with a real frame.
        let grace = if camera.ends.lock().has_producer { PATIENCE } else { 0 };
        Self { camera, readers, due: P::now() + grace }
    }
}

impl<P: Platform> Job for Filler<P> {
    fn run(&mut self, now: Nanos) -> Option<Nanos> {
        // A frame is going out, and the timers' thread has others to serve meanwhile.
        let Some(last_frame) = self.camera.last_frame.try_lock() else {
            return Some(now + PATIENCE / 8);
        };
        self.due = self.due.max(last_frame.map_or(0, |last| last + PATIENCE));
        if now < self.due {
            return Some(self.due);
        }
        let ends = self.camera.ends.lock();
        let (repeat, image) = (ends.has_producer, ends.placeholder.clone());
        drop(ends);
        // Every buffer has room for a frame of this format.
        let _ =
            self.readers.broadcast(&Fill::Filler { repeat, image: image.as_deref() }, now, &mut 0);

        let at_full_rate = self.readers.format().interval.next_after(self.due, P::now());
        self.due = if repeat { now + PATIENCE } else { at_full_rate.min(now + PATIENCE) };
        Some(self.due)
    }
}
