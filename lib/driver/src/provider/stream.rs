// SPDX-License-Identifier: BSD-2-Clause
//! A `struct videobus_stream_info`, and its callbacks.

use crate::abi::{self, VID_MAX_MODES, vid_format, vid_mode};
use crate::{Errno, Result};
use crate::{Role, StreamFlags};

use super::read;
use crate::sys::{vid_stream_cb, videobus_stream, videobus_stream_info};

/// Calls a stream's driver.
#[derive(Clone, Copy)]
pub struct StreamDriver {
    info: videobus_stream_info,
    /// What the driver knows the stream by.
    pub(crate) handle: *mut videobus_stream,
    pub role: Role,
}

// SAFETY: a driver's callbacks expect to be called from any thread.
unsafe impl Send for StreamDriver {}
// SAFETY: `driver.h` says which of them run beside each other.
unsafe impl Sync for StreamDriver {}

impl StreamDriver {
    /// # Safety
    /// `info` is as `driver.h` asks, and its callbacks stay valid while the result is in use.
    pub(crate) unsafe fn read(
        info: &videobus_stream_info,
        is_output: bool,
    ) -> Result<(&[vid_mode], Self)> {
        abi::require_zero(&info.vs_spare)?;
        Errno::EINVAL.unless((1..=VID_MAX_MODES as i32).contains(&info.vs_modecnt))?;
        let flags = StreamFlags::from_bits(info.vs_flags).ok_or(Errno::EINVAL)?;
        // SAFETY: the caller says so.
        let modes = unsafe { read::array(info.vs_modes, info.vs_modecnt as usize) }?;
        Ok((
            modes,
            Self { info: *info, handle: core::ptr::null_mut(), role: Role { is_output, flags } },
        ))
    }

    pub fn set_format(&self, format: &vid_format) -> Result {
        let (callback, arg) = (self.info.vs_formatcb, self.info.vs_arg);
        // SAFETY: the device is registered.
        Errno::check(callback.map_or(0, |set| unsafe { set(arg, format) }))
    }

    pub fn start(&self, format: &vid_format) -> Result {
        let (callback, arg) = (self.info.vs_startcb, self.info.vs_arg);
        // SAFETY: the device is registered.
        Errno::check(callback.map_or(0, |start| unsafe { start(arg, self.handle, format) }))
    }

    pub fn stop(&self) {
        self.tell(self.info.vs_stopcb);
    }

    pub fn awaits_buffers(&self) -> bool {
        self.info.vs_readycb.is_some()
    }

    pub fn buffer_ready(&self) {
        self.tell(self.info.vs_readycb);
    }

    pub fn is_clocked(&self) -> bool {
        self.info.vs_tickcb.is_some()
    }

    pub fn tick(&self, format: &vid_format) {
        if let Some(tick) = self.info.vs_tickcb {
            // SAFETY: the device is registered.
            unsafe { tick(self.info.vs_arg, self.handle, format) }
        }
    }

    fn tell(&self, callback: vid_stream_cb) {
        if let Some(callback) = callback {
            // SAFETY: the device is registered.
            unsafe { callback(self.info.vs_arg, self.handle) }
        }
    }
}
