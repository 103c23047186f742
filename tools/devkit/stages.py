# SPDX-License-Identifier: BSD-2-Clause
"""Runs every one of a list of stages, and ends by naming those that failed."""

import multiprocessing
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping

from .process import ToolError, say

Stage = Callable[[], object]
Stages = Mapping[str, Stage]

MARKER = "==="
FOLLOW_SECONDS = 1


def run_in_turn(stages: Stages, marker: str = MARKER) -> None:
    _conclude(len(stages), _failures(stages, marker), marker)


def run_side_by_side(shown: Stages, held_back: Stages) -> None:
    """Run two lists at once, each in turn. The second's output follows the first's."""
    forking = multiprocessing.get_context("fork")
    verdict = forking.SimpleQueue()
    with tempfile.NamedTemporaryFile("rb", prefix="videobus-") as log:

        def run_held_back() -> None:
            writer = os.open(log.name, os.O_WRONLY | os.O_APPEND)
            for stream in (sys.stdout, sys.stderr):
                os.dup2(writer, stream.fileno())
            verdict.put(_failures(held_back, MARKER))

        other = forking.Process(target=run_held_back, daemon=True)
        other.start()
        failed = _failures(shown, MARKER)
        is_running = True
        while is_running:
            other.join(FOLLOW_SECONDS)
            is_running = other.is_alive()
            shutil.copyfileobj(log, sys.stdout.buffer)
            sys.stdout.flush()
    # A process that crashed vouches for none of its stages.
    failed += held_back if verdict.empty() else verdict.get()
    _conclude(len(shown) + len(held_back), failed, MARKER)


def _failures(stages: Stages, marker: str) -> list[str]:
    failed = []
    for name, stage in stages.items():
        say(f"{marker} {name}")
        try:
            stage()
        except ToolError as error:
            say(str(error))
            failed.append(name)
    return failed


def _conclude(count: int, failed: list[str], marker: str) -> None:
    if failed:
        raise ToolError(f"FAILED: {'; '.join(failed)}")
    say(f"{marker} all {count} stages passed")
