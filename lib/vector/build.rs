// SPDX-License-Identifier: BSD-2-Clause
//! Declares the C row kernels to Rust.

use std::env;
use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=videobus_ssse3.h");
    bindgen::builder()
        .header("videobus_ssse3.h")
        .clang_arg(format!("--target={}", env::var("HOST")?))
        .use_core()
        .allowlist_item("(vbv|VBV)_.*")
        .layout_tests(false)
        .generate_comments(false)
        .formatter(bindgen::Formatter::None)
        .generate()?
        .write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("sys.rs"))?;
    Ok(())
}
