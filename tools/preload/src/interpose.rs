// SPDX-License-Identifier: BSD-2-Clause
//! Defining a C function in front of the one of the same name.

use std::ffi::{c_char, c_void};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use rustix::io::Errno;

use crate::Result;

/// Exports functions that share a body, in which the name after `via` is the function displaced.
/// They are "C-unwind" because pthread_cancel(3) unwinds through them.
macro_rules! interpose {
    ($(
        fn $($name:ident)|+ [$($argument:ident: $type:ty),*] -> $result:ty,
        via $next:ident $body:block
    )*) => {
        $(interpose!(@each [$($name)+] [$($argument: $type),*] $result, $next $body);)*
    };
    (@each [$($name:ident)+] $arguments:tt $result:ty, $next:ident $body:block) => {
        $(interpose!(@one $name $arguments $result, $next $body);)+
    };
    (@one $name:ident [$($argument:ident: $type:ty),*] $result:ty, $next:ident $body:block) => {
        #[unsafe(no_mangle)]
        #[allow(clippy::too_many_arguments, unused_unsafe)]
        pub unsafe extern "C-unwind" fn $name($($argument: $type),*) -> $result {
            static NEXT: $crate::interpose::Next = $crate::interpose::Next::new();
            let $next = |$($argument: $type),*| -> $result {
                let address = NEXT.find(concat!(stringify!($name), "\0"));
                // SAFETY: the displaced function has this signature, and our caller's promises.
                unsafe {
                    let next: unsafe extern "C-unwind" fn($($type),*) -> $result =
                        std::mem::transmute(address);
                    next($($argument),*)
                }
            };
            // SAFETY: the body relies on the contract of the C function, and on nothing else.
            unsafe { $body }
        }
    };
}

/// Looked up at first use, since other libraries' constructors may run before ours. Relaxed:
/// every thread finds the same address, of code that is loaded already.
pub struct Next(AtomicPtr<c_void>);

impl Next {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(std::ptr::null_mut()))
    }

    pub fn find(&self, name_and_nul: &str) -> *mut c_void {
        if self.0.load(Relaxed).is_null() {
            // SAFETY: the name ends with a NUL.
            let found = unsafe { libc::dlsym(libc::RTLD_NEXT, name_and_nul.as_ptr().cast()) };
            assert!(!found.is_null(), "the C library has no {name_and_nul}");
            self.0.store(found, Relaxed);
        }
        self.0.load(Relaxed)
    }
}

/// What a C function returns when it fails.
pub trait Failure {
    const FAILED: Self;
}

impl Failure for i32 {
    const FAILED: Self = -1;
}

impl Failure for i64 {
    const FAILED: Self = -1;
}

impl Failure for isize {
    const FAILED: Self = -1;
}

impl<T> Failure for *mut T {
    const FAILED: Self = std::ptr::null_mut();
}

pub fn set_errno(error: Errno) {
    // SAFETY: every thread has an errno.
    unsafe { *libc::__errno_location() = error.raw_os_error() };
}

/// Reports a result the way C does.
pub fn to_c<T: Failure>(result: Result<T>) -> T {
    result.map_err(set_errno).unwrap_or(T::FAILED)
}

pub fn from_c<T: Failure + PartialEq>(value: T) -> Result<T> {
    if value != T::FAILED {
        return Ok(value);
    }
    Err(Errno::from_io_error(&std::io::Error::last_os_error()).unwrap_or(Errno::IO))
}

pub type Path = *const c_char;
