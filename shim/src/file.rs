// SPDX-License-Identifier: BSD-2-Clause
//! The file operations.
//!
//! # Safety
//! Every `file` comes from `vbr_open` and has not been closed, and every other pointer is valid
//! for the access that `videobus_shim.h` implies.

use alloc::sync::Arc;
use core::ffi::{c_int, c_void};
use core::slice;

use static_assertions::const_assert_eq;
use videobus::{Call, Readiness, Span, abi, fallible};

use crate::kernel::{CurrentThread, Kernel};
use crate::sys::{self, vbr_file};
use crate::{matches_header, module, status};

type File = videobus::File<Kernel>;

const_assert_eq!(Readiness::READABLE.bits(), sys::VBR_READABLE);
const_assert_eq!(Readiness::WRITABLE.bits(), sys::VBR_WRITABLE);
const_assert_eq!(Readiness::EVENT.bits(), sys::VBR_EVENT);
const_assert_eq!(Readiness::ERROR.bits(), sys::VBR_ERROR);
const_assert_eq!(Readiness::GONE.bits(), sys::VBR_GONE);
// A `Span` is a `struct iovec` where pointers have 64 bits.
const_assert_eq!(size_of::<*mut c_void>(), size_of::<u64>());

matches_header!(vbr_open, vbr_close, vbr_ioctl, vbr_transfer, vbr_map);
matches_header!(vbr_prepare_to_poll, vbr_readiness, vbr_notifier, vbr_can_signal, vbr_revoke);
matches_header!(safe vbr_copies_out_on_error(_));

/// # Safety
/// The file stays open while the result is in use.
unsafe fn open_file<'a>(file: *const vbr_file) -> &'a File {
    // SAFETY: `vbr_open` made the pointer from a `File`.
    unsafe { &*file.cast() }
}

fn call(nonblocking: bool) -> Call<'static, Kernel> {
    Call { caller: &CurrentThread, nonblocking }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_open(unit: u32, writable: bool, result: *mut *mut vbr_file) -> c_int {
    let opened = module::system().and_then(|system| match unit {
        sys::VBK_CONTROL => File::open_control(&system, &CurrentThread, writable),
        _ => File::open_node(&system, &CurrentThread, unit, writable),
    });
    status(opened.and_then(fallible::arc).map(|file| {
        // SAFETY: `result` is valid for writing.
        unsafe { result.write(Arc::into_raw(file).cast_mut().cast()) }
    }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_close(file: *mut vbr_file) {
    // SAFETY: this is the file's last use, and takes over the reference that `vbr_open` left.
    drop(unsafe { Arc::from_raw(file.cast::<File>()) });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_revoke(file: *const vbr_file) {
    // SAFETY: a close waits for this call.
    unsafe { open_file(file) }.revoke();
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_ioctl(
    file: *const vbr_file,
    nonblocking: bool,
    command: u32,
    data: *mut c_void,
    size: usize,
) -> c_int {
    let argument = match size {
        0 => &mut [],
        // SAFETY: `data` is this call's own initialised copy of `size` bytes.
        _ => unsafe { slice::from_raw_parts_mut(data.cast(), size) },
    };
    // SAFETY: the system call holds the file.
    status(unsafe { open_file(file) }.ioctl(&call(nonblocking), command, argument))
}

#[unsafe(no_mangle)]
extern "C" fn vbr_copies_out_on_error(command: u32) -> bool {
    abi::ioctl::copies_out_on_error(command)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_transfer(
    file: *const vbr_file,
    nonblocking: bool,
    writing: bool,
    vector: *const sys::iovec,
    count: usize,
    done: *mut usize,
) -> c_int {
    let spans: &[Span] = match count {
        0 => &[],
        // SAFETY: the vector is this call's own copy.
        _ => unsafe { slice::from_raw_parts(vector.cast(), count) },
    };
    // SAFETY: the system call holds the file.
    let (file, call) = (unsafe { open_file(file) }, call(nonblocking));
    let moved = if writing { file.write(&call, spans) } else { file.read(&call, spans) };
    // SAFETY: `done` is valid for writing.
    status(moved.map(|size| unsafe { done.write(size) }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_map(
    file: *const vbr_file,
    offset: u64,
    size: usize,
    object: *mut *mut sys::vm_object,
) -> c_int {
    // SAFETY: the system call holds the file.
    let buffer = unsafe { open_file(file) }.map(offset, size);
    // SAFETY: `object` is valid for writing.
    status(buffer.map(|buffer| unsafe { object.write(buffer.memory().reference()) }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_prepare_to_poll(file: *const vbr_file, wanted: u32) {
    // SAFETY: the system call holds the file.
    unsafe { open_file(file) }
        .prepare_to_poll(&CurrentThread, Readiness::from_bits_truncate(wanted));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_readiness(file: *const vbr_file, wanted: u32) -> u32 {
    // SAFETY: the system call or the knote holds the file.
    unsafe { open_file(file) }.readiness(Readiness::from_bits_truncate(wanted)).bits()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_notifier(file: *const vbr_file) -> *mut sys::vbk_notifier {
    // SAFETY: the system call or the knote holds the file.
    unsafe { open_file(file) }.notifier().0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_can_signal(file: *const vbr_file) -> bool {
    // SAFETY: the system call holds the file.
    unsafe { open_file(file) }.can_signal()
}
