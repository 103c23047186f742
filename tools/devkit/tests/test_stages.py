# SPDX-License-Identifier: BSD-2-Clause
"""A stage cannot fail unnoticed, or keep the next from running."""

import contextlib
import io

from ..process import ToolError, run
from ..stages import Stage, run_in_turn
from .support import TestCase


class InTurn(TestCase):
    def test_every_stage_runs_and_the_failures_are_named(self) -> None:
        witness = self.scratch / "ran"
        stages: dict[str, Stage] = {
            "a": lambda: run(["false"]),
            "b": witness.touch,
            "c": lambda: run(["false"]),
        }
        with (
            contextlib.redirect_stderr(io.StringIO()),
            self.assertRaisesRegex(ToolError, "^FAILED: a; c$"),
        ):
            run_in_turn(stages)
        self.assertTrue(witness.exists())
