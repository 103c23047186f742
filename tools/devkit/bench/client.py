# SPDX-License-Identifier: BSD-2-Clause
"""Builds the C client, which is the same for FreeBSD and Linux."""

from pathlib import Path

from .. import llvm
from ..clients.recipe import COMPAT
from ..host import ROOT
from ..process import run
from ..tree import Tree

SOURCES = ROOT / "tests/bench/client"
COMMON = ("main.c", "timing.c", "node.c", "scene.c", "copies.c")


def for_freebsd(tree: Tree, product: Path) -> Path:
    # The tree has no V4L2 header, so it is the host's.
    flags = [*tree.clang_flags, f"-I{ROOT / 'include'}", f"-I{COMPAT}", "-idirafter/usr/include"]
    libraries = ["-lcuse", "-lmemstat", "-pthread"]
    return _compile([*COMMON, "freebsd.c", "lending.c", "cuse.c"], [*flags, *libraries], product)


def for_linux(product: Path) -> Path:
    return _compile([*COMMON, "linux.c"], ["-D_GNU_SOURCE"], product)


def _compile(sources: list[str], flags: list[str], product: Path) -> Path:
    compiler = [llvm.tool("clang"), llvm.use_lld(), "-O2", "-Wall", "-Wextra", "-Werror"]
    run([*compiler, *(SOURCES / name for name in sources), *flags, "-o", product])
    return product
