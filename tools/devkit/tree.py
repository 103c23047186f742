# SPDX-License-Identifier: BSD-2-Clause
"""The FreeBSD root tree that guests boot from and cross builds compile against."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from .architecture import AMD64, Architecture, of_elf
from .cache import digest
from .host import CACHE
from .process import ToolError

USUAL_LOCATION = CACHE / "freebsd"
REQUIRED_FILES = (
    "boot/loader.efi",
    "boot/kernel/kernel",
    "lib/libc.so.7",
    "usr/include/sys/param.h",
    "usr/share/mk/bsd.kmod.mk",
    "usr/src/sys/sys/param.h",
)


@dataclass(frozen=True)
class Tree:
    root: Path
    # A directory that takes the place of boot/kernel.
    other_kernel: Path | None = None

    @property
    def architecture(self) -> Architecture:
        with (self.root / "lib/libc.so.7").open("rb") as libc:
            if architecture := of_elf(libc.read(64)):
                return architecture
        raise ToolError(f"the FreeBSD tree at {self.root} is for neither amd64 nor arm64")

    @property
    def kernel(self) -> Path:
        return (self.other_kernel or self.root / "boot/kernel") / "kernel"

    @property
    def loader(self) -> Path:
        return self.root / "boot/loader.efi"

    @property
    def kernel_sources(self) -> Path:
        return self.root / "usr/src/sys"

    @property
    def suffix(self) -> str:
        """Ends the names of build directories, so that two trees do not evict each other's work."""
        if self.root == USUAL_LOCATION and self.architecture == AMD64:
            return ""
        return f"-{self.architecture.name}-{digest([self.root, self.version])[:8]}"

    @property
    def version(self) -> int:
        header = (self.root / "usr/include/sys/param.h").read_text()
        version = re.search(r"^#define\s+__FreeBSD_version\s+(\d+)", header, re.MULTILINE)
        if not version:
            raise ToolError(f"{self.root}/usr/include/sys/param.h is not FreeBSD's")
        return int(version[1])

    @property
    def major_version(self) -> int:
        return self.version // 100_000

    @property
    def release(self) -> str:
        return f"{self.major_version}.{self.version // 1000 % 100}"

    @property
    def clang_flags(self) -> list[str]:
        """What makes clang compile programs for this tree."""
        target = f"{self.architecture.rust_target}{self.major_version}"
        return [f"--target={target}", f"--sysroot={self.root}"]


def location() -> Path:
    return Path(os.environ.get("VIDEOBUS_FREEBSD") or USUAL_LOCATION).absolute()


def find() -> Tree | None:
    """Return the tree if there is one. A damaged tree is an error, lest tests be skipped."""
    root = location()
    if not root.is_dir() or not any(root.iterdir()):
        return None
    if missing := [name for name in REQUIRED_FILES if not (root / name).exists()]:
        raise ToolError(f"the FreeBSD tree at {root} lacks {', '.join(missing)}")
    return Tree(root, _other_kernel())


def _other_kernel() -> Path | None:
    if not (directory := os.environ.get("VIDEOBUS_KERNEL")):
        return None
    if not Path(directory, "kernel").is_file():
        raise ToolError(f"VIDEOBUS_KERNEL names {directory}, which has no file named kernel")
    return Path(directory).absolute()


def absence() -> str:
    return (
        f"there is no FreeBSD tree at {location()}.\n"
        "Get one with `make guest RELEASE=15.1`, or set VIDEOBUS_FREEBSD to a directory\n"
        "where base.txz, kernel.txz and src.txz are unpacked."
    )


def require() -> Tree:
    if tree := find():
        return tree
    raise ToolError(absence())
