// SPDX-License-Identifier: BSD-2-Clause
//! Declares the C half of the module to Rust.

use std::env;
use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=uvc_shim.h");
    bindgen::builder()
        .header("uvc_shim.h")
        .clang_arg(format!("--target={}", env::var("HOST")?))
        .use_core()
        .allowlist_item("uvc_.*")
        .layout_tests(false)
        .formatter(bindgen::Formatter::None)
        .generate()?
        .write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("sys.rs"))?;
    Ok(())
}
