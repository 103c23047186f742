# SPDX-License-Identifier: BSD-2-Clause
"""Runs tests/stress in a guest that has the USB camera model."""

import sys

from devkit import tree
from devkit.host import ROOT
from devkit.process import run, scratch_directory

from . import suite

DEFAULT_MINUTES = 20
BRIEF_SECONDS = 20
# For the program's overtime, and for it to report a process that it cannot kill.
GRACE_SECONDS = 600


def run_for(seconds: int, seed: int) -> None:
    with scratch_directory() as directory:
        program = suite.build("stress", tree.require(), directory / "stress")
        guest = ["--vm", "--card=uvc", f"--timeout={seconds + GRACE_SECONDS}", f"--put={program}"]
        command = ["/work/stress", str(seconds), str(seed)]
        run([ROOT / "tools/run", *guest, "--", *command], stdout=sys.stdout.fileno())
