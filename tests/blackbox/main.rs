// SPDX-License-Identifier: BSD-2-Clause
//! What videobus promises, seen through its device nodes only. `tools/suite` runs these tests
//! hosted, and `tools/suite --vm` in FreeBSD. They share settings, so they run one at a time.

#![forbid(unsafe_code)]

mod buffers;
