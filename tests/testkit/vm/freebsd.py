# SPDX-License-Identifier: BSD-2-Clause
"""Boots the root disk under QEMU once, then resumes that saved machine for every run."""

import shlex
import shutil
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from devkit.architecture import AMD64, ARM64
from devkit.cache import cached, stamp
from devkit.process import ToolError, say, scratch_directory
from devkit.tree import Tree

from . import console, qemu
from .job import Job
from .machine import MEMORY_MIB, Disks, Wiring

FIRMWARE = {
    AMD64: (
        "/usr/share/OVMF/OVMF_CODE.fd",
        "/usr/share/OVMF/OVMF_CODE_4M.fd",
        "/usr/local/share/qemu/edk2-x86_64-code.fd",
    ),
    ARM64: ("/usr/share/AAVMF/AAVMF_CODE.fd", "/usr/local/share/qemu/edk2-aarch64-code.fd"),
}
LOADER_NAMES = {AMD64: "BOOTX64.EFI", ARM64: "BOOTAA64.EFI"}


@contextmanager
def start(tree: Tree, disks: Disks, job: Job) -> Iterator[console.Console]:
    wiring, memory_mib = job.wiring, job.memory_mib
    if memory_mib != MEMORY_MIB or any(card.saved is None for card in wiring):
        drives = _drives(tree, disks, _make_efi_directory(tree, disks.job.parent))
        with _qemu(tree, drives, wiring, memory_mib) as guest:
            guest.await_boot()
            yield guest
        return
    cards = [word for card in wiring for word in card.saved or ()]
    machine = qemu.machine(architecture=tree.architecture)
    files = [Path(machine[0]), _firmware(tree), Path(__file__)]
    inputs = [disks.root, machine, cards, *map(stamp, files)]
    saved = cached("machine", inputs, lambda to: _boot_and_save(tree, disks.root, cards, to))
    resume = ["-incoming", f"exec:cat {shlex.quote(str(saved / 'state'))}"]
    with _qemu(tree, [*_drives(tree, disks, saved / "efi"), *resume], wiring) as guest:
        yield guest


def _qemu(
    tree: Tree, options: Sequence[str], wiring: Sequence[Wiring] = (), memory_mib: int = MEMORY_MIB
) -> AbstractContextManager[console.Console]:
    return qemu.start(options, wiring, memory_mib, architecture=tree.architecture)


def _firmware(tree: Tree) -> Path:
    for path in map(Path, FIRMWARE[tree.architecture]):
        if path.exists():
            return path
    name = tree.architecture.name
    raise ToolError(f"QEMU's UEFI firmware for {name} is missing; `make deps` installs it")


def _drives(tree: Tree, disks: Disks, efi_directory: Path) -> list[str]:
    return [
        *qemu.drive(_firmware(tree), "if=pflash,readonly=on"),
        *qemu.drive(disks.root, "if=virtio,cache=unsafe,snapshot=on"),
        *qemu.drive(disks.job),
        *qemu.drive(disks.output),
        *qemu.drive(f"fat:{efi_directory}", "if=virtio,readonly=on"),
    ]


def _make_efi_directory(tree: Tree, directory: Path) -> Path:
    efi = directory / "efi"
    (efi / "EFI/BOOT").mkdir(parents=True)
    (efi / "EFI/freebsd").mkdir()
    shutil.copyfile(tree.loader, efi / "EFI/BOOT" / LOADER_NAMES[tree.architecture])
    (efi / "EFI/freebsd/loader.env").write_text("rootdev=disk0:\n")
    return efi


def _boot_and_save(tree: Tree, root_disk: Path, cards: Sequence[str], directory: Path) -> None:
    say("booting the guest; later runs resume it")
    efi = _make_efi_directory(tree, directory)
    with scratch_directory() as scratch:
        monitor = scratch / "monitor"
        drives = _drives(tree, Disks.create(root_disk, scratch), efi)
        with _qemu(tree, [*drives, *cards, "-qmp", f"unix:{monitor},server,nowait"]) as guest:
            guest.await_boot()
            (directory / "console.log").write_text(guest.text)
            qemu.save(monitor, directory / "state")
