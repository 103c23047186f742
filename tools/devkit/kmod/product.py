# SPDX-License-Identifier: BSD-2-Clause
"""The modules this project ships."""

import shutil
from collections.abc import Callable
from pathlib import Path

from ..cache import locked
from ..host import BUILD, ROOT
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
        # <sys/vnode.h> includes these, but the shim calls no vnode operation.
        option_headers=["vnode_if.h", "vnode_if_newproto.h", "vnode_if_typedef.h"],
    )


def pci_driver(name: str) -> Callable[[Path], Module]:
    shared = ROOT / "lib/pci"
    return lambda core: Module(
        name=name,
        c_sources=[ROOT / name / f"{name}_pci.c", shared / "videobus_pci.c"],
        rust_package=f"videobus-{name}",
        include_directories=[shared, ROOT / "include"],
        dependencies=[core],
        interfaces=["kern/bus_if.m", "kern/device_if.m", "dev/pci/pci_if.m"],
        # The kernel's own DEFINE_CLASS macros leave members out.
        cflags=["-Wno-missing-field-initializers"],
    )


def uvc(core: Path) -> Module:
    return Module(
        name="uvc",
        c_sources=sorted((ROOT / "uvc").glob("*.c")),
        rust_package="videobus-uvc",
        include_directories=[ROOT / "include"],
        dependencies=[core],
        interfaces=["kern/bus_if.m", "kern/device_if.m"],
        option_headers=["opt_usb.h"],
    )


# Each is in the directory of its name, and is described given videobus.ko.
DRIVERS = {"bktr": pci_driver("bktr"), "meteor": pci_driver("meteor"), "uvc": uvc}


def build_driver(name: str, tree: Tree) -> Path:
    core = build_for_guest(tree)
    return build(DRIVERS[name](core), tree, core.parent)


def build_for_guest(tree: Tree) -> Path:
    return build(videobus(), tree, BUILD / f"guest{tree.module_suffix}")


def build_to_ship(tree: Tree | None) -> list[Path]:
    """Cross-build videobus.ko, and with a tree the drivers, for every kernel of its release."""
    core = build(videobus(), tree, for_any_kernel=True)
    drivers = [describe(core) for describe in DRIVERS.values()] if tree else []
    return [core, *(build(driver, tree, for_any_kernel=True) for driver in drivers)]


def build_natively(driver: str | None = None) -> Path:
    """Build videobus.ko, or after it a driver, for this FreeBSD host with bsd.kmod.mk."""
    core = BUILD / "videobus.ko"
    module = DRIVERS[driver](core) if driver else videobus()
    objects = BUILD / f"{module.name}.native"
    product = BUILD / f"{module.name}.ko"
    with locked(objects / "lock"):
        product.unlink(missing_ok=True)
        # GNU make's flags mean something else to BSD make.
        run(
            ["make", "-C", ROOT / driver if driver else SHIM],
            env={"MAKEOBJDIR": str(objects), "MAKEFLAGS": ""},
        )
        checks.verify(
            objects / product.name, module.exports, [RUNNING_KERNEL, *module.dependencies]
        )
        shutil.copy(objects / product.name, product)
    return product
