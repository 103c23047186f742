# SPDX-License-Identifier: BSD-2-Clause
"""Builds the programs and modules that the black-box suite finds in its working directory."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from devkit import cargo
from devkit.host import ROOT
from devkit.kmod import product
from devkit.kmod.build import Module, build
from devkit.packaging.contents import SONAME
from devkit.tree import Tree

from .compiler import OUR_HEADERS, V4L2_HEADERS, compile_c

BLACKBOX = ROOT / "tests/blackbox"
COMPAT32 = ROOT / "tests/compat32"
EXAMPLES = ROOT / "examples"
FIXTURES = ROOT / "tests/drivers"
LIBRARY = ROOT / "tests/library"


def provide(test_arguments: Sequence[str], tree: Tree | None, directory: Path) -> None:
    """Only what the selected tests need: for a guest if there is a tree, or else for this host."""
    programs = []
    if _selects(test_arguments, "library.rs"):
        programs.append(LIBRARY / "client.c")
        shared = [OUR_HEADERS, "-shared", "-fPIC"]
        compile_c(tree, directory / "counter.so", *shared, LIBRARY / "counter.c")
    if _selects(test_arguments, "drivers/*.rs"):
        programs += [EXAMPLES / "webcam/webcam.c", FIXTURES / "fixture.c", FIXTURES / "misuse.c"]
        shutil.copy(builder(tree).build("build", "--package=webcam-rs")["webcam-rs"], directory)
        for module in _modules(tree) if tree else ():
            shutil.copy(module, directory)
    if programs:
        install_library(tree, directory)
    for source in programs:
        linking = [f"-L{directory}", f"-l:{SONAME}", "-pthread", "-Wl,-rpath,$ORIGIN"]
        compile_c(tree, directory / source.stem, OUR_HEADERS, source, *linking)
    if tree and _selects(test_arguments, "compat32.rs"):
        _compat32_clients(tree, directory)


def builder(tree: Tree | None) -> cargo.Cargo:
    return cargo.for_guest(tree) if tree else cargo.for_host()


def install_library(tree: Tree | None, directory: Path) -> Path:
    built = builder(tree).build("build", "--package=libvideobus-c")
    return Path(shutil.copy(built["videobus"], directory / SONAME))


def _selects(test_arguments: Sequence[str], sources: str) -> bool:
    """Whether these arguments of the test program could select a test in one of these files."""
    names = [
        "::".join([*source.relative_to(BLACKBOX).with_suffix("").parts, test, side])
        for source in BLACKBOX.glob(sources)
        for test in re.findall(r"fn (\w+)", source.read_text())
        for side in ("kernel", "userland")
    ]
    words = zip(["", *test_arguments], test_arguments, strict=False)
    filters = [word for before, word in words if before != "--skip" and not word.startswith("-")]
    return not filters or any(wanted in name for wanted in filters for name in names)


def _compat32_clients(tree: Tree, directory: Path) -> None:
    # These stand in for the 32-bit libc, which is not part of base.txz.
    runtime = [COMPAT32 / "start.S", COMPAT32 / "string.c"]
    sources = sorted(set(COMPAT32.glob("*.c")) - set(runtime))
    flags = ["-O1", OUR_HEADERS, *V4L2_HEADERS]
    freestanding = ["-m32", "-ffreestanding", "-nostdlib", "-static"]
    compile_c(tree, directory / "client32", *flags, *freestanding, *runtime, *sources)
    compile_c(tree, directory / "client64", *flags, *sources)


def _modules(tree: Tree) -> list[Path]:
    videobus = product.build_for_guest(tree)

    def module(
        name: str,
        source: Path,
        *,
        rust_package: str | None = None,
        exports: Sequence[str] = (),
        needs: Sequence[Path] = (),
        interfaces: Sequence[str] = (),
    ) -> Path:
        described = Module(
            name,
            [source],
            rust_package,
            exports,
            include_directories=[ROOT / "include"],
            dependencies=[videobus, *needs],
            interfaces=interfaces,
        )
        return build(described, tree, videobus.parent / "drivers")

    newbus = ("kern/bus_if.m", "kern/device_if.m")
    fixture = module("fixture", FIXTURES / "fixture.c", exports=["videobus_fixture_bus"])
    return [
        module("webcam", EXAMPLES / "webcam/webcam.c"),
        module("webcam_rs", EXAMPLES / "webcam-rs/module.c", rust_package="webcam-rs"),
        module("stripes", EXAMPLES / "netbsd/stripes.c", interfaces=newbus),
        module("misuse", FIXTURES / "misuse.c"),
        module("guest", FIXTURES / "guest.c", needs=[fixture]),
        fixture,
    ]
