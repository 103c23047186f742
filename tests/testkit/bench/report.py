# SPDX-License-Identifier: BSD-2-Clause
"""Runs every benchmark that this machine can, and prints the tables."""

from devkit import tree
from devkit.host import BUILD
from devkit.kmod import Debugging
from devkit.process import ToolError, scratch_directory, shout

from ..vm import qemu
from . import figures, runs, tables

DEFAULT_ROUNDS = 15


def show(rounds: int) -> None:
    if rounds < 1:
        raise ToolError("the number of rounds must be at least 1")
    guest_tree = tree.find()
    with scratch_directory() as scratch:
        on_host = _keep("host", runs.on_host(rounds))
        _print("On this host", tables.host(on_host))
        _print("Conversion, on this host", tables.conversion(on_host))
        if guest_tree is None:
            shout(f"SKIPPED: the guest figures, because\n{tree.absence()}")
            return
        if Debugging.of(guest_tree) != Debugging():
            shout(
                f"SKIPPED: the guest figures, because {guest_tree.kernel} is a debug kernel.\n"
                "Set VIDEOBUS_KERNEL to the directory of a GENERIC one."
            )
            return
        ours = _keep("freebsd", runs.in_freebsd(guest_tree, rounds, scratch))
        processor = "under KVM" if qemu.kvm_works() else "emulated"
        _print(f"In FreeBSD, {processor}", tables.freebsd(ours))
        theirs = _keep("linux", runs.in_linux(rounds, scratch))
        _print(f"Beside v4l2loopback, {processor}, at 1080p", tables.peers(ours, theirs))


def _keep(name: str, output: str) -> tables.Figures:
    (BUILD / "bench").mkdir(parents=True, exist_ok=True)
    (BUILD / f"bench/{name}.txt").write_text(output)
    return figures.parse(output)


def _print(heading: str, table: str) -> None:
    print(f"\n## {heading}\n\n{table}", flush=True)
