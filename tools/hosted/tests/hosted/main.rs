// SPDX-License-Identifier: BSD-2-Clause
//! Tests of the platform, the runtime and the preload library, and of real Linux clients.

mod browsers;
mod checks;
mod clients;
mod descriptors;
mod names;
mod platform;
mod runtime;
mod support;
mod waiting;
