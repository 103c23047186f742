# SPDX-License-Identifier: BSD-2-Clause
"""Boots the root disk under bhyve, through bhyve.sh."""

import contextlib
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from devkit import architecture
from devkit.host import IS_FREEBSD
from devkit.process import run
from devkit.tree import Tree

from . import console
from .job import Job
from .machine import CPUS, Disks

SCRIPT = Path(__file__).with_name("bhyve.sh")


def can_run(tree: Tree, job: Job) -> bool:
    """The modelled cards are QEMU's."""
    if not IS_FREEBSD or os.geteuid() != 0 or job.wiring:
        return False
    if tree.architecture != architecture.of_host():
        return False
    return subprocess.run(["kldstat", "-q", "-m", "vmm"], check=False).returncode == 0


def arguments(loader: Path, disks: Disks, job: Job) -> list[str]:
    return [str(one) for one in (CPUS, job.memory_mib, loader, disks.root, disks.job, disks.output)]


@contextlib.contextmanager
def start(tree: Tree, disks: Disks, job: Job) -> Iterator[console.Console]:
    # bhyve has no copy-on-write disks.
    private = Disks(disks.job.with_name("root.img"), disks.job, disks.output)
    run(["cp", disks.root, private.root])
    with console.attached_to(["sh", SCRIPT, *arguments(tree.loader, private, job)]) as guest:
        # A key would stop U-Boot's countdown.
        guest.await_boot()
        yield guest
