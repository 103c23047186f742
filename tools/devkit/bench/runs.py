# SPDX-License-Identifier: BSD-2-Clause
"""Runs the benchmark programs, each where it belongs, and returns what they print."""

import io
import sys
from pathlib import Path

from .. import cargo, linux_guest
from ..host import BUILD, ROOT
from ..kmod import product
from ..kmod.build import Module, build
from ..process import ToolError, output_of
from ..tree import Tree
from ..vm import machine, qemu, runner
from ..vm.job import Job
from . import client, v4l2loopback

SECONDS_A_ROUND = 300


def on_host(rounds: int, profile: str = "release") -> str:
    program = ["--package=videobus-core-tests", "--bin=videobus-bench"]
    built = cargo.for_host().build("build", f"--profile={profile}", *program)
    return output_of([built["videobus-bench"], str(rounds)])


def in_freebsd(tree: Tree, rounds: int, scratch: Path) -> str:
    bare_copy = Module("barecopy", [ROOT / "tests/bench/barecopy.c"])
    job = Job(
        ["sh", "-c", f"kldload cuse barecopy && ./client {rounds}"],
        modules=[product.build_for_guest(tree), build(bare_copy, tree, BUILD / "bench")],
        put=[client.for_freebsd(tree, scratch / "client")],
        timeout_seconds=SECONDS_A_ROUND * rounds,
    )
    output = io.BytesIO()
    if runner.run(tree, [], job, output, sys.stderr.buffer) != 0:
        raise ToolError("the client failed in FreeBSD")
    return output.getvalue().decode()


def in_linux(rounds: int, scratch: Path) -> str:
    result = linux_guest.run(
        f"client {rounds}",
        modules=[f"{v4l2loopback.build()} max_buffers=4"],
        programs=[client.for_linux(scratch / "client")],
        qemu_options=["-accel", "kvm", "-cpu", "host"] if qemu.kvm_works() else [],
        cpus=machine.CPUS,
        memory_mib=machine.MEMORY_MIB,
        timeout_seconds=SECONDS_A_ROUND * rounds,
    )
    if result.status != 0:
        raise ToolError(f"the client failed in Linux: {result.stderr.decode(errors='replace')}")
    return result.stdout.decode()
