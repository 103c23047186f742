# SPDX-License-Identifier: BSD-2-Clause
"""The card named uvc: the model in tests/models, with two ports each of xHCI and EHCI.

The guest's third serial port leads to the model, which takes orders there.
"""

import contextlib
import dataclasses
import subprocess
from collections.abc import Iterator
from pathlib import Path

from devkit import cargo, debian, kmod
from devkit.architecture import AMD64, Architecture
from devkit.cache import cached, stamp
from devkit.host import ROOT
from devkit.process import ToolError, attempt, run_quietly, scratch_directory
from devkit.tree import Tree

from ..compiler import compile_c
from ..vm import qemu
from ..vm.job import Job
from ..vm.machine import Wiring

CONTROLLERS = ("-device", "qemu-xhci,id=uvc-xhci", "-device", "usb-ehci,id=uvc-ehci")
# With their controllers, in the order in which the model connects to them.
PORTS = {"xhci": "uvc-xhci", "xhci2": "uvc-xhci", "ehci": "uvc-ehci", "ehci2": "uvc-ehci"}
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


def clips(file: Path) -> list[tuple[int, str]]:
    """Return the interface and the name of each clip that a file of descriptors declares."""
    result = attempt([_model(), "clips", "--", file])
    if result.returncode:
        raise ToolError(result.stderr.strip().removeprefix("uvc-camera: "))
    rows = map(str.split, result.stdout.splitlines())
    return [(int(interface), name) for interface, name in rows]


@contextlib.contextmanager
def running(file: Path | None = None, architecture: Architecture = AMD64) -> Iterator[Wiring]:
    """The camera starts with the descriptors in `file`, or else the built-in ones."""
    devices = [*CONTROLLERS, *qemu.serial_port(architecture, "uvc-console")]
    with scratch_directory() as scratch:
        live = [*devices]
        for name, controller in PORTS.items():
            live += ["-device", f"usb-redir,chardev=uvc-port-{name},bus={controller}.0"]
        sockets = {f"uvc-port-{name}": name for name in PORTS} | {"uvc-console": "console"}
        for label, name in sockets.items():
            live += ["-chardev", f"socket,id={label},path={scratch / name},server=on,wait=on"]
        # The machine is saved with its USB ports empty.
        saved = [*devices, "-chardev", "null,id=uvc-console"]
        environment = [f"LD_PRELOAD={_patient_clock()}", f"PATIENT_CLOCK={scratch / 'clock'}"]
        choice = [f"--file={file}"] if file else []
        with subprocess.Popen([_model(), "serve", frames(), scratch, *choice]) as model:
            try:
                yield Wiring(saved, live, environment=environment)
            finally:
                model.terminate()


@contextlib.contextmanager
def plugged_into(job: Job, tree: Tree, file: Path | None = None) -> Iterator[Job]:
    """With /etc/rc in charge, loading the driver is left to the guest."""
    command = job.command if job.use_rc else ["sh", "-c", LOAD_DRIVER, "sh", *job.command]
    modules = [*job.modules, kmod.build_for_guest(tree, "uvc")]
    with running(file, tree.architecture) as wiring:
        yield dataclasses.replace(
            job, command=command, modules=modules, wiring=[*job.wiring, wiring]
        )


def _patient_clock() -> Path:
    source, name = Path(__file__).with_name("patient_clock.c"), "patient_clock.so"

    def build(directory: Path) -> None:
        compile_c(None, directory / name, "-shared", "-fPIC", "-pthread", source)

    return cached("patient-clock", [source.read_bytes()], build) / name


def _model() -> Path:
    return cargo.for_host().build("build", "--package=videobus-models")["uvc-camera"]
