# SPDX-License-Identifier: BSD-2-Clause
"""tools/task: what the Makefiles' targets do."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from . import debian, demo, lint, pci_cards, release, tree
from .host import IS_FREEBSD, ROOT
from .kmod import product, rust
from .kmod.build import build, read_exports
from .packaging import tasks as packaging
from .process import ToolError, run, say, shout


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="tools/task")
    tasks = parser.add_subparsers(dest="task", required=True, metavar="TASK")

    def task(
        name: str, summary: str, action: Callable[[argparse.Namespace], None]
    ) -> argparse.ArgumentParser:
        subparser = tasks.add_parser(name, help=summary)
        subparser.set_defaults(action=action)
        return subparser

    task("kmod", "build and check the kernel modules, in build/", lambda _: _kmod())
    task("deps", "install missing Debian packages", lambda _: debian.install_missing())
    task("lint", "run every linter", lambda _: lint.run_all())
    task("test", "run every linter and test", lambda _: _test())
    show = task("demo", "send a clip through a virtual camera", lambda given: demo.show(given.clip))
    show.add_argument("--clip", default="")
    guest = task("guest", "download and unpack a FreeBSD release", _guest)
    guest.add_argument("release")
    guest.add_argument("--mirror", default="")
    rust_object = task("rust-object", "build a module's Rust half for bsd.kmod.mk", _rust_object)
    rust_object.add_argument("--package", required=True)
    rust_object.add_argument("--exports", required=True, type=Path)
    rust_object.add_argument("--output", required=True, type=Path)
    rust_object.add_argument("c_objects", nargs="+", type=Path)
    for name, summary in packaging.TASKS.items():
        packaging.add_options(task(name, summary, lambda given: packaging.perform(given, _kmod)))
    options = parser.parse_args(arguments)
    options.action(options)
    return 0


def _kmod() -> None:
    if IS_FREEBSD:
        modules = [product.build_natively(), *map(product.build_natively, product.DRIVERS)]
    else:
        guest_tree = tree.find()
        modules = [build(product.videobus(), guest_tree)]
        if guest_tree is None:
            shout("SKIPPED: the check for undefined symbols, which needs a guest tree's kernel")
            shout("SKIPPED: the drivers, which need a guest tree's kernel sources")
        else:
            modules += [product.build_driver(name, guest_tree) for name in product.DRIVERS]
    for module in modules:
        say(f"{module.relative_to(ROOT)}: {module.stat().st_size} bytes, checks passed")


def _guest(options: argparse.Namespace) -> None:
    release.install(options.release, options.mirror or release.OFFICIAL_MIRROR, tree.location())


def _rust_object(options: argparse.Namespace) -> None:
    archive = rust.build_archive(options.package)
    rust.extract_reached(archive, options.c_objects, read_exports(options.exports), options.output)


def _test() -> None:
    debian.install_missing()

    def command(*words: str | Path) -> Callable[[], object]:
        return lambda: run(words, cwd=ROOT, stdout=sys.stdout.fileno())

    suite = ROOT / "tools/suite"
    stages: dict[str, Callable[[], object]] = {
        "lint": lint.run_all,
        "the tools' tests": command(sys.executable, "-m", "unittest", "discover", "-vs", "tools"),
        "unit and property tests": command("cargo", "test", "--workspace"),
        "the kernel module": _kmod,
        "the black-box suite, hosted": command(suite),
    }
    has_guest = tree.find() is not None
    if has_guest:
        stages["the black-box suite, in FreeBSD"] = command(suite, "--vm")
        for card in pci_cards.CARDS:
            card_suite = (suite, "--vm", f"--card={card.name}")
            stages[f"the {card.name} suite, in FreeBSD"] = command(*card_suite)
            large = command(*card_suite, "--memory=5120", "pictures::")
            stages[f"the {card.name} suite's pictures, with 5 GiB"] = large
        stages["the USB camera suite, in FreeBSD"] = command(suite, "--vm", "--card=uvc")
    failed = []
    for name, stage in stages.items():
        say(f"=== {name}")
        try:
            stage()
        except ToolError as error:
            say(str(error))
            failed.append(name)
    if not has_guest:
        shout(f"SKIPPED: every test that runs in FreeBSD, because\n{tree.absence()}")
    if failed:
        raise ToolError(f"FAILED: {'; '.join(failed)}")
    say(f"=== all {len(stages)} stages passed")
