// SPDX-License-Identifier: BSD-2-Clause
//! Declares the driver interface to Rust. What `types.h` has comes from videobus-abi.

use std::env;
use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    for header in ["driver.h", "module.h", "types.h"] {
        println!("cargo::rerun-if-changed=../../include/videobus/{header}");
    }
    bindgen::builder()
        .header("../../include/videobus/module.h")
        .clang_arg("-I../../include")
        .clang_arg(format!("--target={}", env::var("HOST")?))
        .use_core()
        .allowlist_file(".*/videobus/(driver|module).h")
        .allowlist_recursively(false)
        .derive_debug(false)
        .derive_default(true)
        .layout_tests(false)
        .generate_comments(false)
        .formatter(bindgen::Formatter::None)
        .generate()?
        .write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("sys.rs"))?;
    Ok(())
}
