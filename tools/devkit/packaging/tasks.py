# SPDX-License-Identifier: BSD-2-Clause
"""Runs the makefiles for the guest tree, or for this FreeBSD host, and delivers what they make."""

import argparse
from pathlib import Path

from .. import bsdmake, kmod, tree
from ..host import BUILD, IS_FREEBSD, ROOT
from ..process import ToolError, run, say, scratch_directory, shout
from . import archive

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
    places = archive.Places(options.prefix or "/usr/local", options.kmoddir or "/boot/modules")
    settings = [f"PREFIX={places.prefix}", f"KMODDIR={places.kmoddir}"]
    settings += ["WITH_DEBUG=yes"] if options.with_debug else []
    if options.task == "all":
        _make("all", *settings)
    elif options.task == "install":
        destdir = Path(options.destdir or "/").resolve()
        if destdir == Path("/") and not IS_FREEBSD:
            raise ToolError("these files are for FreeBSD: set DESTDIR, or use `make package`")
        _make("install", f"DESTDIR={destdir}", *settings)
        say(f"installed under {destdir}")
    else:
        package = Path(options.packages or BUILD, f"{archive.NAME_AND_VERSION}.pkg")
        system = tree.Tree(Path("/")) if IS_FREEBSD else tree.require()
        with scratch_directory() as stage:
            _make("install", f"DESTDIR={stage}", "NO_XREF=yes", *settings)
            try:
                package.parent.mkdir(parents=True, exist_ok=True)
                archive.write(stage, places, system, package)
            except OSError as error:
                raise ToolError(f"cannot write {package}: {error.strerror}") from error
        say(f"{package}: for FreeBSD {system.release}")


def _make(*arguments: str) -> None:
    if IS_FREEBSD:
        run(["make", *arguments], cwd=ROOT, env={"MAKEFLAGS": ""})
    else:
        guest_tree = tree.require()
        bsdmake.run(guest_tree, ROOT, kmod.shipping_directory(guest_tree), *arguments)


def build_modules() -> None:
    if guest_tree := tree.find():
        for module in kmod.build_to_ship(guest_tree):
            say(f"{module.relative_to(ROOT)}: {module.stat().st_size} bytes")
    else:
        kmod.make_every_rust()
        shout(f"Only the modules' Rust was compiled, for {tree.absence()}")
