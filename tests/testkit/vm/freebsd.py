# SPDX-License-Identifier: BSD-2-Clause
"""Boots the root disk under QEMU once, then resumes that saved machine for every run."""

import shlex
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from devkit.cache import cached, stamp
from devkit.process import ToolError, say, scratch_directory
from devkit.tree import Tree

from . import console, qemu
from .machine import MEMORY_MIB, Disks, Wiring

BOOT_LIMIT_SECONDS = 600
FIRMWARE = (
    Path("/usr/share/OVMF/OVMF_CODE.fd"),
    Path("/usr/share/OVMF/OVMF_CODE_4M.fd"),
    Path("/usr/local/share/qemu/edk2-x86_64-code.fd"),
)


@contextmanager
def start(
    tree: Tree, disks: Disks, wiring: Sequence[Wiring], memory_mib: int
) -> Iterator[console.Console]:
    if memory_mib != MEMORY_MIB or any(card.saved is None for card in wiring):
        efi = _make_efi_directory(tree, disks.job.parent)
        with qemu.start(_drives(disks, efi), wiring, memory_mib) as guest:
            _await_prompt(guest)
            yield guest
        return
    cards = [word for card in wiring for word in card.saved or ()]
    machine = qemu.machine()
    inputs = [
        disks.root,
        machine,
        cards,
        *map(stamp, [Path(machine[0]), _firmware(), Path(__file__)]),
    ]
    saved = cached("machine", inputs, lambda to: _boot_and_save(tree, disks.root, cards, to))
    resume = ["-incoming", f"exec:cat {shlex.quote(str(saved / 'state'))}"]
    with qemu.start([*_drives(disks, saved / "efi"), *resume], wiring) as guest:
        yield guest


def _firmware() -> Path:
    for path in FIRMWARE:
        if path.exists():
            return path
    raise ToolError("QEMU's UEFI firmware (ovmf) is not installed; `make deps` installs it")


def _drives(disks: Disks, efi_directory: Path) -> list[str]:
    return [
        *qemu.drive(_firmware(), "if=pflash,readonly=on"),
        *qemu.drive(disks.root, "if=virtio,cache=unsafe,snapshot=on"),
        *qemu.drive(disks.job),
        *qemu.drive(disks.output),
        *qemu.drive(f"fat:{efi_directory}", "if=virtio,readonly=on"),
    ]


def _make_efi_directory(tree: Tree, directory: Path) -> Path:
    efi = directory / "efi"
    (efi / "EFI/BOOT").mkdir(parents=True)
    (efi / "EFI/freebsd").mkdir()
    shutil.copyfile(tree.root / "boot/loader.efi", efi / "EFI/BOOT/BOOTX64.EFI")
    (efi / "EFI/freebsd/loader.env").write_text("rootdev=disk0:\n")
    return efi


def _await_prompt(guest: console.Console) -> None:
    guest.follow(BOOT_LIMIT_SECONDS, lambda: guest.announced("ready") or guest.is_dead)
    if console.complaints(guest.text) or not guest.announced("ready"):
        guest.read_until_quiet()
        raise guest.failure(["the guest did not boot", *console.complaints(guest.text)])


def _boot_and_save(tree: Tree, root_disk: Path, cards: Sequence[str], directory: Path) -> None:
    say("booting the guest; later runs resume it")
    efi = _make_efi_directory(tree, directory)
    with scratch_directory() as scratch:
        monitor, drives = scratch / "monitor", _drives(Disks.create(root_disk, scratch), efi)
        with qemu.start([*drives, *cards, "-qmp", f"unix:{monitor},server,nowait"]) as guest:
            _await_prompt(guest)
            (directory / "console.log").write_text(guest.text)
            qemu.save(monitor, directory / "state")
