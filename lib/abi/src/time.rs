// SPDX-License-Identifier: BSD-2-Clause
//! Time as frames are stamped with it.

/// Nanoseconds on the monotonic clock, or a span of them.
pub type Nanos = u64;

pub const MILLISECOND: Nanos = 1_000_000;
pub const SECOND: Nanos = 1000 * MILLISECOND;
