// SPDX-License-Identifier: BSD-2-Clause
//! Generates the Rust side of `<videobus/videobus.h>`.

use std::env;
use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../../include/videobus/videobus.h");
    println!("cargo::rerun-if-changed=../../include/videobus/types.h");
    bindgen::builder()
        .header("../../include/videobus/videobus.h")
        .clang_args(["-I../../include", &format!("--target={}", env::var("HOST")?)])
        .allowlist_file(".*/videobus/videobus.h")
        // What <videobus/types.h> declares comes from the core.
        .allowlist_recursively(false)
        .ignore_functions()
        .derive_debug(false)
        .derive_default(true)
        .layout_tests(false)
        .generate_comments(false)
        .generate_cstr(true)
        .formatter(bindgen::Formatter::None)
        .generate()?
        .write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("bindings.rs"))?;
    Ok(())
}
