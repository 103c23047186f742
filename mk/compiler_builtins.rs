// SPDX-License-Identifier: BSD-2-Clause
//! rustc insists on a crate of this name. The kernel has `memcpy` and its kin, and our modules use
//! no floating point or 128-bit division, so it is empty.

#![feature(compiler_builtins)]
#![compiler_builtins]
#![no_builtins]
#![no_std]
