# SPDX-License-Identifier: BSD-2-Clause
"""Runs one job in a fresh guest, and fails it if the kernel misbehaves."""

import shutil
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from devkit.process import ToolError, say, scratch_directory
from devkit.tree import Tree

from . import bhyve, console, freebsd, image
from .job import Job, write_disk
from .machine import Disks
from .records import Kind, RecordReader

PROMPT_INTERVAL_SECONDS = 0.1

# Starts a guest that waits for its job, and ends it.
Hypervisor = Callable[[Tree, Disks, Job], AbstractContextManager[console.Console]]


@dataclass
class _Results:
    stdout: BinaryIO
    stderr: BinaryIO
    partial_file: Path
    destination: Path
    status: int | None = None
    fetched: set[str] = field(default_factory=set)

    def accept(self, kind: Kind, data: bytes) -> None:
        match kind:
            case Kind.STDOUT | Kind.STDERR:
                stream = self.stdout if kind == Kind.STDOUT else self.stderr
                stream.write(data)
                stream.flush()
            case Kind.STATUS:
                self.status = data[0]
            case Kind.FILE_DATA:
                with self.partial_file.open("ab") as file:
                    file.write(data)
            case Kind.FILE_END:
                name = data.decode(errors="surrogateescape")
                self.partial_file.touch()
                shutil.move(self.partial_file, self.destination / Path(name).name)
                self.fetched.add(name)


def run(
    tree: Tree,
    clients: Sequence[Path],
    job: Job,
    stdout: BinaryIO,
    stderr: BinaryIO,
    destination: Path = Path(),
    hypervisor: Hypervisor | None = None,
) -> int:
    """Return the command's exit status. Fetched files go to `destination`."""
    start = hypervisor or (bhyve.start if bhyve.can_run(tree, job) else freebsd.start)
    root_disk = image.root_disk(tree, clients)
    with scratch_directory() as scratch:
        write_disk(job, scratch / "job.img")
        disks = Disks.create(root_disk, scratch)
        results = _Results(stdout, stderr, scratch / "partial", destination)
        with start(tree, disks, job) as guest, disks.output.open("rb") as output_disk:
            _supervise(guest, RecordReader(output_disk), results, job.timeout_seconds)
            if results.status is None:
                raise guest.failure(["the guest sent no exit status"])
    if missing := [name for name in job.get if name not in results.fetched]:
        message = f"the command left no file {', '.join(missing)}"
        if results.status == 0:
            raise ToolError(message)
        say(message)
    return results.status


def _supervise(
    guest: console.Console, reader: RecordReader, results: _Results, timeout_seconds: float
) -> None:
    deadline = time.monotonic() + timeout_seconds
    next_prompt = 0.0
    while not (guest.announced("finished") or guest.is_dead or time.monotonic() > deadline):
        # Keys typed while the machine is still being resumed are lost.
        if not guest.announced("started") and time.monotonic() > next_prompt:
            guest.type(b"\n")
            next_prompt = time.monotonic() + PROMPT_INTERVAL_SECONDS
        guest.poll()
        for kind, data in reader.new_records():
            results.accept(kind, data)
    reasons = []
    if guest.is_dead:
        guest.read_until_quiet()
        if guest.is_closed:
            reasons.append("the machine stopped before the job was finished")
    elif not guest.announced("finished"):
        reasons.append(f"the guest hung, or needs more than {timeout_seconds:g} seconds")
        guest.describe_hang()
    if reasons := [*console.complaints(guest.text), *reasons]:
        raise guest.failure(reasons)
