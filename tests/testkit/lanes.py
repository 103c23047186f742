# SPDX-License-Identifier: BSD-2-Clause
"""Runs stages side by side, and shows what each printed once it has ended."""

import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass

from .tally import Tally

LOWEST_PRIORITY = 19


@dataclass(frozen=True)
class Stage:
    name: str
    action: Callable[[Tally], object]


@dataclass(frozen=True)
class Lane:
    """Its stages start in order, `width` at a time."""

    stages: Sequence[Stage]
    width: int = 1
    # It takes only the processor time that the other lanes leave.
    yields: bool = False


# A worker's own. It inherits them, for an action cannot be sent to it.
_stages: list[Stage] = []


def run(tally: Tally, lanes: Sequence[Lane]) -> None:
    with ExitStack() as pools:
        results = []
        for lane in lanes:
            fork = multiprocessing.get_context("fork")
            pool = ProcessPoolExecutor(lane.width, fork, _join, (lane,))
            pools.callback(pool.shutdown, cancel_futures=True)
            results += [pool.submit(_run_stage, index) for index in range(len(lane.stages))]
        for result in as_completed(results):
            counted, log = result.result()
            print(log, end="", flush=True)
            tally.add(counted)


def _join(lane: Lane) -> None:
    _stages[:] = lane.stages
    os.nice(LOWEST_PRIORITY if lane.yields else 0)


def _run_stage(index: int) -> tuple[Tally, str]:
    stage, tally, start = _stages[index], Tally(), time.monotonic()
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
        with tally.stage(stage.name):
            stage.action(tally)
        print(f"--- {stage.name}: {time.monotonic() - start:.0f} s", flush=True)
        log.seek(0)
        return tally, log.read()
