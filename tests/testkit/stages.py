# SPDX-License-Identifier: BSD-2-Clause
"""The stages of `make check`, `make test` and `make soak`."""

import unittest
from collections.abc import Callable
from typing import Any, cast

from devkit import debian, pypi, tree
from devkit.architecture import AMD64
from devkit.host import ROOT
from devkit.process import ToolError, say

from . import fuzz, lanes, libtest, lint, stress, suite
from .cards import pci
from .kmod import products
from .lanes import Lane, Stage
from .tally import LEFT_TO, NO_TREE, ON_AMD64, Tally

CASES = sorted(path.stem for path in (ROOT / "tests/testkit/cases").glob("test_*.py"))
# These boot guests, longest first.
GUEST_CASES = (
    *("test_packaging", "test_bttv", "test_linux_programs", "test_vm", "test_bench"),
    *("test_uvc_camera", "test_bhyve"),
)
LONG_CASE = "soak_linux_chromium"
# For each guest suite, by its card: the filter for the tests that only `make soak` runs.
LONG_TESTS: dict[str | None, str] = {
    "uvc": "a_hundred_unplugs",
    None: "200_times",
    **{card.name: "endurance::" for card in pci.CARDS},
}


def check(tally: Tally) -> None:
    debian.install_missing()
    lanes.run(tally, [Lane(_everyday(), width=2)])


def test(tally: Tally) -> None:
    debian.install_missing()
    for long_tests in [*LONG_TESTS.values(), LONG_CASE]:
        tally.skip(long_tests, f"{LEFT_TO}make soak, in groups")
    suites = [_guest_suite(card, "--skip", long) for card, long in LONG_TESTS.items()]
    with_tree = [
        *suites,
        _single("random calls", lambda: stress.run_for(stress.BRIEF_SECONDS, 1)),
        _single("the modules' checks", lambda: products.check_modules(tree.require())),
        _single("clippy for FreeBSD", lambda: lint.clippy_for_freebsd(tree.require())),
    ]
    if not tree.find():
        for stage in with_tree:
            tally.skip(stage.name, NO_TREE)
        with_tree = []
    on_host = [
        *_everyday(),
        *(_python(name) for name in CASES if name not in GUEST_CASES),
        _single("a short run of the fuzzer", fuzz.run_briefly),
        _single("clippy for Linux on arm64", lint.clippy_for_arm64_linux),
    ]
    # Guests and their device models keep real time, so compilers must not delay them.
    in_guests = Lane([*with_tree, *map(_python, GUEST_CASES)], width=2)
    lanes.run(tally, [in_guests, Lane(on_host, width=2, yields=True)])


def soak(tally: Tally) -> None:
    debian.install_missing()
    tree.require()
    stages = [
        *(_guest_suite(card, long_tests) for card, long_tests in LONG_TESTS.items()),
        *(_guest_suite(card.name, "--memory=5120", "pictures::") for card in pci.CARDS),
        _python(LONG_CASE),
    ]
    lanes.run(tally, [Lane(stages, width=2)])


def _everyday() -> list[Stage]:
    return [
        _suite(),
        Stage("unit and property tests", _cargo_test),
        Stage("the linters", lint.run_all),
        _single("the modules' Rust", products.check_rust),
        _single("the shim's C", products.compile_shim),
    ]


def _cargo_test(tally: Tally) -> None:
    command = ["cargo", "test", "--workspace", "--no-fail-fast"]
    try:
        python = pypi.environment("pyvirtualcam") / "bin/python"
        command = ["env", f"VIDEOBUS_PYVIRTUALCAM_PYTHON={python}", *command]
    except ToolError as error:
        say(f"the tests that need pyvirtualcam may be skipped: {error}")
    libtest.run(tally, "cargo test", command, ROOT)


def _guest_suite(card: str | None, *arguments: str) -> Stage:
    stage = _suite("--vm", *([f"--card={card}"] if card else []), *arguments)
    is_pci, guest_tree = any(card == one.name for one in pci.CARDS), tree.find()
    if is_pci and guest_tree and guest_tree.architecture != AMD64:
        return Stage(stage.name, lambda tally: tally.skip(stage.name, ON_AMD64))
    return stage


def _suite(*arguments: str) -> Stage:
    return Stage(suite.label(arguments), lambda tally: suite.run(tally, arguments))


def _single(name: str, action: Callable[[], object]) -> Stage:
    """A stage that counts as one test."""

    def counted(tally: Tally) -> None:
        action()
        tally.passed += 1

    return Stage(name, counted)


def _python(case: str) -> Stage:
    name = f"testkit.cases.{case}"
    return Stage(
        name, lambda tally: run_python(tally, unittest.TestLoader().loadTestsFromName(name))
    )


def run_python(tally: Tally, tests: unittest.TestSuite) -> None:
    class Result(unittest.TextTestResult):
        def addSuccess(self, test: unittest.TestCase) -> None:  # noqa: N802
            super().addSuccess(test)
            tally.passed += 1

    result = unittest.TextTestRunner(verbosity=2, resultclass=cast(Any, Result)).run(tests)
    tally.failed += [case.id() for case, _ in [*result.failures, *result.errors]]
    for case, reason in result.skipped:
        tally.skip(case.id(), reason)
    if not result.testsRun:
        tally.failed.append("no Python test was found")
