# SPDX-License-Identifier: BSD-2-Clause
"""Holds the modules that ship to the checks, as far as this machine can build them."""

from collections.abc import Sequence
from pathlib import Path

from devkit import kmod, llvm, pypi
from devkit.host import ROOT
from devkit.process import run, scratch_directory
from devkit.tree import Tree

from . import checks

SHIM = kmod.DIRECTORIES["videobus"]
# ziglang's headers serve several releases, and leave the choice to the compiler.
ZIGLANG_FREEBSD_VERSION = 1500068
# <sys/vnode.h> includes these, but the shim calls no vnode operation.
GENERATED_HEADERS = ("vnode_if.h", "vnode_if_newproto.h", "vnode_if_typedef.h")


def check_modules(tree: Tree) -> None:
    _verify(kmod.build_to_ship(tree), tree, is_sanitized=False)
    for_guest = [kmod.build_for_guest(tree, name) for name in kmod.directories(tree.architecture)]
    _verify(for_guest, tree, is_sanitized=kmod.Debugging.of(tree).kasan)


def _verify(modules: Sequence[Path], tree: Tree, *, is_sanitized: bool) -> None:
    core, *drivers = modules
    checks.verify(core, (SHIM / "videobus.syms").read_text().split(), [tree.kernel], is_sanitized)
    linuxulator = [tree.kernel.with_name(name) for name in ("linux_common.ko", "linux64.ko")]
    for driver in drivers:
        others = linuxulator if driver.stem == "videobus_linux" else []
        checks.verify(driver, [], [tree.kernel, core, *others], is_sanitized)


def check_rust() -> None:
    for half in kmod.make_every_rust():
        checks.verify(half, None, [])


def compile_shim() -> None:
    """PyPI's ziglang has enough of FreeBSD's headers for videobus.ko, but not for the drivers."""
    zig = next(pypi.environment("ziglang").glob("lib/*/site-packages/ziglang"))
    with scratch_directory() as generated:
        for name in GENERATED_HEADERS:
            (generated / name).touch()
        headers = zig / "lib/libc/include"
        systems = [generated, headers / "x86_64-freebsd-none", headers / "generic-freebsd"]
        flags = [
            f"--target=x86_64-unknown-freebsd{ZIGLANG_FREEBSD_VERSION // 100_000}",
            f"-D__FreeBSD_version={ZIGLANG_FREEBSD_VERSION}",
            *("-D_KERNEL", "-DKLD_MODULE", "-D__printf__=__freebsd_kprintf__"),
            *("-nostdinc", "-ffreestanding", "-fsyntax-only", "-Wall", "-Wextra", "-Werror"),
            *(f"-isystem{directory}" for directory in systems),
        ]
        run([llvm.tool("clang"), *flags, f"-I{ROOT / 'include'}", *sorted(SHIM.glob("*.c"))])
