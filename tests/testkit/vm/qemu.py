# SPDX-License-Identifier: BSD-2-Clause
"""Runs QEMU, for a FreeBSD guest and a Linux one alike."""

import json
import os
import shlex
import socket
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from devkit.architecture import AMD64, ARM64, Architecture
from devkit.process import ToolError, find_program

from . import console
from .machine import CPUS, MEMORY_MIB, Wiring

BOARDS = {AMD64: "q35,sata=off,i8042=off,smbus=off,vmport=off", ARM64: "virt,gic-version=max"}
EMULATED_CPUS = {
    # SMAP catches a kernel that touches user memory directly. AVX and ERMS are slow to emulate.
    AMD64: "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt,+rdrand,+smap,+smep,+fsgsbase",
    # PAN does the same, and BTI catches a missing landing pad. Signed pointers are slow.
    ARM64: "max,pauth=off,sve=off,sme=off",
}


def start(
    guest: Sequence[str | Path],
    wiring: Sequence[Wiring] = (),
    memory_mib: int = MEMORY_MIB,
    cpus: int = CPUS,
    architecture: Architecture = AMD64,
) -> AbstractContextManager[console.Console]:
    """`guest` holds the options that say what to boot."""
    environment = [entry for card in wiring for entry in card.environment]
    command = ["env", *environment, *machine(wiring, memory_mib, cpus, architecture), *guest]
    command += [word for card in wiring for word in card.live]
    return console.attached_to(command, [file for card in wiring for file in card.descriptors])


def machine(
    wiring: Sequence[Wiring] = (),
    memory_mib: int = MEMORY_MIB,
    cpus: int = CPUS,
    architecture: Architecture = AMD64,
) -> list[str]:
    accelerator, cpu = "tcg,thread=multi", EMULATED_CPUS[architecture]
    if any(card.saved is None for card in wiring):
        # QEMU's PCI proxy garbles register accesses that overlap.
        accelerator = "tcg,thread=single"
    elif architecture == AMD64 and kvm_works():
        accelerator, cpu = "kvm", "host"
    emulator = next((card.emulator for card in wiring if card.emulator), None)
    return [
        str(emulator or find_program(f"qemu-system-{architecture.cpu}")),
        *("-nodefaults", "-machine", BOARDS[architecture]),
        *("-accel", accelerator, "-cpu", cpu, "-smp", str(cpus), "-m", str(memory_mib)),
        *("-display", "none", "-nic", "none", "-serial", "stdio"),
    ]


def drive(file: str | Path, options: str = "if=virtio,cache=unsafe") -> list[str]:
    return ["-drive", f"format=raw,{options},file={str(file).replace(',', ',,')}"]


def serial_port(architecture: Architecture, chardev: str) -> list[str]:
    """FreeBSD's /dev/cuau2."""
    # uart(4) takes an unknown PCI card only if it claims to be older than a 16550.
    device = "isa-serial,index=2,irq=5" if architecture == AMD64 else "pci-serial,prog_if=1"
    return ["-device", f"{device},chardev={chardev}"]


def kvm_works() -> bool:
    # Some virtual machines have the device node without the hardware behind it.
    if not os.access("/dev/kvm", os.R_OK | os.W_OK):
        return False
    return not {"vmx", "svm"}.isdisjoint(Path("/proc/cpuinfo").read_text().split())


def save(monitor: Path, state: Path) -> None:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(monitor))
        replies = map(json.loads, connection.makefile())

        def execute(command: str, arguments: dict[str, Any] | None = None) -> dict[str, Any]:
            request = {"execute": command, "arguments": arguments or {}}
            connection.sendall(json.dumps(request).encode())
            for reply in replies:
                if "return" in reply:
                    return dict(reply["return"])
                if "error" in reply:
                    raise ToolError(f"QEMU refused {command}: {reply['error']['desc']}")
            raise ToolError(f"QEMU exited during {command}")

        execute("qmp_capabilities")
        execute("migrate-set-parameters", {"max-bandwidth": 1 << 40})
        execute("migrate", {"uri": f"exec:cat >{shlex.quote(str(state))}"})
        while (status := execute("query-migrate").get("status")) != "completed":
            if status == "failed":
                raise ToolError(f"QEMU could not save the guest to {state}")
            time.sleep(0.05)
