# SPDX-License-Identifier: BSD-2-Clause
"""Builds the program of the black-box suite's module `compat32`, for i386 and for amd64."""

import re
from collections.abc import Sequence
from pathlib import Path

from . import library, llvm
from .clients.recipe import COMPAT
from .host import ROOT
from .process import run
from .tree import Tree

SOURCES = ROOT / "tests/compat32"
# These stand in for the 32-bit libc, which is not part of base.txz.
RUNTIME = (SOURCES / "start.S", SOURCES / "string.c")
# Where Linux and FreeBSD's v4l_compat keep linux/videodev2.h.
V4L2_DIRECTORIES = ("/usr/include", "/usr/local/include")


def is_tested(test_arguments: Sequence[str]) -> bool:
    tests = re.findall(r"fn (\w+)", (ROOT / "tests/blackbox/compat32.rs").read_text())
    return library.selects(test_arguments, [f"compat32::{test}" for test in tests])


def provide(tree: Tree, directory: Path) -> list[Path]:
    compiler = [llvm.tool("clang"), llvm.use_lld(), *tree.clang_flags]
    compiler += ["-O1", "-Wall", "-Wextra", "-Werror", f"-I{ROOT / 'include'}", f"-isystem{COMPAT}"]
    compiler += [f"-idirafter{headers}" for headers in V4L2_DIRECTORIES]
    sources = sorted(set(SOURCES.glob("*.c")) - set(RUNTIME))
    narrow, wide = directory / "client32", directory / "client64"
    freestanding = ["-m32", "-ffreestanding", "-nostdlib", "-static"]
    run([*compiler, *freestanding, *RUNTIME, *sources, "-o", narrow])
    run([*compiler, *sources, "-o", wide])
    return [narrow, wide]
