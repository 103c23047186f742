# SPDX-License-Identifier: BSD-2-Clause
"""tools/suite: runs the black-box tests, hosted or in a FreeBSD guest."""

import argparse
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from . import cargo, compat32, drivers, library, tree
from .host import ROOT
from .process import ToolError

FOOTAGE = Path("/usr/lib/python3/dist-packages/imageio/resources/images/cockatoo.mp4")
GUEST_TIMEOUT_SECONDS = 3000


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tools/suite",
        usage="%(prog)s [--vm [--card NAME] [--memory MIB] [--timeout SECONDS]] [FILTER]...",
        description="Run the black-box tests whose names contain any FILTER, or all of them. "
        "Other options, such as --nocapture, --skip and --list, go to the test program.",
        allow_abbrev=False,
    )
    parser.add_argument("--vm", action="store_true", help="run in a FreeBSD guest")
    parser.add_argument("--card", metavar="NAME", help="run the tests of a modelled card instead")
    parser.add_argument("--timeout", type=float, default=GUEST_TIMEOUT_SECONDS, metavar="SECONDS")
    parser.add_argument("--memory", metavar="MIB", help="the size of the guest")
    options, test_arguments = parser.parse_known_args(arguments)
    if not FOOTAGE.exists():
        raise ToolError(f"{FOOTAGE} is missing; `make deps` installs it on Debian")
    if options.card and not options.vm:
        raise ToolError("--card needs --vm")
    target = options.card or "blackbox"
    guest_tree = tree.require() if options.vm else None
    builder = cargo.for_guest(guest_tree) if guest_tree else cargo.for_host()
    built = builder.build("test", "--no-run", "--package=videobus-tests", f"--test={target}")
    with tempfile.TemporaryDirectory(prefix="videobus-") as directory:
        # A copy, which a rebuild cannot replace in mid-run.
        program = Path(shutil.copy(built[target], Path(directory, "blackbox")))
        shutil.copy(FOOTAGE, directory)
        files = {program, FOOTAGE}
        if not options.card and library.is_tested(test_arguments):
            files.update(library.provide(guest_tree, Path(directory)))
        if not options.card and drivers.are_tested(test_arguments):
            files.update(drivers.provide(guest_tree, Path(directory)))
        if guest_tree and not options.card and compat32.is_tested(test_arguments):
            files.update(compat32.provide(guest_tree, Path(directory)))
        command = [str(ROOT / "tools/run")]
        if options.card:
            command.append(f"--card={options.card}")
        if options.memory:
            command.append(f"--memory={options.memory}")
        if options.vm:
            command += ["--vm", f"--timeout={options.timeout}"]
            command += [*(f"--put={file}" for file in sorted(files)), "--", "/work/blackbox"]
        else:
            command += ["--", str(program)]
        with subprocess.Popen(
            [*command, "--test-threads=1", *test_arguments], cwd=directory
        ) as run:
            try:
                return run.wait()
            finally:
                run.terminate()
