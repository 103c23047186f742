# SPDX-License-Identifier: BSD-2-Clause
"""Turns a Rust package into one object that holds only what a module reaches."""

from collections.abc import Collection, Sequence
from pathlib import Path

from .. import cargo, llvm
from ..host import ROOT
from ..process import run
from .checks import KERNEL_MEMORY_FUNCTIONS
from .elf import Elf


def build_archive(
    package: str, workspace: Path = ROOT, sanitizer_flags: Sequence[str] = ()
) -> Path:
    arguments = [f"--package={package}", "--lib", "--crate-type=staticlib"]
    builder = cargo.for_kernel(workspace, sanitizer_flags)
    return builder.build("rustc", *arguments)[package.replace("-", "_")]


def extract_reached(
    archive: Path, c_objects: Sequence[Path], exports: Collection[str], output: Path
) -> None:
    # Once compiler_builtins' versions are local, callers get the kernel's.
    trimmed = output.with_suffix(".a")
    hidden = [f"--localize-symbol={name}" for name in KERNEL_MEMORY_FUNCTIONS]
    run([llvm.tool("llvm-objcopy"), "--strip-debug", *hidden, archive, trimmed])
    roots = sorted({*exports, *(name for path in c_objects for name in Elf(path).undefined())})
    link = [llvm.tool("ld.lld"), "-m", "elf_x86_64_fbsd", "--relocatable", "--gc-sections"]
    run([*link, *(f"--undefined={name}" for name in roots), "-o", output, trimmed])
    # Code that was collected leaves its imports behind, and the kernel would look each one up.
    elf = Elf(output)
    unused = elf.undefined() - {relocation.symbol.name for relocation in elf.relocations()}
    run([llvm.tool("llvm-objcopy"), *(f"--strip-symbol={name}" for name in unused), output])
    trimmed.unlink()
