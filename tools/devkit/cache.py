# SPDX-License-Identifier: BSD-2-Clause
"""Build products that outlive a checkout, and are safe to ask for from several runs at once."""

import fcntl
import hashlib
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .host import CACHE

SUPERSEDED_LIFETIME_SECONDS = 3600


@contextmanager
def locked(lock_file: Path) -> Iterator[None]:
    lock_file.parent.mkdir(parents=True, exist_ok=True)
    with lock_file.open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def digest(inputs: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(inputs)).encode()).hexdigest()[:16]


def stamp(file: Path) -> tuple[str, int, int]:
    """Stand in for the contents of a file that is too large to hash on every run."""
    status = file.lstat()
    return str(file), status.st_size, status.st_mtime_ns


def cached(
    kind: str, inputs: Iterable[object], fill: Callable[[Path], None], cache: Path = CACHE
) -> Path:
    """Return the directory that `fill` makes from `inputs`, calling it only the first time."""
    entry = cache / kind / digest(inputs)
    complete = entry / ".complete"
    with locked(cache / f"{kind}.lock"):
        if not complete.exists():
            _remove_superseded(entry.parent)
            shutil.rmtree(entry, ignore_errors=True)
            entry.mkdir(parents=True)
            fill(entry)
        complete.touch()
    return entry


def _remove_superseded(entries: Path) -> None:
    for entry in entries.glob("*"):
        complete = entry / ".complete"
        last_used = complete.stat().st_mtime if complete.exists() else 0
        if time.time() - last_used > SUPERSEDED_LIFETIME_SECONDS:
            shutil.rmtree(entry)
