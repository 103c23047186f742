// SPDX-License-Identifier: BSD-2-Clause
//! Raise the number in the soname whenever a program built for the old one would break.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libvideobus.so.1");
}
