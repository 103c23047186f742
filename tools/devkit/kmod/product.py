# SPDX-License-Identifier: BSD-2-Clause
"""The modules this project ships."""

import shutil
from pathlib import Path

from ..cache import locked
from ..host import BUILD, IS_FREEBSD, ROOT
from ..process import run
from ..tree import Tree
from . import checks
from .build import Module, build, read_exports

SHIM = ROOT / "shim"
RUNNING_KERNEL = Path("/boot/kernel/kernel")


def videobus() -> Module:
    return Module(
        name="videobus",
        c_sources=sorted(SHIM.glob("*.c")),
        rust_package="videobus-shim",
        exports=read_exports(SHIM / "videobus.syms"),
        include_directories=[SHIM, ROOT / "include"],
    )


def build_for_guest(tree: Tree) -> Path:
    # On FreeBSD, build/videobus.ko is the host's own, which may be another release.
    is_apart = IS_FREEBSD or tree.suffix
    return build(videobus(), tree, BUILD / f"guest{tree.suffix}" if is_apart else BUILD)


def build_natively() -> Path:
    """Build for this FreeBSD host with bsd.kmod.mk."""
    objects = BUILD / "videobus.native"
    product = BUILD / "videobus.ko"
    with locked(objects / "lock"):
        product.unlink(missing_ok=True)
        # GNU make's flags mean something else to BSD make.
        run(["make", "-C", SHIM], env={"MAKEOBJDIR": str(objects), "MAKEFLAGS": ""})
        checks.verify(objects / product.name, videobus().exports, [RUNNING_KERNEL])
        shutil.copy(objects / product.name, product)
    return product
