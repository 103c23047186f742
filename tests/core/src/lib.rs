// SPDX-License-Identifier: BSD-2-Clause
//! What the tests, the fuzzer and the benchmark need to call the core within one process.
//!
//! A program has one global allocator, and each platform needs its own. So this library neither
//! installs one nor links the hosted platform, which does.

#[cfg(any(test, feature = "libfuzzer"))]
pub mod fuzz;
pub mod interleave;
pub mod rig;
pub mod sim;

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: sim::heap::Metered = sim::heap::Metered;
