# SPDX-License-Identifier: BSD-2-Clause
"""Finds the C toolchain: Debian's versioned LLVM, or the one in FreeBSD's base system."""

from .process import find_program

DEBIAN_VERSION = 19


def tool(name: str) -> str:
    return str(find_program(f"{name}-{DEBIAN_VERSION}", name))


def use_lld() -> str:
    """The clang flag that selects the linker."""
    return f"--ld-path={tool('ld.lld')}"
