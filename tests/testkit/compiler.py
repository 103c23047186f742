# SPDX-License-Identifier: BSD-2-Clause
"""Compiles the C programs of the tests."""

from pathlib import Path

from devkit import llvm
from devkit.host import ROOT
from devkit.process import run
from devkit.tree import Tree

# Stand-ins for the Linux headers that V4L2 programs expect.
COMPAT = Path(__file__).with_name("clients") / "compat"
OUR_HEADERS = f"-I{ROOT / 'include'}"
# A tree has no linux/videodev2.h, so it is the host's: Linux's, or that of FreeBSD's v4l_compat.
V4L2_HEADERS = (f"-isystem{COMPAT}", "-idirafter/usr/include", "-idirafter/usr/local/include")


def compile_c(tree: Tree | None, product: Path, *arguments: str | Path) -> Path:
    """For a guest if there is a tree, or else for this host."""
    compiler = [llvm.tool("clang"), llvm.use_lld(), *(tree.clang_flags if tree else ())]
    run([*compiler, "-O2", "-Wall", "-Wextra", "-Werror", *arguments, "-o", product])
    return product
