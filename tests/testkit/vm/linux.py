# SPDX-License-Identifier: BSD-2-Clause
"""A small Linux guest under QEMU, in which drivers that we did not write meet our device models.

It is Debian's kernel and an initramfs: busybox, chosen host programs with their libraries, and
chosen kernel modules. The packages are unpacked into the cache, not installed.
"""

import lzma
import re
import shlex
import shutil
import stat
import tarfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from devkit import debian
from devkit.cache import cached
from devkit.process import ToolError, attempt, find_program, say, scratch_directory

from . import qemu
from .machine import Wiring

RESULT_DISK_BYTES = 4 << 30
DISK_MODULES = ("virtio_pci", "virtio_blk")
# On a busy host the check of the timer misses its ticks, and panics.
PARAMETERS = "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check"
INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
export HOME=/work PATH=/usr/local/bin:/bin
mount -t devtmpfs dev /dev; mount -t proc proc /proc; mount -t sysfs sys /sys
cd /work
({insmods} && {command}) </dev/null >/result/stdout 2>/result/stderr
echo $? >/result/status
dmesg >/result/log
{collect}
tar -cf /dev/vda -C /result . && sync
poweroff -f
"""


@dataclass(frozen=True)
class Kernel:
    root: Path
    release: str

    @property
    def image(self) -> Path:
        return self.root / f"boot/vmlinuz-{self.release}"

    @property
    def modules(self) -> Path:
        return self.root / "lib/modules" / self.release


@dataclass(frozen=True)
class Result:
    status: int
    stdout: bytes
    stderr: bytes
    kernel_log: str
    # Those of the files asked for that the command left.
    files: dict[str, bytes]


def kernel() -> Kernel:
    """Return the kernel that Debian currently ships, fetching it the first time."""
    if not shutil.which("apt-get"):
        raise ToolError("the Linux guest is made of Debian's packages; this host has no apt-get")
    if not (found := debian.dependencies("linux-image-amd64", r"linux-image-\S+")):
        raise ToolError("apt knows no linux-image-amd64; run `apt-get update`")
    release = found[0].removeprefix("linux-image-")
    return Kernel(cached("linux", [release], lambda root: _unpack(release, root)), release)


def run(
    command: str,
    *,
    modules: Sequence[str] = (),
    programs: Sequence[str | Path] = (),
    put: Sequence[Path] = (),
    get: Sequence[str] = (),
    wiring: Sequence[Wiring] = (),
    cpus: int = 1,
    memory_mib: int = 1024,
    timeout_seconds: float = 600,
) -> Result:
    """Run a shell command in /work, which holds the `put` files.

    Each of `modules` is a name or the path of a .ko file, and then any parameters. They are loaded
    in order, each after those it depends on.
    """
    linux = kernel()
    loads = _load_order(linux, [*DISK_MODULES, *modules])
    files = {"bin/busybox": linux.root / "bin/busybox"}
    files |= {f"modules/{module.name}": module for module in loads}
    files |= {f"work/{file.name}": file for file in put}
    for program in (find_program(str(name)) for name in programs):
        files[f"usr/local/bin/{program.name}"] = program
        files |= {library.lstrip("/"): Path(library) for library in _libraries(program)}
    init = INIT.format(
        insmods=" && ".join(f"insmod /modules/{ko.name} {words}" for ko, words in loads.items()),
        command=f"sh -c {shlex.quote(command)}",
        collect="\n".join(f"mv {shlex.quote(name)} /result/file{n}" for n, name in enumerate(get)),
    )
    with scratch_directory() as scratch:
        initramfs, disk = scratch / "initramfs", scratch / "result"
        with initramfs.open("wb") as archive:
            _write_initramfs(archive, init, files)
        with disk.open("wb") as empty:
            empty.truncate(RESULT_DISK_BYTES)
        boot = ["-no-reboot", "-kernel", str(linux.image), "-initrd", str(initramfs)]
        boot += ["-append", PARAMETERS]
        with qemu.start([*boot, *qemu.drive(disk)], wiring, memory_mib, cpus) as guest:
            guest.follow(timeout_seconds, lambda: guest.is_closed)
        if not guest.is_closed:
            raise guest.failure([f"the Linux guest needs over {timeout_seconds:g} seconds"])
        results = _read_results(disk)
    if "status" not in results:
        raise guest.failure(["the Linux guest stopped before its command had finished"])
    fetched = {name: results[f"file{n}"] for n, name in enumerate(get) if f"file{n}" in results}
    log = results["log"].decode(errors="replace")
    return Result(int(results["status"]), results["stdout"], results["stderr"], log, fetched)


def _unpack(release: str, root: Path) -> None:
    say(f"fetching Linux {release}")
    debian.unpack([f"linux-image-{release}", "busybox-static"], root)
    # From Debian 13, packages put everything under /usr.
    for name in ("bin", "lib"):
        if not (root / name).exists():
            (root / name).symlink_to(f"usr/{name}")


def _load_order(linux: Kernel, wanted: Iterable[str]) -> dict[Path, str]:
    """Map each module's file to its parameters."""
    known = {_module_name(file.name): file for file in linux.modules.rglob("*.ko*")}
    built_in = {*map(_module_name, (linux.modules / "modules.builtin").read_text().split())}
    order: dict[Path, str] = {}

    def add(name: str) -> Path | None:
        file = Path(name) if "/" in name else known.get(_module_name(name))
        if file is None and _module_name(name) not in built_in:
            raise ToolError(f"Linux {linux.release} has no module {name}")
        if file and file not in order:
            for dependency in _dependencies(file):
                add(dependency)
            order[file] = ""
        return file

    for name, _, parameters in (entry.partition(" ") for entry in wanted):
        if file := add(name):
            order[file] = parameters
    return order


def _module_name(file_name: str) -> str:
    return Path(file_name).name.partition(".")[0].replace("-", "_")


def _dependencies(module: Path) -> list[str]:
    contents = module.read_bytes()
    found = re.search(
        rb"\0depends=([^\0]+)", lzma.decompress(contents) if module.suffix == ".xz" else contents
    )
    return found[1].decode().split(",") if found else []


def _libraries(program: Path) -> list[str]:
    # ldd fails on a static program, which needs nothing.
    return re.findall(r"(/\S+) \(0x", attempt(["ldd", program]).stdout)


def _write_initramfs(archive: BinaryIO, init: str, files: dict[str, Path]) -> None:
    """In cpio's "newc" format."""

    def entries() -> Iterator[tuple[str, int, bytes]]:
        parents = {str(parent) for name in files for parent in Path(name).parents}
        for name in sorted({*parents, "dev", "proc", "result", "sys", "tmp", "work"}):
            yield name, stat.S_IFDIR, b""
        yield "init", stat.S_IFREG, init.encode()
        for name, file in files.items():
            yield name, stat.S_IFREG, file.read_bytes()
        yield "TRAILER!!!", 0, b""

    for inode, (name, kind, data) in enumerate(entries(), start=1):
        path = name.encode() + b"\0"
        fields = (inode, kind | 0o755, 0, 0, 1, 0, len(data), 0, 0, 0, 0, len(path), 0)
        for part in (b"070701" + b"".join(b"%08x" % field for field in fields) + path, data):
            archive.write(part + bytes(-len(part) % 4))


def _read_results(disk: Path) -> dict[str, bytes]:
    with tarfile.open(disk, "r:") as archive:
        files = {Path(member.name).name: archive.extractfile(member) for member in archive}
        return {name: file.read() for name, file in files.items() if file}
