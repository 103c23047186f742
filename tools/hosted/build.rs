// SPDX-License-Identifier: BSD-2-Clause
//! Compiles the row kernels that the module has, so that tests and benchmarks run the same source.

use std::env;
use std::error::Error;
use std::process::Command;

const KERNELS: &str = "../../lib/vector/videobus_ssse3";
/// FreeBSD compiles them with clang.
const COMPILERS: [&str; 3] = ["clang-19", "clang", "cc"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={KERNELS}.c");
    println!("cargo::rerun-if-changed={KERNELS}.h");
    if env::var("CARGO_CFG_TARGET_ARCH")? != "x86_64" {
        return Ok(());
    }
    let out = env::var("OUT_DIR")?;
    let (source, object) = (format!("{KERNELS}.c"), format!("{out}/ssse3.o"));
    let flags = ["-O2", "-mssse3", "-fPIC", "-Wall", "-Wextra", "-Werror", "-c", "-o"];
    let compile = |compiler| Command::new(compiler).args(flags).args([&object, &source]).status();
    let compiled = COMPILERS.into_iter().find_map(|compiler| compile(compiler).ok());
    let archive =
        || Command::new("ar").args(["crs", &format!("{out}/libssse3.a"), &object]).status();
    if !compiled.ok_or("there is no C compiler")?.success() || !archive()?.success() {
        return Err(format!("cannot build {source}").into());
    }
    println!("cargo::rustc-link-search=native={out}");
    println!("cargo::rustc-link-lib=static=ssse3");
    Ok(())
}
