# SPDX-License-Identifier: BSD-2-Clause
"""Runs the project's BSD makefiles for a guest tree, with that tree's own share/mk."""

import os
from collections.abc import Mapping
from pathlib import Path

from . import cargo, llvm
from .cache import locked
from .host import IS_FREEBSD, ROOT
from .process import find_program, run_quietly
from .tree import Tree

# The few programs of FreeBSD's whose GNU namesakes will not do.
STAND_INS = Path(__file__).with_name("bsd")
# An outer make exports these. Its flags may be GNU's, and its settings are not meant for us.
INHERITED = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "PREFIX", "KMODDIR", "DESTDIR", "WITH_DEBUG")


def run(tree: Tree | None, directory: Path, build: Path, *arguments: str) -> None:
    """Leave the products in `build`. With no tree, only a makefile that includes none works."""
    make = [str(find_program("make" if IS_FREEBSD else "bmake")), *([] if tree else ["-r"])]
    clean = ["env", *(word for name in INHERITED for word in ("-u", name))]
    # As the ports tree does. It also changes how make runs a target's lines.
    make.append(f"-j{os.cpu_count() or 1}")
    with locked(build / "lock"):
        run_quietly([*clean, *make, f"BUILD={build}", *arguments], cwd=directory, env=_env(tree))


def c_toolchain(tree: Tree | None) -> dict[str, str]:
    """By the names of make's variables."""
    compiler = [llvm.tool("clang"), *(tree.clang_flags if tree else ())]
    return {
        "CC": " ".join([*compiler, llvm.use_lld(), "-Qunused-arguments"]),
        "LD": llvm.tool("ld.lld"),
        "NM": llvm.tool("llvm-nm"),
        "OBJCOPY": llvm.tool("llvm-objcopy"),
    }


def _env(tree: Tree | None) -> Mapping[str, str]:
    builder = cargo.for_guest(tree) if tree else cargo.with_library_sources()
    env = {**builder.env, **c_toolchain(tree), "KERNEL_TARGET_DIR": str(ROOT / "target/kernel")}
    if tree:
        env |= {
            "MACHINE": tree.architecture.name,
            "MACHINE_ARCH": tree.architecture.processor,
            "MAKESYSPATH": str(tree.root / "usr/share/mk"),
            "SYSDIR": str(tree.kernel_sources),
            "NO_PREREQUISITES": "yes",
            "__MAKE_CONF": os.devnull,
        }
    if not IS_FREEBSD:
        env |= {
            # FreeBSD's own. Debian's mawk loops for ever in kmod_syms.awk.
            "AWK": str(find_program("original-awk")),
            "NO_XREF": "yes",
            "PATH": os.pathsep.join([str(STAND_INS), *os.get_exec_path()]),
        }
    return env
