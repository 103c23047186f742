# SPDX-License-Identifier: BSD-2-Clause
"""Builds the example drivers, and those of the black-box suite's module `drivers`."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from . import cargo, library
from .host import ROOT
from .kmod import product
from .kmod.build import Module, build
from .tree import Tree

EXAMPLES = ROOT / "examples"
FIXTURES = ROOT / "tests/drivers"
TESTS = ROOT / "tests/blackbox/drivers"
PORTABLE_SOURCES = (EXAMPLES / "webcam/webcam.c", FIXTURES / "fixture.c", FIXTURES / "misuse.c")


def are_tested(test_arguments: Sequence[str]) -> bool:
    names = [
        f"drivers::{source.stem}::{test}::{side}"
        for source in TESTS.glob("*.rs")
        for test in re.findall(r"fn (\w+)", source.read_text())
        for side in ("kernel", "userland")
    ]
    return library.selects(test_arguments, names)


def provide(tree: Tree | None, directory: Path) -> list[Path]:
    """Put the drivers in `directory`: for a guest if there is a tree, or else for this host."""
    files = _programs(tree, directory)
    if tree:
        files += [Path(shutil.copy(module, directory)) for module in _modules(tree)]
    return files


def _programs(tree: Tree | None, directory: Path) -> list[Path]:
    builder = cargo.for_guest(tree) if tree else cargo.for_host()
    return [
        library.install(tree, directory),
        Path(shutil.copy(builder.build("build", "--package=webcam-rs")["webcam-rs"], directory)),
        *(library.compile_c(tree, source, directory / source.stem) for source in PORTABLE_SOURCES),
    ]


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
