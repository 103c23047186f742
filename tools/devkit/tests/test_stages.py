# SPDX-License-Identifier: BSD-2-Clause
"""Stages that run side by side overlap, keep their output apart, and cannot fail unnoticed."""

import subprocess
import sys

from ..host import ROOT
from ..process import TOOL_FAILED
from .support import TestCase

PROGRAM = """
from devkit import process, stages
def shell(script):
    return lambda: process.run(["sh", "-c", script], stdout=1)
process.exit_with(lambda _: stages.run_side_by_side({}, {}))
"""


class SideBySide(TestCase):
    def run_lists(self, shown: str, held_back: str) -> tuple[int, list[str]]:
        result = subprocess.run(
            [sys.executable, "-c", PROGRAM.format(shown, held_back)],
            cwd=self.scratch,
            env={"PYTHONPATH": str(ROOT / "tools")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=120,
            check=False,
        )
        return result.returncode, result.stdout.splitlines()

    def test_the_lists_overlap_and_their_output_does_not(self) -> None:
        result = self.run_lists(
            "{'a': shell('until [ -e begun ]; do sleep 0.1; done; echo late')}",
            "{'b': shell('echo early >&2; touch begun'), 'c': shell('echo last')}",
        )
        lines = ["=== a", "late", "=== b", "early", "=== c", "last", "=== all 3 stages passed"]
        self.assertEqual(result, (0, lines))

    def test_failures_of_both_lists_are_named(self) -> None:
        status, lines = self.run_lists(
            "{'a': shell('false'), 'b': shell('true')}",
            "{'c': shell('false'), 'd': shell('echo ran')}",
        )
        self.assertEqual((status, lines[-2:]), (TOOL_FAILED, ["ran", "-c: FAILED: a; c"]))

    def test_a_crash_fails_its_whole_list(self) -> None:
        status, lines = self.run_lists("{}", "{'a': shell('kill -KILL $PPID'), 'b': shell('true')}")
        self.assertEqual((status, lines[-1]), (TOOL_FAILED, "-c: FAILED: a; b"))
