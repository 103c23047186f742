# SPDX-License-Identifier: BSD-2-Clause
"""make native: a FreeBSD guest builds and installs the archive of `make dist`, as a user would."""

import io
import os
import re
import sys
from pathlib import Path

from devkit import tree
from devkit.cache import cached, stamp
from devkit.packaging import dist
from devkit.packaging.archive import NAME_AND_VERSION
from devkit.process import ToolError, run_quietly, say, scratch_directory
from devkit.tree import Tree

from .. import clients
from ..vm import qemu, runner, ufs
from ..vm.job import Job
from ..vm.machine import Wiring
from . import compilers

SCRIPT = Path(__file__).with_name("user.sh")
TIMEOUT_SECONDS = 7200
# The guest's user must own what the host's makes in the shared directory, and cannot be root.
BUILDER_UID = os.getuid() or 1001


def run(test_filter: str) -> None:
    """With a filter, or with "all", the guest goes on to `make test`."""
    guest_tree = tree.require()
    if not (guest_tree.kernel.parent / "virtio_p9fs.ko").exists():
        raise ToolError("the guest shares a directory through p9fs(4), which came with FreeBSD 15")
    with scratch_directory() as scratch:
        scratch.chmod(0o755)
        home = scratch / "home"
        archive = dist.write(home)
        # The guest would take ten minutes over the crates, which only the host's cargo reads.
        run_quietly(["tar", "-xf", archive, f"{NAME_AND_VERSION}/vendor"], cwd=home)
        (home / NAME_AND_VERSION).chmod(0o777)
        job = Job(
            ["sh", SCRIPT.name, str(home), str(BUILDER_UID), archive.name, test_filter],
            modules=[],
            put=[SCRIPT],
            overlay=compilers.overlay(guest_tree, scratch / "overlay"),
            wiring=[_wiring(guest_tree, home)],
            use_rc=True,
            timeout_seconds=TIMEOUT_SECONDS,
        )
        passed = io.BytesIO()
        with compilers.serving(guest_tree, home):
            guest_clients = clients.provide(guest_tree)
            status = runner.run(guest_tree, guest_clients, job, passed, sys.stderr.buffer)
    steps = re.findall(r"^step (\w+)$", SCRIPT.read_text(), re.MULTILINE)
    done = passed.getvalue().decode().split()
    if status != 0 or done[: len(steps)] != steps:
        raise ToolError(f"the native build failed after {len(done)} steps")
    say(f"FreeBSD {guest_tree.release} built, installed and ran videobus")


def _wiring(guest_tree: Tree, home: Path) -> Wiring:
    """A disk of the kernel's sources, and the shared directory."""
    sources = guest_tree.root / "usr/src"
    disk = cached(
        "kernel-sources",
        [stamp(guest_tree.kernel_sources / "sys/param.h")],
        lambda entry: ufs.make_image(sources, entry / "src.img"),
    )

    def sharing(directory: Path) -> list[str]:
        return [
            *qemu.drive(disk / "src.img", "if=virtio,readonly=on"),
            *("-fsdev", f"local,id=home,path={directory},security_model=none"),
            *("-device", "virtio-9p-pci,fsdev=home,mount_tag=home,addr=10"),
        ]

    # Nothing is mounted when the machine is saved.
    return Wiring(sharing(disk), sharing(home))
