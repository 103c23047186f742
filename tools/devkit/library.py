# SPDX-License-Identifier: BSD-2-Clause
"""Builds libvideobus.so, and the C programs of the black-box suite's module `library`."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from . import cargo, llvm
from .host import ROOT
from .process import run
from .tree import Tree

SONAME = "libvideobus.so.1"
SOURCES = ROOT / "tests/library"


def selects(test_arguments: Sequence[str], names: Sequence[str]) -> bool:
    """Whether these arguments of the test program could select a test with one of these names."""
    words = zip(["", *test_arguments], test_arguments, strict=False)
    filters = [word for before, word in words if before != "--skip" and not word.startswith("-")]
    return not filters or any(wanted in name for wanted in filters for name in names)


def is_tested(test_arguments: Sequence[str]) -> bool:
    tests = re.findall(r"fn (\w+)", (ROOT / "tests/blackbox/library.rs").read_text())
    return selects(test_arguments, [f"library::{test}" for test in tests])


def install(tree: Tree | None, directory: Path) -> Path:
    """Put the library in `directory`: for a guest if there is a tree, or else for this host."""
    builder = cargo.for_guest(tree) if tree else cargo.for_host()
    built = builder.build("build", "--package=libvideobus-c")
    return Path(shutil.copy(built["videobus"], directory / SONAME))


def compile_c(tree: Tree | None, source: Path, product: Path) -> Path:
    """Make a module if `product` ends in .so, or else a program that uses the library beside it."""
    compiler = [llvm.tool("clang"), llvm.use_lld(), *(tree.clang_flags if tree else ())]
    compiler += ["-O2", "-Wall", "-Wextra", "-Werror", f"-I{ROOT / 'include'}"]
    program = [f"-L{product.parent}", f"-l:{SONAME}", "-pthread", "-Wl,-rpath,$ORIGIN"]
    linking = ["-shared", "-fPIC"] if product.suffix == ".so" else program
    run([*compiler, source, *linking, "-o", product])
    return product


def provide(tree: Tree | None, directory: Path) -> list[Path]:
    return [
        install(tree, directory),
        compile_c(tree, SOURCES / "client.c", directory / "client"),
        compile_c(tree, SOURCES / "counter.c", directory / "counter.so"),
    ]
