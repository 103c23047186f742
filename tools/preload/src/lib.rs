// SPDX-License-Identifier: BSD-2-Clause
//! Shows the hosted runtime's nodes to unmodified programs, by standing in for parts of glibc.
//!
//! Its own system calls go through rustix, which makes them directly: they come back neither here
//! nor to `errno`. Variadic functions are defined with fixed arguments, which these targets pass
//! in the same registers.
//!
//! # Safety
//! Each exported function has the contract of the C function that it is named after.

#![cfg(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]

#[macro_use]
mod interpose;

mod control;
mod device;
mod directory;
mod epoll;
mod io;
mod links;
mod node;
mod open;
mod poll;
mod runtime;
mod select;
mod stat;
mod syscall;

type Result<T = ()> = rustix::io::Result<T>;
