// SPDX-License-Identifier: BSD-2-Clause
//! The clock, and the functions of `module.h`. Their safety rule is to keep to that header.

use std::ffi::{CStr, c_char, c_void};
use std::io::Write;
use std::{fmt, ptr};

use videobus_driver::abi::time::SECOND;
use videobus_driver::matches_header;
use videobus_driver::sys::{self, VID_MUTEX_SLEEPABLE, videobus_mutex};

matches_header!(safe videobus_now(), videobus_malloc(_, _), videobus_mutex_create(_, _));
matches_header!(videobus_free, videobus_log, videobus_panic);
matches_header!(videobus_mutex_destroy, videobus_mutex_lock, videobus_mutex_unlock);

/// Unlike `eprintln!`, it survives a closed descriptor, and writes the line in one piece.
pub fn say(line: fmt::Arguments<'_>) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

#[unsafe(no_mangle)]
pub extern "C" fn videobus_now() -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` can take the result.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    time.tv_sec as u64 * SECOND + time.tv_nsec as u64
}

#[unsafe(no_mangle)]
pub extern "C" fn videobus_malloc(size: usize, alignment: usize) -> *mut c_void {
    let mut address = ptr::null_mut();
    // SAFETY: `address` can take the result.
    let mut allocate = |alignment| unsafe { libc::posix_memalign(&mut address, alignment, size) };
    let succeeded = alignment.is_power_of_two() && allocate(alignment.max(size_of::<usize>())) == 0;
    if succeeded { address } else { ptr::null_mut() }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn videobus_free(address: *mut c_void) {
    // SAFETY: the address is null or from `videobus_malloc`.
    unsafe { libc::free(address) }
}

#[unsafe(no_mangle)]
pub extern "C" fn videobus_mutex_create(name: *const c_char, flags: u32) -> *mut videobus_mutex {
    if name.is_null() || flags & !VID_MUTEX_SLEEPABLE != 0 {
        return ptr::null_mut();
    }
    Box::into_raw(Box::new(libc::PTHREAD_MUTEX_INITIALIZER)).cast()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn videobus_mutex_destroy(mutex: *mut videobus_mutex) {
    if !mutex.is_null() {
        // SAFETY: it is from `videobus_mutex_create`, and nobody holds it.
        unsafe { libc::pthread_mutex_destroy(&mut *Box::from_raw(mutex.cast())) };
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn videobus_mutex_lock(mutex: *mut videobus_mutex) {
    // SAFETY: the mutex is alive.
    if unsafe { libc::pthread_mutex_lock(mutex.cast()) } != 0 {
        say(format_args!("videobus: a thread has locked a mutex twice"));
        std::process::abort();
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn videobus_mutex_unlock(mutex: *mut videobus_mutex) {
    // SAFETY: the mutex is alive, and this thread holds it.
    unsafe { libc::pthread_mutex_unlock(mutex.cast()) };
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn videobus_log(line: *const c_char) {
    // SAFETY: the driver passes a C string.
    say(format_args!("videobus: {}", unsafe { CStr::from_ptr(line) }.to_string_lossy()));
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn videobus_panic(file: *const c_char, length: usize, line: u32) -> ! {
    // SAFETY: the pointer and length describe a file's name.
    let file = unsafe { std::slice::from_raw_parts(file.cast(), length) };
    say(format_args!("videobus: panic at {}:{line}", String::from_utf8_lossy(file)));
    std::process::abort()
}
