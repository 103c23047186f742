// SPDX-License-Identifier: BSD-2-Clause
//! The built-in drivers. Each stands alone: none knows another, or an interface.

pub mod camera;
pub mod testcard;
pub mod userland;
