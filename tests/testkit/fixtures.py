# SPDX-License-Identifier: BSD-2-Clause
"""Builds the programs and modules that the black-box suite finds in its working directory."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from devkit import bsdmake, cargo, kmod
from devkit.architecture import AMD64
from devkit.host import BUILD, ROOT
from devkit.packaging.archive import SONAME
from devkit.tree import Tree

from .kmod import checks

TESTS = ROOT / "tests"
BLACKBOX = TESTS / "blackbox"


def provide(test_arguments: Sequence[str], tree: Tree | None, directory: Path) -> None:
    """Only what the selected tests need: for a guest if there is a tree, or else for this host."""
    arguments = []
    has_drivers = _selects(test_arguments, "drivers/*.rs")
    if has_drivers or _selects(test_arguments, "library.rs"):
        built = builder(tree).build("build", "--package=libvideobus-c", "--package=webcam-rs")
        shutil.copy(built["webcam-rs"], directory)
        arguments += ["programs", f"LIBRARY={built['videobus']}"]
    if tree and has_drivers:
        arguments.append("modules")
    if tree and tree.architecture == AMD64 and _selects(test_arguments, "compat32.rs"):
        arguments.append("compat32")
    if tree and _selects(test_arguments, "linux/*.rs"):
        arguments.append("linux")
        shutil.copy(kmod.build_for_guest(tree, "videobus_linux"), directory)
    if not arguments:
        return
    build = (kmod.guest_directory(tree) if tree else BUILD / "hosted") / "fixtures"
    if tree:
        kmod.make_for_guest(tree, TESTS, build, *arguments)
    else:
        bsdmake.run(None, TESTS, build, *arguments)
    for file in (build / "obj/tests").iterdir():
        if file.is_file():
            shutil.copy(file, directory)
    if tree and has_drivers:
        _check_modules(tree, directory)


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


def _check_modules(tree: Tree, directory: Path) -> None:
    providers = [tree.kernel, kmod.build_for_guest(tree), directory / "fixture.ko"]
    # The other is a product, and is checked with those.
    for module in set(directory.glob("*.ko")) - {directory / "videobus_linux.ko"}:
        checks.verify(module, [], providers, kmod.Debugging.of(tree).kasan)
