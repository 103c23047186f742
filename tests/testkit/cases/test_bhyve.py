# SPDX-License-Identifier: BSD-2-Clause
"""The runner's bhyve path, in a guest within a guest."""

import io

from devkit import kmod
from devkit.architecture import ARM64

from .. import clients
from ..tally import ON_ARM64
from ..vm import nested, runner
from ..vm.job import Job
from .support import TestCase, require_debian, skip, tree_or_skip

CAPTURE = """
    set -e
    sysctl -n hw.fdt.compatible
    ffmpeg -v error -f v4l2 -i /dev/video0 -frames:v 1 -vf crop=640:2:0:200 \\
        -pix_fmt gray -f rawvideo -y rows
"""
BARS = 8


class Nested(TestCase):
    def test_a_guest_loads_the_module_captures_and_reboots(self) -> None:
        tree = tree_or_skip()
        require_debian()
        if tree.architecture != ARM64:
            skip(ON_ARM64)
        job = Job(["sh", "-c", CAPTURE], [kmod.build_for_guest(tree)], get=["rows"], reboot=True)
        stdout, stderr = io.BytesIO(), io.BytesIO()
        status = runner.run(
            tree, clients.provide(tree), job, stdout, stderr, self.scratch, nested.start
        )
        self.assertEqual((status, stderr.getvalue()), (0, b""))
        self.assertEqual(stdout.getvalue().split(), [b"freebsd,bhyve"] * 2)
        self.assertEqual(len(set((self.scratch / "rows").read_bytes())), BARS)
