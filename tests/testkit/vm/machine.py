# SPDX-License-Identifier: BSD-2-Clause
"""The virtual hardware that QEMU and bhyve both provide."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

CPUS = 2
MEMORY_MIB = 2048
LEAST_MEMORY_MIB = 256

# A saved machine remembers its disks' sizes, so they are fixed. The files are sparse.
JOB_DISK_BYTES = 16 << 30
OUTPUT_DISK_BYTES = 64 << 30


@dataclass(frozen=True)
class Wiring:
    """The QEMU options of a modelled card."""

    # For the machine that is booted and saved, when no model is running. None if the card cannot
    # be saved: the guest then boots for each run, and is emulated in one thread.
    saved: Sequence[str] | None
    live: Sequence[str]
    # QEMU inherits these.
    descriptors: Sequence[int] = ()
    # NAME=VALUE, for QEMU.
    environment: Sequence[str] = field(default=(), kw_only=True)
    # In place of the installed QEMU.
    emulator: Path | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Disks:
    """In the order the guest numbers them."""

    root: Path
    job: Path
    output: Path

    @staticmethod
    def create(root: Path, directory: Path) -> "Disks":
        """Pad the job disk in `directory`, if there is one yet, and add an empty output disk."""
        disks = Disks(root, directory / "job.img", directory / "output.img")
        for path, size in ((disks.job, JOB_DISK_BYTES), (disks.output, OUTPUT_DISK_BYTES)):
            with path.open("ab") as disk:
                disk.truncate(size)
        return disks
