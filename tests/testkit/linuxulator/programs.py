# SPDX-License-Identifier: BSD-2-Clause
"""Finds a Linux program of the host, and the files that it needs."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from devkit.architecture import AMD64, of_elf
from devkit.process import ToolError, attempt

LIBRARIES = "/usr/lib/x86_64-linux-gnu"
# glibc opens libgcc_s to cancel a thread, and libv4l2 opens its plugins.
ALWAYS_OPENED = ("/etc/ld.so.cache", f"{LIBRARIES}/libgcc_s.so.1", f"{LIBRARIES}/libv4l/plugins")
# What programs open as they run, which ldd(1) cannot tell. The key matches the executable's name.
OPENED = {
    r"gst-.*": (f"{LIBRARIES}/gstreamer-1.0/*.so", f"{LIBRARIES}/gstreamer1.0"),
    r"python3.*": (
        *("/usr/lib/{name}", "/usr/lib/python3/dist-packages/numpy"),
        "/usr/lib/python3/dist-packages/cv2*",
    ),
    r"chromium": (
        *("/usr/lib/chromium", "/etc/fonts", "/usr/share/fonts/truetype/dejavu"),
        *(f"{LIBRARIES}/lib{name}.*" for name in ("freeblpriv3", "nssckbi", "softokn3")),
    ),
}
# Debian's scripts that only start an executable.
LAUNCHERS = {Path("/usr/bin/chromium"): Path("/usr/lib/chromium/chromium")}

ELF64_MAGIC = b"\x7fELF\x02\x01"
# System V, which is what most of Linux's programs say, and GNU.
LINUX_ABIS = (0, 3)


@dataclass(frozen=True)
class Program:
    # As it was named, which may be a link or a launcher.
    path: Path
    executable: Path

    @property
    def name(self) -> str:
        return self.path.name


def find_all(arguments: Sequence[str]) -> list[Program]:
    by_name: dict[str, Program] = {}
    for program in map(_find, arguments):
        if by_name.setdefault(program.name, program).executable != program.executable:
            raise ToolError(f"--linux: two programs are named {program.name}")
    return list(by_name.values())


def _find(argument: str) -> Program:
    """A name is looked up on the PATH, as a shell would, unless it has a slash."""
    found = shutil.which(argument)
    if not found:
        raise ToolError(f"--linux {argument}: no such program")
    executable = Path(found).resolve()
    executable = LAUNCHERS.get(executable, executable)
    header = _header(executable)
    if header.startswith(b"#!"):
        raise ToolError(
            f"--linux {argument}: {found} is a script; name the executable that it runs"
        )
    if not _is_for_linux(header):
        raise ToolError(f"--linux {argument}: {found} is not a program for Linux on amd64")
    if missing := re.findall(r"(\S+) => not found", attempt(["ldd", executable]).stdout):
        raise ToolError(f"--linux {argument}: this host lacks {', '.join(missing)}")
    return Program(Path(found).parent.resolve() / Path(found).name, executable)


def opened_by(programs: Sequence[Program]) -> list[Path]:
    patterns = list(ALWAYS_OPENED)
    for name in (program.executable.name for program in programs):
        for key in (key for key in OPENED if re.fullmatch(key, name)):
            patterns += [pattern.format(name=name) for pattern in OPENED[key]]
    paths = (path for pattern in patterns for path in Path("/").glob(pattern.lstrip("/")))
    return sorted({file for path in paths for file in _files_under(path)})


def libraries(files: Iterable[Path]) -> list[Path]:
    """With the loader. A plugin that lacks a library fails in the guest as it does here."""
    code = [file for file in files if _may_be_code(file) and _is_for_linux(_header(file))]
    found = re.findall(r"^\t(?:\S+ => )?(/.*) \(0x", attempt(["ldd", *code]).stdout, re.MULTILINE)
    return sorted(set(map(Path, found)))


def _may_be_code(file: Path) -> bool:
    return ".so" in file.suffixes or os.access(file, os.X_OK)


def _files_under(path: Path) -> Iterator[Path]:
    inside = (Path(parent, name) for parent, _, names in os.walk(path) for name in names)
    return (file for file in (path, *inside) if file.is_file() and os.access(file, os.R_OK))


def _header(file: Path) -> bytes:
    try:
        with file.open("rb") as contents:
            return contents.read(20)
    except OSError as error:
        raise ToolError(f"--linux: cannot read {file}: {error.strerror}") from error


def _is_for_linux(header: bytes) -> bool:
    return header.startswith(ELF64_MAGIC) and of_elf(header) == AMD64 and header[7] in LINUX_ABIS
