# SPDX-License-Identifier: BSD-2-Clause
"""Runs every one of a list of stages, and ends by naming those that failed."""

from collections.abc import Callable, Mapping

from .process import ToolError, say

Stage = Callable[[], object]


def run_in_turn(stages: Mapping[str, Stage], marker: str = "===") -> None:
    failed = []
    for name, stage in stages.items():
        say(f"{marker} {name}")
        try:
            stage()
        except ToolError as error:
            say(str(error))
            failed.append(name)
    if failed:
        raise ToolError(f"FAILED: {'; '.join(failed)}")
    say(f"{marker} all {len(stages)} stages passed")
