// SPDX-License-Identifier: BSD-2-Clause
//! Sets `loom` for this package alone. RUSTFLAGS or a feature would reach the real core too.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(loom)");
    println!("cargo::rustc-cfg=loom");
}
