# SPDX-License-Identifier: BSD-2-Clause
"""Adds Linux programs, and what runs them, to a guest's job."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from devkit import kmod
from devkit.architecture import AMD64
from devkit.tree import Tree

from ..vm import qemu
from ..vm.job import Job
from ..vm.machine import Wiring
from . import disk
from .programs import Program

START = Path(__file__).with_name("start.sh")
# FreeBSD's own, as /etc/rc.d/linux loads them.
MODULES = ("linux64", "pty", "fdescfs", "linprocfs", "linsysfs")
# The slot comes after those of the runner's disks, which so keep their numbers.
DEVICE = ("-device", "virtio-blk-pci,drive=linux,serial=linux,addr=0x1e")


def obstacle(tree: Tree) -> str | None:
    """Say why this tree's guest cannot run the host's programs, if it cannot."""
    if tree.architecture != AMD64:
        return f"the tree at {tree.root} is not for amd64"
    files = (tree.kernel.with_name(f"{name}.ko") for name in MODULES)
    if missing := [file.name for file in files if not file.exists()]:
        return f"{tree.kernel.parent} lacks {', '.join(missing)}"
    return None


def with_programs(job: Job, tree: Tree, programs: Sequence[Program]) -> Job:
    """With /etc/rc in charge, loading videobus_linux is left to the guest."""
    modules = [*MODULES, *([] if job.use_rc else ["videobus_linux"])]
    options = "if=none,id=linux,readonly=on"
    blank = ["-drive", f"driver=null-co,size={disk.DISK_BYTES},read-zeroes=on,{options}"]
    wiring = Wiring([*blank, *DEVICE], [*qemu.drive(disk.image(programs), options), *DEVICE])
    return dataclasses.replace(
        job,
        command=["sh", "-c", START.read_text(), "sh", " ".join(modules), *job.command],
        modules=[*job.modules, kmod.build_for_guest(tree, "videobus_linux")],
        wiring=[*job.wiring, wiring],
    )
