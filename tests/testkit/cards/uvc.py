# SPDX-License-Identifier: BSD-2-Clause
"""The card named uvc: the model in tests/models, on an xHCI controller.

The guest's third serial port leads to the model, which takes orders there.
"""

import contextlib
import dataclasses
import subprocess
from collections.abc import Iterator
from pathlib import Path

from devkit import cargo, debian, kmod
from devkit.cache import cached, stamp
from devkit.host import ROOT
from devkit.process import run_quietly, scratch_directory
from devkit.tree import Tree

from ..vm.job import Job
from ..vm.machine import Wiring

SERIAL_PORT = ("-device", "isa-serial,index=2,irq=5,chardev=uvc-console")
CONTROLLER = ("-device", "qemu-xhci,id=uvc-xhci")
# Enumeration takes a while, and the command expects its node.
LOAD_DRIVER = """
kldload uvc || exit
for _ in $(jot 1200); do
	! sysctl -qN dev.uvc.0.%desc >/dev/null || exec "$@"
	sleep 0.1
done
echo "uvc(4) did not attach to the camera" >&2
exit 125
"""


def frames() -> Path:
    """Return the directory that holds each clip's frames."""
    footage = debian.footage()
    inputs = [stamp(footage), (ROOT / "tests/models/src/uvc/footage.rs").read_bytes()]
    return cached("footage", inputs, lambda to: run_quietly([_model(), "prepare", footage, to]))


@contextlib.contextmanager
def running() -> Iterator[Wiring]:
    with scratch_directory() as scratch:
        sockets = {name: scratch / name for name in ("uvc-usb", "uvc-console")}
        live = [*CONTROLLER, *SERIAL_PORT, "-device", "usb-redir,chardev=uvc-usb,bus=uvc-xhci.0"]
        for name, path in sockets.items():
            live += ["-chardev", f"socket,id={name},path={path},server=on,wait=on"]
        # The machine is saved with its USB port empty.
        saved = [*CONTROLLER, *SERIAL_PORT, "-chardev", "null,id=uvc-console"]
        with subprocess.Popen([_model(), "serve", frames(), *sockets.values()]) as model:
            try:
                yield Wiring(saved, live)
            finally:
                model.terminate()


@contextlib.contextmanager
def plugged_into(job: Job, tree: Tree) -> Iterator[Job]:
    """With /etc/rc in charge, loading the driver is left to the guest."""
    command = job.command if job.use_rc else ["sh", "-c", LOAD_DRIVER, "sh", *job.command]
    modules = [*job.modules, kmod.build_for_guest(tree, "uvc")]
    with running() as wiring:
        yield dataclasses.replace(
            job, command=command, modules=modules, wiring=[*job.wiring, wiring]
        )


def _model() -> Path:
    return cargo.for_host().build("build", "--package=videobus-models")["uvc-camera"]
