# SPDX-License-Identifier: BSD-2-Clause
"""Boots the base image under bhyve. This has never been run."""

import contextlib
import os
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path

from devkit.host import IS_FREEBSD
from devkit.process import run, shout

from . import console
from .machine import CPUS, MEMORY_MIB, Disks


def is_usable() -> bool:
    if not IS_FREEBSD or os.geteuid() != 0:
        return False
    return subprocess.run(["kldstat", "-q", "-m", "vmm"], check=False).returncode == 0


def boot_script(name: str, disks: Disks) -> str:
    """bhyve exits with status 0 when the guest reboots, and must then be started again."""
    memory = ["-m", f"{MEMORY_MIB}M"]
    load = ["bhyveload", *memory, "-d", str(disks.root), name]
    boot = ["bhyve", "-AHP", "-c", str(CPUS), *memory, "-s", "0,hostbridge", "-s", "31,lpc"]
    for slot, disk in enumerate((disks.root, disks.job, disks.output), start=2):
        boot += ["-s", f"{slot},virtio-blk,{disk}"]
    boot += ["-l", "com1,stdio", name]
    return f"while {shlex.join(load)} && {shlex.join(boot)}; do :; done"


@contextlib.contextmanager
def start(disks: Disks, scratch: Path) -> Iterator[console.Console]:
    shout("The bhyve runner has never been run. Unload vmm(4) to use QEMU instead.")
    name = scratch.name
    # bhyve has no copy-on-write disks.
    private = Disks(scratch / "root.img", disks.job, disks.output)
    run(["cp", disks.root, private.root])
    try:
        with console.attached_to(["sh", "-c", boot_script(name, private)]) as guest:
            yield guest
    finally:
        subprocess.run(["bhyvectl", "--destroy", f"--vm={name}"], check=False)
