// SPDX-License-Identifier: BSD-2-Clause
//! A node under `/dev` with its links, and for a stream its counters under `hw.videobus`.

use core::ffi::{CStr, c_int};
use core::ptr;

use videobus::stream::Counters;
use videobus::{Errno, Name, Result};

use crate::{check, matches_header, module, status, sys};

pub struct Node {
    device: *mut sys::cdev,
    counters: Option<*mut sys::vbk_counters>,
}

// SAFETY: any thread may destroy a cdev or a sysctl.
unsafe impl Send for Node {}

impl Node {
    pub fn publish(unit: u32) -> Result<Self> {
        let (name, mut device) = (videobus::node_name(unit).to_array(), ptr::null_mut());
        // SAFETY: a `Text` ends with a NUL, and `device` can take the result.
        check(unsafe { sys::vbk_node_create(unit, name.as_ptr().cast(), &mut device) })?;
        let counters = videobus::is_stream_unit(unit).then(|| {
            // SAFETY: a `Text` ends with a NUL.
            let counters = unsafe { sys::vbk_counters_create(unit, name.as_ptr().cast()) };
            for (index, counter) in Counters::NAMED.iter().enumerate() {
                let (name, text) = (counter.name.as_ptr(), counter.description.as_ptr());
                // SAFETY: `counters` is alive, and the strings are static.
                unsafe { sys::vbk_counter_publish(counters, index, name, text) };
            }
            counters
        });
        Ok(Self { device, counters })
    }
}

impl videobus::platform::Node for Node {
    fn link(&mut self, name: &CStr) -> Result {
        // SAFETY: the cdev is alive, and the name is a C string.
        check(unsafe { sys::vbk_node_link(self.device, name.as_ptr()) })
    }

    fn describe(&mut self, card: &Name, index: u32) {
        // SAFETY: the cdev is alive, and a `Text` ends with a NUL.
        unsafe { sys::vbk_node_list(self.device, card.to_array().as_ptr().cast(), index) }
    }
}

impl Drop for Node {
    /// The sysctls go first, since the name is free for another stream once the cdev has gone.
    fn drop(&mut self) {
        if let Some(counters) = self.counters {
            // SAFETY: they are alive, and the core holds no lock that a handler waits for.
            unsafe { sys::vbk_counters_destroy(counters) }
        }
        // SAFETY: the cdev is alive, and the core never drops a node from within an open.
        unsafe { sys::vbk_node_destroy(self.device) }
    }
}

matches_header!(vbr_counter_get);

/// # Safety
/// `value` is valid for writing.
#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_counter_get(unit: u32, index: usize, value: *mut u64) -> c_int {
    let read = || {
        let counter = Counters::NAMED.get(index).ok_or(Errno::ENOENT)?;
        Ok((counter.read)(&module::system()?.stream(unit)?.counters()))
    };
    // SAFETY: the caller's promise.
    status(read().map(|count| unsafe { value.write(count) }))
}
