// SPDX-License-Identifier: BSD-2-Clause
//! What C holds in place of pointers to the library's objects.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::c_void;
use std::ptr;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libvideobus::{Error, Result};

use crate::library::in_use;

pub type Handle = *mut c_void;
pub const NO_HANDLE: Handle = ptr::null_mut();

/// One count for all kinds, so that a handle of the wrong kind is never found. Relaxed: the
/// numbers need only differ.
static NEXT: AtomicUsize = AtomicUsize::new(1);

/// The table is never borrowed while a module's code runs, which may call the library.
pub struct Handles<T>(RefCell<BTreeMap<Handle, Rc<RefCell<T>>>>);

impl<T> Default for Handles<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<T> Handles<T> {
    pub fn insert(&self, item: T) -> Handle {
        let handle = ptr::without_provenance_mut(NEXT.fetch_add(1, Relaxed));
        self.0.borrow_mut().insert(handle, Rc::new(item.into()));
        handle
    }

    pub fn with<R>(&self, handle: Handle, act: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        let item = self.0.borrow().get(&handle).cloned();
        let item = item.ok_or_else(|| Error::new(libc::EBADF, "the handle is not open"))?;
        act(&mut *item.try_borrow_mut().map_err(|_| in_use())?)
    }

    pub fn remove(&self, handle: Handle) -> Result<T> {
        self.with(handle, |_| Ok(()))?;
        let item = self.0.borrow_mut().remove(&handle);
        item.and_then(Rc::into_inner).map(RefCell::into_inner).ok_or_else(in_use)
    }
}
