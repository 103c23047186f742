# SPDX-License-Identifier: BSD-2-Clause
"""Runs the benchmark programs, each where it belongs, and returns what they print."""

import io
import sys
from pathlib import Path

from devkit import cargo, kmod
from devkit.host import ROOT
from devkit.process import ToolError, output_of
from devkit.tree import Tree

from ..compiler import OUR_HEADERS, V4L2_HEADERS, compile_c
from ..kmod.sample import Sample
from ..vm import linux, machine, runner
from ..vm.job import Job
from . import v4l2loopback

SECONDS_A_ROUND = 300


def on_host(rounds: int, profile: str = "release") -> str:
    program = ["--package=videobus-core-tests", "--bin=videobus-bench", "--features=bench"]
    built = cargo.for_host().build("build", f"--profile={profile}", *program)
    return output_of([built["videobus-bench"], str(rounds)])


def _client(*own: str) -> list[Path]:
    """The sources of the C client, most of which FreeBSD and Linux share."""
    names = ("main", "timing", "node", "scene", "copies", *own)
    return [ROOT / f"tests/bench/client/{name}.c" for name in names]


def in_freebsd(tree: Tree, rounds: int, scratch: Path) -> str:
    bare_copy = Sample("barecopy", ROOT / "tests/bench/barecopy.c")
    sources = _client("freebsd", "lending", "cuse")
    libraries = ["-lcuse", "-lmemstat", "-pthread"]
    job = Job(
        ["sh", "-c", f"kldload cuse barecopy && ./client {rounds}"],
        modules=[kmod.build_for_guest(tree), bare_copy.build(tree, scratch)],
        put=[compile_c(tree, scratch / "client", *sources, OUR_HEADERS, *V4L2_HEADERS, *libraries)],
        timeout_seconds=SECONDS_A_ROUND * rounds,
    )
    output = io.BytesIO()
    if runner.run(tree, [], job, output, sys.stderr.buffer) != 0:
        raise ToolError("the client failed in FreeBSD")
    return output.getvalue().decode()


def in_linux(rounds: int, scratch: Path) -> str:
    result = linux.run(
        f"client {rounds}",
        modules=[f"{v4l2loopback.build()} max_buffers=4"],
        programs=[compile_c(None, scratch / "client", *_client("linux"), "-D_GNU_SOURCE")],
        cpus=machine.CPUS,
        memory_mib=machine.MEMORY_MIB,
        timeout_seconds=SECONDS_A_ROUND * rounds,
    )
    if result.status != 0:
        raise ToolError(f"the client failed in Linux: {result.stderr.decode(errors='replace')}")
    return result.stdout.decode()
