# SPDX-License-Identifier: BSD-2-Clause
"""tools/run: runs a command with videobus's devices, hosted or in a FreeBSD guest."""

import argparse
import contextlib
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from . import cargo, pci_cards, tree, uvc_camera
from .clients import ffmpeg, recipe, v4l_utils
from .kmod import product
from .process import ToolError
from .vm import runner
from .vm.job import DEFAULT_TIMEOUT_SECONDS, Job
from .vm.machine import LEAST_MEMORY_MIB, MEMORY_MIB

GUEST_ONLY_OPTIONS = ("card", "timeout", "memory", "overlay", "rc", "reboot")
# Each runs a model, and adds it and its driver to a job.
CARDS = {card.name: card.plugged_into for card in pci_cards.CARDS}
CARDS["uvc"] = uvc_camera.plugged_into


def main(arguments: Sequence[str]) -> int:
    options = _parser().parse_args(arguments)
    _validate(options)
    return _run_in_guest(options) if options.vm else _run_hosted(options.command)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tools/run",
        usage="%(prog)s [--vm] [OPTION]... -- COMMAND...",
        description="Run COMMAND with a test card at /dev/video0, and a virtual camera that is "
        "fed at /dev/video1 and captured at /dev/video2.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("command", nargs="+", metavar="COMMAND", help=argparse.SUPPRESS)
    add("--vm", action="store_true", help="run in a FreeBSD guest, with videobus.ko loaded")
    add("--card", action="append", default=[], metavar="NAME", help="add a modelled card")
    add = parser.add_argument_group("files (a hosted command already shares yours)").add_argument
    add("--put", action="append", default=[], type=Path, metavar="FILE", help="copy FILE in first")
    add("--get", action="append", default=[], metavar="FILE", help="copy FILE out afterwards")
    add = parser.add_argument_group("with --vm only").add_argument
    add("--timeout", type=float, metavar="SECONDS", help=f"default {DEFAULT_TIMEOUT_SECONDS}")
    add("--memory", type=int, metavar="MIB", help=f"default {MEMORY_MIB}")
    add("--overlay", type=Path, metavar="DIRECTORY", help="copy DIRECTORY over the guest's root")
    add("--rc", action="store_true", help="boot through /etc/rc, and leave loading videobus to it")
    add("--reboot", action="store_true", help="if COMMAND succeeds, reboot and run it again")
    return parser


def _validate(options: argparse.Namespace) -> None:
    for name in options.card:
        if name not in CARDS:
            raise ToolError(f"there is no card named {name}; choose from {', '.join(CARDS)}")
        if options.card.count(name) > 1:
            raise ToolError(f"--card {name} is given twice")
    for file in options.put:
        if not file.is_file():
            raise ToolError(f"--put {file}: no such file")
    if len({file.name for file in options.put}) < len(options.put):
        raise ToolError("--put: two files have the same name")
    if options.overlay and not options.overlay.is_dir():
        raise ToolError(f"--overlay {options.overlay}: no such directory")
    if options.timeout is not None and not options.timeout > 0:
        raise ToolError("--timeout must be more than 0")
    if options.memory is not None and options.memory < LEAST_MEMORY_MIB:
        raise ToolError(f"--memory must be at least {LEAST_MEMORY_MIB}")
    for name in GUEST_ONLY_OPTIONS:
        if getattr(options, name) and not options.vm:
            raise ToolError(f"--{name} needs --vm")


def _run_hosted(command: Sequence[str]) -> NoReturn:
    packages = ("videobus-hosted", "videobus-preload", "videobusctl")
    built = cargo.for_host().build("build", *(f"--package={name}" for name in packages))
    runtime, preload = str(built["videobus-hosted"]), str(built["videobus_preload"])
    os.environ["PATH"] = os.pathsep.join([str(built["videobusctl"].parent), *os.get_exec_path()])
    # Python ignores SIGPIPE, and the command would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(runtime, [runtime, "--preload", preload, "--", *command])


def _run_in_guest(options: argparse.Namespace) -> int:
    guest_tree = tree.require()
    module = product.build_for_guest(guest_tree)
    built = cargo.for_guest(guest_tree).build("build", "--package=videobusctl")
    job = Job(
        options.command,
        modules=[module],
        programs=[built["videobusctl"]],
        put=options.put,
        get=options.get,
        overlay=options.overlay,
        memory_mib=options.memory or MEMORY_MIB,
        use_rc=options.rc,
        reboot=options.reboot,
        timeout_seconds=options.timeout or DEFAULT_TIMEOUT_SECONDS,
    )
    guest_clients = recipe.provide([ffmpeg.RECIPE, v4l_utils.RECIPE], guest_tree)
    with contextlib.ExitStack() as models:
        # Each card wraps the command, so the last one to be added starts first.
        for name in reversed(options.card):
            job = models.enter_context(CARDS[name](job, guest_tree))
        return runner.run(guest_tree, guest_clients, job, sys.stdout.buffer, sys.stderr.buffer)
