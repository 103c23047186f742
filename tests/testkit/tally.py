# SPDX-License-Identifier: BSD-2-Clause
"""Counts what passed, failed and was skipped, in every kind of test."""

import os
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from devkit.process import ToolError, say

# Starts the reason for a test that another run is meant for, and is followed by that run.
LEFT_TO = "left to "
NO_TREE = "there is no FreeBSD tree"
ON_AMD64 = f"{LEFT_TO}a run with an amd64 tree"
ON_ARM64 = f"{LEFT_TO}a run with an arm64 tree"


def is_strict() -> bool:
    return os.environ.get("VIDEOBUS_STRICT") == "1"


def forbids_skip(reason: str) -> bool:
    return is_strict() and not reason.startswith(LEFT_TO)


class Tally:
    def __init__(self) -> None:
        self.passed = 0
        self.failed: list[str] = []
        self.skipped: list[str] = []
        self.left: Counter[str] = Counter()

    def skip(self, name: str, reason: str) -> None:
        if forbids_skip(reason):
            self.failed.append(f"{name}: VIDEOBUS_STRICT=1 allows no skip: {reason}")
        elif reason.startswith(LEFT_TO):
            self.left[reason] += 1
        else:
            self.skipped.append(f"{name}: {reason}")

    def add(self, other: "Tally") -> None:
        self.passed += other.passed
        self.failed += other.failed
        self.skipped += other.skipped
        self.left += other.left

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """A stage that breaks down is one failure, and does not keep the next from running."""
        say(f"=== {name}")
        try:
            yield
        except ToolError as error:
            say(str(error))
            self.failed.append(name)
        except Exception:
            traceback.print_exc()
            self.failed.append(name)

    def check(self, name: str, action: Callable[[], object]) -> None:
        """A stage that is a single test."""
        with self.stage(name):
            action()
            self.passed += 1

    def report(self) -> None:
        lines = [f"{reason}: {number}" for reason, number in self.left.items()]
        lines += [f"SKIPPED {skip}" for skip in self.skipped]
        lines += [f"FAILED {name}" for name in self.failed]
        total = f"{self.passed} passed, {len(self.failed)} failed, {len(self.skipped)} skipped"
        if any(skip.endswith(NO_TREE) for skip in self.skipped):
            total += "; to run those that need FreeBSD, first `make guest RELEASE=15.1`"
        print(*lines, total, sep="\n", flush=True)


def count(run: Callable[[Tally], object]) -> NoReturn:
    tally = Tally()
    run(tally)
    tally.report()
    sys.exit(1 if tally.failed else 0)
