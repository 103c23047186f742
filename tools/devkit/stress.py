# SPDX-License-Identifier: BSD-2-Clause
"""Runs tests/stress in a guest that has the USB camera model."""

import shutil
import sys
import tempfile
from pathlib import Path

from . import cargo, tree
from .host import ROOT
from .process import run

DEFAULT_MINUTES = 20
BRIEF_SECONDS = 20
# For the program's overtime, and for it to report a process that it cannot kill.
GRACE_SECONDS = 600


def run_for(seconds: int, seed: int) -> None:
    builder = cargo.for_guest(tree.require())
    built = builder.build("test", "--no-run", "--package=videobus-tests", "--test=stress")
    with tempfile.TemporaryDirectory(prefix="videobus-") as directory:
        program = shutil.copy(built["stress"], Path(directory, "stress"))
        guest = ["--vm", "--card=uvc", f"--timeout={seconds + GRACE_SECONDS}", f"--put={program}"]
        command = ["/work/stress", str(seconds), str(seed)]
        run([ROOT / "tools/run", *guest, "--", *command], stdout=sys.stdout.fileno())
