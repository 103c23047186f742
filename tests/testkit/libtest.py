# SPDX-License-Identifier: BSD-2-Clause
"""Runs Rust tests, and counts them truly.

libtest knows no skip at run time. A test that cannot run prints `SKIPPED name: reason` and returns
(`skip` in tests/src/lib.rs), and libtest takes that for a pass. This corrects what it prints.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from devkit.process import Command

from .tally import Tally

TESTS_FAILED = 101
RESULT = re.compile(r"(test result: \w+\.) (\d+) passed; (\d+) failed; (\d+) ignored;")


def run(tally: Tally, label: str, command: Command, cwd: Path) -> int:
    """Return the exit status. The command may run several test programs, as cargo does."""
    reader = _Reader(tally, label)
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE) as process:
        assert process.stdout
        try:
            for piece in _pieces(process.stdout.fileno()):
                sys.stdout.write(reader.corrected(piece))
                sys.stdout.flush()
            status = process.wait()
        finally:
            process.terminate()
    if reader.started != reader.finished or status != (TESTS_FAILED if reader.has_failures else 0):
        tally.failed.append(f"{label}: it broke down, with exit status {status}")
    elif not reader.total:
        tally.failed.append(f"{label}: no test was selected")
    return status


def _pieces(descriptor: int) -> Iterator[str]:
    """Lines, also cut after a test's name, which must be shown while that test runs or hangs."""
    pending = b""
    while chunk := os.read(descriptor, 1 << 16):
        *pieces, pending = re.split(rb"(?<=\n)|(?<= \.\.\. )", pending + chunk)
        yield from (piece.decode(errors="replace") for piece in pieces)
    yield pending.decode(errors="replace")


class _Reader:
    def __init__(self, tally: Tally, label: str) -> None:
        self._tally, self._label = tally, label
        self.started = self.finished = self.total = 0
        self.has_failures = False
        self._expect(None)

    def _expect(self, tests: int | None) -> None:
        self._tests, self._current = tests, ""
        self._skips: dict[str, str] = {}
        self._ignored: list[tuple[str, str]] = []
        self._failures: list[str] | None = None

    def corrected(self, piece: str) -> str:
        line = piece.rstrip("\n")
        # The report of a failure may quote the output of another test program.
        if (result := RESULT.match(line)) and sum(map(int, result.groups()[1:])) == self._tests:
            return (
                f"{result[1]} {self._finish(*map(int, result.groups()[1:]))}{piece[result.end() :]}"
            )
        if line == "failures:" and self._tests:
            self._failures = []
        elif self._failures is not None:
            self._failures += re.findall(r"^    (\S.*)", line)
        elif found := re.fullmatch(r"running (\d+) tests?", line):
            self.started += 1
            self._expect(int(found[1]))
        elif found := re.search(r"SKIPPED (\S+): (.*)", line):
            self._skips[found[1]] = found[2]
        elif found := re.fullmatch(r"test (.+) \.\.\. ", line):
            self._current = found[1]
        elif found := re.fullmatch(r"ignored(?:, (.*))?", line):
            self._ignored.append((self._current, found[1] or "ignored"))
        elif line == "ok" and self._current in self._skips:
            return "skipped\n"
        return piece

    def _finish(self, passed: int, failed: int, ignored: int) -> str:
        failures = (self._failures or [])[:failed]
        skips = [skip for skip in self._skips.items() if skip[0] not in failures]
        # --quiet does not say which were ignored, or why.
        unnamed = [("a test", "ignored")] * (ignored - len(self._ignored))
        for name, reason in [*skips, *self._ignored, *unnamed]:
            self._tally.skip(f"{self._label}, {name}", reason)
        self._tally.failed += [f"{self._label}, {name}" for name in failures]
        self._tally.passed += passed - len(skips)
        self.finished += 1
        self.total += passed + failed + ignored
        self.has_failures |= failed > 0
        self._expect(None)
        return f"{passed - len(skips)} passed; {failed} failed; {ignored + len(skips)} ignored;"
