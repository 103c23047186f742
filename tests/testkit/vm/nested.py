# SPDX-License-Identifier: BSD-2-Clause
"""bhyve for a host that has none: an arm64 guest under QEMU runs bhyve.sh.

The inner guest's disks and console are the outer one's devices, so the runner sees it as it would
see bhyve's on a FreeBSD host.
"""

import contextlib
import socket
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from devkit import debian
from devkit.cache import cached
from devkit.process import ToolError
from devkit.tree import Tree

from .. import clients
from . import bhyve, console, qemu, runner, u_boot
from .job import Job
from .machine import Disks, Wiring

OUTER_MEMORY_MIB = 1024
OUTER_DISKS = Disks(Path("/dev/vtbd4"), Path("/dev/vtbd5"), Path("/dev/vtbd6"))
# As on a FreeBSD host, the script has pipes and gets SIGTERM. It must leave no machine behind.
OUTER_COMMAND = """
set -e
kldload vmm
exec 3<>/dev/cuau2
stty raw -echo clocal <&3
mkfifo keyboard screen
cat screen >&3 &
VIDEOBUS_BOOTROM=u-boot.bin sh bhyve.sh "$@" <keyboard >screen 2>&1 &
script=$!
sed -u '/^stop$/q' <&3 >keyboard
test -e /dev/vmm/videobus-$script
kill $script
wait
test ! -e /dev/vmm/videobus-$script
"""


def _recent_qemu() -> Path:
    """vmm(4) reads DBGCLAIMSET_EL1, which Debian 12's own QEMU lacks."""
    packages = ["qemu-system-arm"]
    root = cached("qemu", packages, lambda entry: debian.unpack_recent(packages, entry))
    return root / "usr/bin/qemu-system-aarch64"


@contextlib.contextmanager
def start(tree: Tree, disks: Disks, job: Job) -> Iterator[console.Console]:
    ours, theirs = socket.socketpair()
    hardware = [
        # With "max", the inner guest's second processor never starts.
        *("-machine", "virtualization=on", "-cpu", "neoverse-n1"),
        *("-chardev", f"socket,id=inner,fd={theirs.fileno()}"),
        *qemu.serial_port(tree.architecture, "inner"),
        *qemu.drive(disks.root, "if=virtio,cache=unsafe,snapshot=on"),
        *qemu.drive(disks.job),
        *qemu.drive(disks.output),
    ]
    arguments = bhyve.arguments(Path("/boot/loader.efi"), OUTER_DISKS, job)
    outer = Job(
        ["sh", "-c", OUTER_COMMAND, "sh", *arguments],
        modules=job.modules,
        put=[bhyve.SCRIPT, u_boot.boot_rom()],
        wiring=[Wiring((), hardware, [theirs.fileno()], emulator=_recent_qemu())],
        memory_mib=job.memory_mib + OUTER_MEMORY_MIB,
        timeout_seconds=job.timeout_seconds + console.BOOT_LIMIT_SECONDS,
    )

    def run_outer() -> int:
        log = sys.stderr.buffer
        with theirs:
            return runner.run(tree, clients.provide(tree), outer, log, log)

    with ours, ThreadPoolExecutor() as threads:
        outcome = threads.submit(run_outer)
        guest = console.Console(ours.fileno(), ours.fileno())
        try:
            guest.await_boot()
            yield guest
        finally:
            guest.type(b"\nstop\n")
            guest.read_until_quiet()
            if status := outcome.result():
                raise ToolError(f"exit status {status} from the guest that runs bhyve")
