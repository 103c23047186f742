# SPDX-License-Identifier: BSD-2-Clause
"""The stages of `make test` and `make soak`."""

import unittest
from typing import Any, cast

from devkit import debian, tree
from devkit.host import IS_FREEBSD, ROOT
from devkit.packaging.tasks import build_modules

from . import fuzz, libtest, lint, stress, suite
from .cards import pci
from .tally import LEFT_TO, NO_TREE, Tally

# For each guest suite, by its card: the filter for the tests that only `make soak` runs.
LONG_TESTS: dict[str | None, str] = {
    None: "200_times",
    **{card.name: "endurance::" for card in pci.CARDS},
    "uvc": "a_hundred_unplugs",
}


def test(tally: Tally) -> None:
    """One stage at a time, for the device models keep real time and need a processor each."""
    debian.install_missing()
    has_guest = tree.find() is not None
    lint.run_all(tally)
    with tally.stage("the Python tests"):
        run_python(tally, unittest.TestLoader().discover(str(ROOT / "tests")))
    with tally.stage("unit and property tests"):
        libtest.run(tally, "cargo test", ["cargo", "test", "--workspace", "--no-fail-fast"], ROOT)
    tally.check("a short run of the fuzzer", fuzz.run_briefly)
    tally.check("the kernel modules", build_modules)
    if not (has_guest or IS_FREEBSD):
        tally.skip("the drivers' C, and the check for undefined symbols", NO_TREE)
    _suite(tally, [])
    for card, long_tests in LONG_TESTS.items():
        if has_guest:
            _suite(tally, [*_in_guest(card), "--skip", long_tests])
        else:
            tally.skip(suite.label(_in_guest(card)), NO_TREE)
        tally.skip(long_tests, f"{LEFT_TO}make soak, in groups")
    if has_guest:
        tally.check("random calls", lambda: stress.run_for(stress.BRIEF_SECONDS, 1))
    else:
        tally.skip("random calls", NO_TREE)


def soak(tally: Tally) -> None:
    debian.install_missing()
    tree.require()
    for card, long_tests in LONG_TESTS.items():
        _suite(tally, [*_in_guest(card), long_tests])
    for pci_card in pci.CARDS:
        _suite(tally, [*_in_guest(pci_card.name), "--memory=5120", "pictures::"])


def _in_guest(card: str | None) -> list[str]:
    return ["--vm", *([f"--card={card}"] if card else [])]


def _suite(tally: Tally, arguments: list[str]) -> None:
    with tally.stage(suite.label(arguments)):
        suite.run(tally, arguments)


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
