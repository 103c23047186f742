# SPDX-License-Identifier: BSD-2-Clause
"""Builds what is shipped, for this FreeBSD host or for the guest tree, and delivers it."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from .. import cargo, tree
from ..host import BUILD, IS_FREEBSD, ROOT
from ..kmod import product, rust
from ..process import ToolError, run, say, shout
from . import archive, contents, install
from .contents import USUAL_KMODDIR, USUAL_PREFIX, Binaries, Item, Places

TASKS = {
    "all": "build everything that is installed",
    "install": "install it",
    "package": "make a package of it for pkg(8)",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Each stands for the make variable of its name, so an empty one is as good as absent."""
    for name in ("prefix", "kmoddir", "destdir", "packages", "with-debug"):
        parser.add_argument(f"--{name}", default="")


def perform(options: argparse.Namespace) -> None:
    places = Places(Path(options.prefix or USUAL_PREFIX), Path(options.kmoddir or USUAL_KMODDIR))
    destdir = Path(options.destdir or "/").resolve()
    is_live = options.task == "install" and destdir == Path("/")
    if is_live and not IS_FREEBSD:
        raise ToolError("these files are for FreeBSD: set DESTDIR, or use `make package`")
    system = tree.Tree(Path("/")) if IS_FREEBSD else tree.require()
    items = _build(system, build_modules(), places, bool(options.with_debug))
    if options.task == "install":
        install.install(items, destdir)
        if is_live:
            run(["kldxref", places.kmoddir])
        say(f"installed {len(items)} files under {destdir}")
    elif options.task == "package":
        package = Path(options.packages or BUILD, f"{contents.NAME}-{contents.version()}.pkg")
        try:
            package.parent.mkdir(parents=True, exist_ok=True)
            archive.write(items, places, system, package)
        except OSError as error:
            raise ToolError(f"cannot write {package}: {error.strerror}") from error
        say(f"{package}: {len(items)} files for FreeBSD {system.major_version}")


def build_modules() -> list[Path]:
    if IS_FREEBSD:
        modules = [product.build_natively(), *map(product.build_natively, product.DRIVERS)]
    else:
        guest_tree = tree.find()
        modules = product.build_to_ship(guest_tree)
        if guest_tree is None:
            for name in product.DRIVERS:
                rust.build_archive(f"videobus-{name}")
            shout("SKIPPED: the drivers' C and the check for undefined symbols, for want of a tree")
    for module in modules:
        say(f"{module.relative_to(ROOT)}: {module.stat().st_size} bytes, checks passed")
    return modules


def _build(
    system: tree.Tree, modules: Sequence[Path], places: Places, with_debug: bool
) -> list[Item]:
    # The library compiles PREFIX in, and cargo rebuilds it even if that merely spells the default.
    os.environ.pop("PREFIX", None)
    if places.prefix != USUAL_PREFIX:
        os.environ["PREFIX"] = str(places.prefix)
    builder = cargo.for_host() if IS_FREEBSD else cargo.for_guest(system)
    profile = f"--profile={'dev' if with_debug else 'release'}"
    library = builder.build("build", profile, "--package=libvideobus-c")["videobus"]
    tool = builder.build("build", profile, "--package=videobusctl")["videobusctl"]
    return contents.gather(Binaries(modules, library, tool), places)
