// SPDX-License-Identifier: BSD-2-Clause
//! The Rust half of `VIDEOBUS_RUST_MODULE`.

use alloc::sync::Arc;
use core::ffi::c_int;
use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use crate::{Result, fallible, status};

/// Makes a crate a kernel module: `module!(Webcam, Webcam::attach)`.
///
/// Loading calls the function, a `fn() -> Result<Webcam>`, and unloading drops what it returned.
/// The module also needs one C file that says `VIDEOBUS_RUST_MODULE(name);`. A driver that newbus
/// attaches has no use for this.
#[macro_export]
macro_rules! module {
    ($state:ty, $attach:expr) => {
        const _: () = {
            static STATE: $crate::module::Slot<$state> = $crate::module::Slot::empty();

            #[unsafe(no_mangle)]
            extern "C" fn videobus_rust_attach() -> ::core::ffi::c_int {
                STATE.fill($attach)
            }

            #[unsafe(no_mangle)]
            extern "C" fn videobus_rust_detach() {
                STATE.clear()
            }
        };
    };
}

/// Null, or a reference made by `Arc::into_raw`.
pub struct Slot<T>(AtomicPtr<T>, PhantomData<fn() -> T>);

impl<T: Send> Slot<T> {
    pub const fn empty() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    pub fn fill(&self, attach: impl FnOnce() -> Result<T>) -> c_int {
        let state = attach().and_then(fallible::arc);
        status(state.map(|state| self.replace(Arc::into_raw(state).cast_mut())))
    }

    pub fn clear(&self) {
        self.replace(ptr::null_mut());
    }

    fn replace(&self, state: *mut T) {
        // It hands the new state over, and takes the old one from the thread that made it.
        let old = self.0.swap(state, Ordering::AcqRel);
        if !old.is_null() {
            // SAFETY: the swap made this thread the only owner of the reference.
            drop(unsafe { Arc::from_raw(old) });
        }
    }
}
