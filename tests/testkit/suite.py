# SPDX-License-Identifier: BSD-2-Clause
"""tools/suite: runs the black-box tests, hosted or in a FreeBSD guest."""

import argparse
import shutil
from collections.abc import Sequence
from pathlib import Path

from devkit import debian, tree
from devkit.host import ROOT
from devkit.process import ToolError, scratch_directory
from devkit.tree import Tree

from . import fixtures, libtest
from .tally import Tally, is_strict

GUEST_TIMEOUT_SECONDS = 3000


def main(arguments: Sequence[str]) -> int:
    tally = Tally()
    status = run(tally, arguments)
    if "--list" in arguments:
        return status
    tally.report()
    return status or (libtest.TESTS_FAILED if tally.failed else 0)


def label(arguments: Sequence[str]) -> str:
    return " ".join(["tools/suite", *arguments])


def build(target: str, guest_tree: Tree | None, program: Path) -> Path:
    """Make a copy of one of the programs in tests/, which a rebuild cannot replace in mid-run."""
    arguments = ["--no-run", "--package=videobus-tests", f"--test={target}"]
    return Path(
        shutil.copy(fixtures.builder(guest_tree).build("test", *arguments)[target], program)
    )


def run(tally: Tally, arguments: Sequence[str]) -> int:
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
    if options.card and not options.vm:
        raise ToolError("--card needs --vm")
    guest_tree = tree.require() if options.vm else None
    with scratch_directory() as directory:
        shutil.copy(debian.footage(), directory / "footage.mp4")
        program = build(options.card or "blackbox", guest_tree, directory / "blackbox")
        command = [str(ROOT / "tools/run")]
        if options.card:
            command.append(f"--card={options.card}")
        else:
            fixtures.provide(test_arguments, guest_tree, directory)
        if options.memory:
            command.append(f"--memory={options.memory}")
        if options.vm:
            command += ["--vm", f"--timeout={options.timeout}"]
            command += [f"--put={file}" for file in sorted(directory.iterdir())]
            command += ["--", "env", f"VIDEOBUS_STRICT={is_strict():d}", "/work/blackbox"]
        else:
            command += ["--", str(program)]
        command += ["--test-threads=1", *test_arguments]
        return libtest.run(tally, label(arguments), command, directory)
