// SPDX-License-Identifier: BSD-2-Clause
//! What programs call. Each interface stands alone: none knows another, or a driver.

pub mod classic;
pub mod control;
pub mod v4l2;
