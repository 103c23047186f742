# SPDX-License-Identifier: BSD-2-Clause
"""Boots the base image under QEMU once, then resumes that saved machine for every run."""

import json
import os
import shlex
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from ..cache import cached, stamp
from ..process import ToolError, find_program, say
from ..tree import Tree
from . import console
from .machine import CPUS, MEMORY_MIB, Disks, Wiring

BOOT_LIMIT_SECONDS = 600
FIRMWARE = (
    Path("/usr/share/OVMF/OVMF_CODE.fd"),
    Path("/usr/share/OVMF/OVMF_CODE_4M.fd"),
    Path("/usr/local/share/qemu/edk2-x86_64-code.fd"),
)
# SMAP catches a kernel that touches user memory directly. AVX and ERMS are slow to emulate.
EMULATED_CPU = "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt,+rdrand,+smap,+smep,+fsgsbase"


def start(
    tree: Tree, disks: Disks, wiring: Sequence[Wiring] = (), memory_mib: int = MEMORY_MIB
) -> AbstractContextManager[console.Console]:
    if memory_mib != MEMORY_MIB or any(card.saved is None for card in wiring):
        return _boot_afresh(tree, disks, wiring, memory_mib)
    cards = [word for card in wiring for word in card.saved or ()]
    inputs = [disks.root, _hardware(), stamp(_program()), stamp(_firmware()), stamp(Path(__file__))]
    saved = cached(
        "machine", inputs + cards, lambda to: _boot_and_save(tree, disks.root, cards, to)
    )
    resume = ["-incoming", f"exec:cat {shlex.quote(str(saved / 'state'))}"]
    live = [word for card in wiring for word in card.live]
    return console.attached_to([*_command(disks, saved / "efi"), *live, *resume])


@contextmanager
def _boot_afresh(
    tree: Tree, disks: Disks, wiring: Sequence[Wiring], memory_mib: int
) -> Iterator[console.Console]:
    hardware = _hardware(memory_mib, one_thread=any(card.saved is None for card in wiring))
    command = _command(disks, _make_efi_directory(tree, disks.job.parent), hardware)
    command += [word for card in wiring for word in card.live]
    descriptors = [descriptor for card in wiring for descriptor in card.descriptors]
    with console.attached_to(command, descriptors) as guest:
        _await_prompt(guest)
        yield guest


def _program() -> Path:
    return find_program("qemu-system-x86_64")


def _firmware() -> Path:
    for path in FIRMWARE:
        if path.exists():
            return path
    raise ToolError("QEMU's UEFI firmware (ovmf) is not installed; `make deps` installs it")


def kvm_works() -> bool:
    # Some virtual machines have the device node without the hardware behind it.
    if not os.access("/dev/kvm", os.R_OK | os.W_OK):
        return False
    return not {"vmx", "svm"}.isdisjoint(Path("/proc/cpuinfo").read_text().split())


def _hardware(memory_mib: int = MEMORY_MIB, one_thread: bool = False) -> list[str]:
    accelerator, cpu = ("kvm", "host") if kvm_works() else ("tcg,thread=multi", EMULATED_CPU)
    if one_thread:
        # QEMU's PCI proxy garbles register accesses that overlap.
        accelerator, cpu = "tcg,thread=single", EMULATED_CPU
    return [
        *("-nodefaults", "-machine", "q35,sata=off,i8042=off,smbus=off,vmport=off"),
        *("-accel", accelerator, "-cpu", cpu, "-smp", str(CPUS), "-m", str(memory_mib)),
        *("-display", "none", "-nic", "none", "-serial", "stdio"),
    ]


def _command(disks: Disks, efi_directory: Path, hardware: Sequence[str] = ()) -> list[str]:
    def escaped(path: Path) -> str:
        return str(path).replace(",", ",,")

    drives = [
        f"if=pflash,readonly=on,file={escaped(_firmware())}",
        f"if=virtio,cache=unsafe,snapshot=on,file={escaped(disks.root)}",
        f"if=virtio,cache=unsafe,file={escaped(disks.job)}",
        f"if=virtio,cache=unsafe,file={escaped(disks.output)}",
        f"if=virtio,readonly=on,file=fat:{escaped(efi_directory)}",
    ]
    drive_options = [word for drive in drives for word in ("-drive", f"format=raw,{drive}")]
    return [str(_program()), *(hardware or _hardware()), *drive_options]


def _make_efi_directory(tree: Tree, directory: Path) -> Path:
    efi = directory / "efi"
    (efi / "EFI/BOOT").mkdir(parents=True)
    (efi / "EFI/freebsd").mkdir()
    shutil.copyfile(tree.root / "boot/loader.efi", efi / "EFI/BOOT/BOOTX64.EFI")
    (efi / "EFI/freebsd/loader.env").write_text("rootdev=disk0:\n")
    return efi


def _await_prompt(guest: console.Console) -> None:
    deadline = time.monotonic() + BOOT_LIMIT_SECONDS
    while not (guest.announced("ready") or guest.is_dead or time.monotonic() > deadline):
        guest.poll()
    if console.complaints(guest.text) or not guest.announced("ready"):
        guest.read_until_quiet()
        raise guest.failure(["the guest did not boot", *console.complaints(guest.text)])


def _boot_and_save(tree: Tree, root_disk: Path, cards: Sequence[str], directory: Path) -> None:
    say("booting the guest; later runs resume it")
    efi = _make_efi_directory(tree, directory)
    with tempfile.TemporaryDirectory(prefix="videobus-") as scratch:
        monitor = Path(scratch, "monitor")
        command = [*_command(Disks.create(root_disk, Path(scratch)), efi), *cards]
        with console.attached_to([*command, "-qmp", f"unix:{monitor},server,nowait"]) as guest:
            _await_prompt(guest)
            (directory / "console.log").write_text(guest.text)
            _save(monitor, directory / "state")


def _save(monitor: Path, state: Path) -> None:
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
