# SPDX-License-Identifier: BSD-2-Clause
"""Finds FreeBSD's kernel headers, in a guest tree or else in PyPI's ziglang."""

from collections.abc import Sequence
from pathlib import Path

from .. import pypi
from ..process import ToolError, run
from ..tree import Tree, absence

# ziglang's headers serve several releases and leave the choice to the compiler. This is 15.0's
# number: a module loads in kernels from its own version to the end of that major release.
ZIGLANG_FREEBSD_VERSION = 1500068


def compiler_flags(tree: Tree | None, objects: Path) -> list[str]:
    """Return the flags that select the headers. Links they need are made in `objects`."""
    if tree is None:
        include = next(pypi.environment("ziglang").glob("lib/*/site-packages/ziglang"))
        include /= "lib/libc/include"
        return [
            f"--target=x86_64-unknown-freebsd{ZIGLANG_FREEBSD_VERSION // 100_000}",
            f"-D__FreeBSD_version={ZIGLANG_FREEBSD_VERSION}",
            f"-isystem{include / 'x86_64-freebsd-none'}",
            f"-isystem{include / 'generic-freebsd'}",
        ]
    sources = tree.kernel_sources
    for name, architecture in (("machine", "amd64"), ("x86", "x86"), ("i386", "i386")):
        (objects / name).unlink(missing_ok=True)
        (objects / name).symlink_to(sources / architecture / "include")
    return [
        f"--target=x86_64-unknown-freebsd{tree.major_version}",
        f"-isystem{objects}",
        f"-isystem{sources}",
        f"-isystem{sources / 'contrib/ck/include'}",
    ]


def generate_interfaces(interfaces: Sequence[str], tree: Tree | None, objects: Path) -> None:
    for interface in interfaces:
        if tree is None:
            raise ToolError(f"{interface} is part of the kernel's sources, and {absence()}")
        sources = tree.kernel_sources
        run(["awk", "-f", sources / "tools/makeobjops.awk", sources / interface, "-h"], cwd=objects)
