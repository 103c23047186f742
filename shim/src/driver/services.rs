// SPDX-License-Identifier: BSD-2-Clause
//! The clock, and the functions of `module.h`. Their safety rule is to keep to that header.

use alloc::sync::Arc;
use core::ffi::{c_char, c_void};
use core::ptr;

use videobus::fallible;
use videobus_driver::sys::{VID_MUTEX_SLEEPABLE, videobus_mutex};

use crate::{matches_header, sys};

matches_header!(in videobus_driver::sys: safe videobus_now());
matches_header!(
    in videobus_driver::sys:
    videobus_malloc,
    videobus_free,
    videobus_mutex_create,
    videobus_mutex_destroy,
    videobus_mutex_lock,
    videobus_mutex_unlock,
    videobus_log,
    videobus_panic,
);

#[unsafe(no_mangle)]
extern "C" fn videobus_now() -> u64 {
    // SAFETY: it only reads the clock.
    unsafe { sys::vbk_now() }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_malloc(size: usize, alignment: usize) -> *mut c_void {
    // malloc(9) would wait for ever for what cannot be had, and aligns to a page at most.
    // SAFETY: it only reads a variable.
    let is_possible = size as u64 <= unsafe { sys::vbk_physical_memory() } / 4;
    if !(is_possible && alignment.is_power_of_two() && alignment <= sys::VBK_PAGE_SIZE as usize) {
        return ptr::null_mut();
    }
    // SAFETY: the driver may sleep.
    unsafe { sys::vbk_malloc(size, alignment) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_free(address: *mut c_void) {
    // SAFETY: the address is null or from `videobus_malloc`.
    unsafe { sys::vbk_free(address) }
}

/// What a `struct videobus_mutex` is.
#[derive(Clone, Copy)]
enum Mutex {
    Plain(*mut sys::vbk_mutex),
    Sleepable(*mut sys::vbk_sleeplock),
}

impl Mutex {
    /// # Safety
    /// Nobody holds it, or will use it again.
    unsafe fn destroy(self) {
        // SAFETY: the caller says so.
        unsafe {
            match self {
                Self::Plain(mutex) => sys::vbk_mutex_destroy(mutex),
                Self::Sleepable(lock) => sys::vbk_sleeplock_destroy(lock),
            }
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_mutex_create(name: *const c_char, flags: u32) -> *mut videobus_mutex {
    // SAFETY: the name outlives the mutex. One that cannot be handed out is still ours alone.
    unsafe {
        let mutex = match flags {
            _ if name.is_null() => return ptr::null_mut(),
            0 => Mutex::Plain(sys::vbk_mutex_create(name)),
            VID_MUTEX_SLEEPABLE => Mutex::Sleepable(sys::vbk_sleeplock_create(name)),
            _ => return ptr::null_mut(),
        };
        let handle = fallible::arc(mutex).inspect_err(|_| mutex.destroy());
        handle.map_or(ptr::null_mut(), |handle| Arc::into_raw(handle).cast_mut().cast())
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_mutex_destroy(mutex: *mut videobus_mutex) {
    if !mutex.is_null() {
        // SAFETY: this takes over the reference that `videobus_mutex_create` left.
        unsafe { Arc::from_raw(mutex.cast::<Mutex>()).destroy() }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_mutex_lock(mutex: *mut videobus_mutex) {
    // SAFETY: the mutex is alive.
    unsafe {
        match *mutex.cast() {
            Mutex::Plain(mutex) => sys::vbk_mutex_lock(mutex),
            Mutex::Sleepable(lock) => sys::vbk_sleeplock_lock_uninterruptibly(lock),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_mutex_unlock(mutex: *mut videobus_mutex) {
    // SAFETY: the mutex is alive, and this thread holds it.
    unsafe {
        match *mutex.cast() {
            Mutex::Plain(mutex) => sys::vbk_mutex_unlock(mutex),
            Mutex::Sleepable(lock) => sys::vbk_sleeplock_unlock(lock),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_log(line: *const c_char) {
    // SAFETY: the driver passes a C string.
    unsafe { sys::vbk_log(line) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn videobus_panic(file: *const c_char, length: usize, line: u32) -> ! {
    // SAFETY: the pointer and length describe a file's name.
    unsafe { sys::vbk_panic(file, length, line) }
}
