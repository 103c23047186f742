# SPDX-License-Identifier: BSD-2-Clause
"""tools/task: what the Makefiles' targets do."""

import argparse
import random
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from . import debian, demo, fuzz, lint, pci_cards, release, stress, tree
from .bench import report as bench
from .host import IS_FREEBSD, ROOT
from .kmod import product, rust
from .kmod.build import read_exports
from .packaging import tasks as packaging
from .process import run, say, shout
from .stages import Stage, run_in_turn

SUITE = ROOT / "tools/suite"
# For each guest suite, by its card: the filter for the tests that only `make soak` runs.
LONG_TESTS: dict[str | None, str] = {
    None: "200_times",
    **{card.name: "endurance::" for card in pci_cards.CARDS},
    "uvc": "a_hundred_unplugs",
}


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="tools/task")
    tasks = parser.add_subparsers(dest="task", required=True, metavar="TASK")

    def task(
        name: str, summary: str, action: Callable[[argparse.Namespace], object]
    ) -> argparse.ArgumentParser:
        subparser = tasks.add_parser(name, help=summary)
        subparser.set_defaults(action=action)
        return subparser

    task("kmod", "build and check the kernel modules, in build/", lambda _: _kmod())
    task("deps", "install missing Debian packages", lambda _: debian.install_missing())
    task("lint", "run every linter", lambda _: lint.run_all())
    task("test", "run every linter, and every test but the longest", lambda _: _test())
    task("soak", "run the endurance tests in FreeBSD", lambda _: _soak())
    strain = task("stress", "make random calls in FreeBSD", _stress)
    strain.add_argument("--minutes", type=float, default=stress.DEFAULT_MINUTES)
    strain.add_argument("--seed", type=int, default=random.getrandbits(32))
    timing = task("bench", "run the benchmarks", lambda given: bench.show(given.rounds))
    timing.add_argument("--rounds", type=int, default=bench.DEFAULT_ROUNDS)
    search = task("fuzz", "fuzz each target", lambda given: fuzz.run(given.targets, given.minutes))
    search.add_argument("--targets", default="")
    search.add_argument("--minutes", type=float, default=fuzz.DEFAULT_MINUTES)
    task("fuzz-briefly", "fuzz as `make test` does", lambda _: fuzz.run_briefly())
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


def _kmod() -> list[Path]:
    if IS_FREEBSD:
        modules = [product.build_natively(), *map(product.build_natively, product.DRIVERS)]
    else:
        guest_tree = tree.find()
        modules = product.build_to_ship(guest_tree)
        if guest_tree is None:
            shout("SKIPPED: the check for undefined symbols, which needs a guest tree's kernel")
            shout("SKIPPED: the drivers, which need a guest tree's kernel sources")
    for module in modules:
        say(f"{module.relative_to(ROOT)}: {module.stat().st_size} bytes, checks passed")
    return modules


def _guest(options: argparse.Namespace) -> None:
    release.install(options.release, options.mirror or release.OFFICIAL_MIRROR, tree.location())


def _stress(options: argparse.Namespace) -> None:
    stress.run_for(round(60 * options.minutes), options.seed)


def _rust_object(options: argparse.Namespace) -> None:
    archive = rust.build_archive(options.package)
    rust.extract_reached(archive, options.c_objects, read_exports(options.exports), options.output)


def _command(*words: str | Path) -> Stage:
    return lambda: run(words, cwd=ROOT, stdout=sys.stdout.fileno())


def _in_guest(card: str | None, *arguments: str) -> Stage:
    return _command(SUITE, "--vm", *([f"--card={card}"] if card else []), *arguments)


def _test() -> None:
    debian.install_missing()
    stages: dict[str, Stage] = {
        "lint": lint.run_all,
        "the tools' tests": _command(sys.executable, "-m", "unittest", "discover", "-vs", "tools"),
        "unit and property tests": _command("cargo", "test", "--workspace"),
        "a short run of the fuzzer": fuzz.run_briefly,
        "the kernel module": _kmod,
        "the black-box suite, hosted": _command(SUITE),
    }
    has_guest = tree.find() is not None
    if has_guest:
        for card, long_tests in LONG_TESTS.items():
            name = f"the {card or 'black-box'} suite, in FreeBSD"
            stages[name] = _in_guest(card, "--skip", long_tests)
        stages["random calls, in FreeBSD"] = lambda: stress.run_for(stress.BRIEF_SECONDS, 1)
    try:
        # One at a time, for the device models keep real time and need a processor each.
        run_in_turn(stages)
    finally:
        if has_guest:
            shout("SKIPPED: the endurance tests, which `make soak` runs")
        else:
            shout(f"SKIPPED: every test that runs in FreeBSD, because\n{tree.absence()}")


def _soak() -> None:
    debian.install_missing()
    tree.require()
    stages = {
        f"{long_tests} of the {card or 'black-box'} suite": _in_guest(card, long_tests)
        for card, long_tests in LONG_TESTS.items()
    }
    for pci in pci_cards.CARDS:
        large = _in_guest(pci.name, "--memory=5120", "pictures::")
        stages[f"the {pci.name} suite's pictures, with 5 GiB"] = large
    run_in_turn(stages)
