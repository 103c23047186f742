# SPDX-License-Identifier: BSD-2-Clause
"""Runs cargo for the host, for the kernel and for a FreeBSD guest's user space."""

import functools
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import llvm
from .host import ROOT
from .process import ToolError, output_of, run
from .tree import Tree

KERNEL_RUSTFLAGS = (
    # The target defaults to PIE and to calls through a GOT, which the kernel's linker rejects.
    "-Crelocation-model=static",
    "-Zplt=yes",
    "-Cforce-frame-pointers=yes",
    "-Zemit-stack-sizes",
)


@dataclass(frozen=True)
class Cargo:
    """A toolchain, set up for one target."""

    toolchain: Path | None = None
    options: Sequence[str] = ()
    env: Mapping[str, str] = field(default_factory=dict)
    workspace: Path = ROOT

    def build(self, subcommand: str, *arguments: str) -> dict[str, Path]:
        """Return the programs and C libraries that were built, by target name."""
        program = self.toolchain / "cargo" if self.toolchain else "cargo"
        reporting = ["--quiet", "--message-format=json-render-diagnostics"]
        command = [program, subcommand, *reporting, *self.options, *arguments]
        products = {}
        for line in output_of(command, cwd=self.workspace, env=self.env).splitlines():
            message = json.loads(line)
            if message["reason"] == "compiler-artifact":
                libraries = [name for name in message["filenames"] if name.endswith((".a", ".so"))]
                if product := message["executable"] or next(iter(libraries), None):
                    products[message["target"]["name"]] = Path(product)
        return products

    def clippy(self, *arguments: str) -> None:
        # `cargo clippy` would prefer rustup's clippy to this toolchain's.
        program = self.toolchain / "cargo-clippy" if self.toolchain else "cargo-clippy"
        command = [program, "clippy", *self.options, *arguments, "--", "-D", "warnings"]
        run(command, cwd=self.workspace, env=self.env)


def for_host() -> Cargo:
    return Cargo()


def for_kernel(workspace: Path = ROOT, sanitizer_flags: Sequence[str] = ()) -> Cargo:
    options = ["--profile=kernel", "--target=x86_64-unknown-none", "-Zbuild-std=core,alloc"]
    directory = "kernel-cross-sanitized" if sanitizer_flags else "kernel-cross"
    return _cross(workspace, directory, options, [*KERNEL_RUSTFLAGS, *sanitizer_flags], {})


def for_guest(tree: Tree) -> Cargo:
    options = ["--target=x86_64-unknown-freebsd", "-Zbuild-std"]
    link_arguments = [*tree.clang_flags, llvm.use_lld()]
    rustflags = [
        f"-Clinker={llvm.tool('clang')}",
        "-Cstrip=debuginfo",
        *(f"-Clink-arg={argument}" for argument in link_arguments),
    ]
    env = {
        # An emulated CPU is too slow for unoptimised code; the overflow checks stay.
        "CARGO_PROFILE_DEV_OPT_LEVEL": "1",
        "CARGO_PROFILE_DEV_DEBUG": "false",
        "CARGO_INCREMENTAL": "0",
        "CC_x86_64_unknown_freebsd": str(llvm.tool("clang")),
        "AR_x86_64_unknown_freebsd": str(llvm.tool("llvm-ar")),
        "CFLAGS_x86_64_unknown_freebsd": " ".join(tree.clang_flags),
    }
    return _cross(ROOT, f"guest-cross{tree.suffix}", options, rustflags, env)


def _cross(
    workspace: Path,
    directory: str,
    options: Sequence[str],
    rustflags: Sequence[str],
    env: Mapping[str, str],
) -> Cargo:
    toolchain = _toolchain_with_sources()
    cross_env = {
        **env,
        "CARGO": str(toolchain / "cargo"),
        "RUSTC": str(toolchain / "rustc"),
        # Allows -Zbuild-std on a stable compiler.
        "RUSTC_BOOTSTRAP": "1",
        "CARGO_ENCODED_RUSTFLAGS": "\x1f".join(rustflags),
        # This may be another compiler than the host's, and the two would evict each other's work.
        "CARGO_TARGET_DIR": str(ROOT / "target" / directory),
    }
    return Cargo(toolchain, options, cross_env, workspace)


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
