// SPDX-License-Identifier: BSD-2-Clause
//! Declares `videobus_pci.h` to Rust.

use std::env;
use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=videobus_pci.h");
    bindgen::builder()
        .header("videobus_pci.h")
        .clang_arg(format!("--target={}", env::var("HOST")?))
        .use_core()
        .allowlist_item("(vbpr?|VBP)_.*")
        .layout_tests(false)
        .formatter(bindgen::Formatter::None)
        .generate()?
        .write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("sys.rs"))?;
    Ok(())
}
