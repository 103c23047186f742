# SPDX-License-Identifier: BSD-2-Clause
"""Runs cargo for the host and for a FreeBSD guest's user space."""

import functools
import json
import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import llvm
from .cache import cached
from .host import ROOT
from .process import ToolError, output_of, run_quietly, say, scratch_directory
from .tree import Tree

ARM64_LINUX = "aarch64-unknown-linux-gnu"


@dataclass(frozen=True)
class Cargo:
    """A toolchain, set up for one target."""

    options: Sequence[str] = ()
    env: Mapping[str, str] = field(default_factory=dict)

    @property
    def program(self) -> str:
        return self.env.get("CARGO", "cargo")

    def build(self, subcommand: str, *arguments: str) -> dict[str, Path]:
        """Return the programs and C libraries that were built, by target name."""
        reporting = ["--quiet", "--message-format=json-render-diagnostics"]
        command = [self.program, subcommand, *reporting, *self.options, *arguments]
        products = {}
        for line in output_of(command, cwd=ROOT, env=self.env).splitlines():
            message = json.loads(line)
            if message["reason"] == "compiler-artifact":
                libraries = [name for name in message["filenames"] if name.endswith((".a", ".so"))]
                if product := message["executable"] or next(iter(libraries), None):
                    products[message["target"]["name"]] = Path(product)
        return products


def for_host() -> Cargo:
    return Cargo()


def with_library_sources() -> Cargo:
    """Cross builds compile Rust's library, so they may need another toolchain than the host's."""
    toolchain = _toolchain_with_sources()
    return Cargo(env={"CARGO": str(toolchain / "cargo"), "RUSTC": str(toolchain / "rustc")})


def for_guest(tree: Tree) -> Cargo:
    linking = [
        f"-Clinker={llvm.tool('clang')}",
        "-Cstrip=debuginfo",
        *(f"-Clink-arg={argument}" for argument in [*tree.clang_flags, llvm.use_lld()]),
    ]
    return _crossed(tree.architecture.rust_target, linking, f"guest{tree.suffix}")


def for_arm64_linux() -> Cargo:
    linking = ["-Clinker=aarch64-linux-gnu-gcc", "-Cstrip=debuginfo"]
    return _crossed(ARM64_LINUX, linking, "guest")


def _crossed(target: str, linking: Sequence[str], directory: str) -> Cargo:
    rustflags = [f"--sysroot={_guest_sysroot(target)}", *linking]
    env = {
        **with_library_sources().env,
        "CARGO_ENCODED_RUSTFLAGS": "\x1f".join(rustflags),
        # Two compilers would evict each other's work.
        "CARGO_TARGET_DIR": str(ROOT / "target" / directory),
        # An emulated CPU is too slow for unoptimised code; the overflow checks stay.
        "CARGO_PROFILE_DEV_OPT_LEVEL": "1",
        "CARGO_PROFILE_DEV_DEBUG": "false",
        "CARGO_INCREMENTAL": "0",
    }
    return Cargo([f"--target={target}"], env)


@functools.cache
def _guest_sysroot(target: str) -> Path:
    """Rust's standard library for another system, which Debian does not package."""
    env = with_library_sources().env

    def build(sysroot: Path) -> None:
        say(f"compiling Rust's standard library for {target}")
        with scratch_directory() as scratch:
            run_quietly([env["CARGO"], "init", "--lib", "--vcs=none", "--name=empty", scratch])
            options = ["--release", f"--target={target}", "-Zbuild-std=std,panic_abort,test"]
            # RUSTC_BOOTSTRAP allows -Z on a stable compiler.
            unstable = {**env, "RUSTC_BOOTSTRAP": "1", "CARGO_TARGET_DIR": str(scratch)}
            run_quietly([env["CARGO"], "build", *options], cwd=scratch, env=unstable)
            libraries = sysroot / "lib/rustlib" / target / "lib"
            libraries.mkdir(parents=True)
            for pattern in ("lib*-*.rlib", "lib*-*.rmeta"):
                for library in (scratch / target).rglob(pattern):
                    shutil.copy(library, libraries)

    return cached(f"rust-std-{target}", [output_of([env["RUSTC"], "-vV"])], build)


@functools.cache
def _toolchain_with_sources() -> Path:
    for directory in map(Path, os.get_exec_path()):
        if (directory / "rustc").exists() and (directory / "cargo").exists():
            sysroot = Path(output_of([directory / "rustc", "--print=sysroot"]).strip())
            if (sysroot / "lib/rustlib/src/rust/library/core").is_dir():
                return directory
    raise ToolError(
        "no Rust toolchain on the PATH has the standard library's sources.\n"
        "Run `make deps` on Debian, or `rustup component add rust-src`."
    )
