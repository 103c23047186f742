# SPDX-License-Identifier: BSD-2-Clause
"""Writes a package for pkg(8): a tar archive that starts with two manifests."""

import hashlib
import io
import json
import os
import tarfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..host import ROOT, workspace_property
from ..tree import Tree

NAME = "videobus"
VERSION = workspace_property("version")
NAME_AND_VERSION = f"{NAME}-{VERSION}"
SONAME = "libvideobus.so.1"
PORT = ROOT / "packaging/port"


@dataclass(frozen=True)
class Places:
    """Directories of the system that will run videobus."""

    prefix: str
    kmoddir: str


@dataclass(frozen=True)
class Item:
    """A file, or a symbolic link to `data`."""

    path: Path
    data: bytes
    mode: int = 0o644
    is_link: bool = False


def staged_items(stage: Path) -> list[Item]:
    return [
        Item(
            "/" / path.relative_to(stage),
            bytes(path.readlink()) if path.is_symlink() else path.read_bytes(),
            path.lstat().st_mode & 0o7777,
            path.is_symlink(),
        )
        for path in sorted(stage.rglob("*"))
        if not path.is_dir()
    ]


def write(stage: Path, places: Places, system: Tree, package: Path) -> None:
    items = staged_items(stage)
    summary = _summary(items, places, system)
    # The loader and devmatch(8) find modules through linker.hints.
    relink = f'kldxref "${{PKG_ROOTDIR%/}}{places.kmoddir}" || true'
    whole = {
        **summary,
        # 1 names SHA-256 in hexadecimal. A link's sum is that of its target's name.
        "files": {str(item.path): f"1${hashlib.sha256(item.data).hexdigest()}" for item in items},
        "scripts": {"post-install": relink, "post-deinstall": relink},
    }
    manifests = [
        Item(Path("+COMPACT_MANIFEST"), json.dumps(summary).encode()),
        Item(Path("+MANIFEST"), json.dumps(whole).encode()),
    ]
    modified = int(os.environ.get("SOURCE_DATE_EPOCH") or time.time())
    partial = package.with_suffix(".partial")
    with tarfile.open(partial, "w:xz") as tar:
        # With no entries for directories, tar(1) leaves the modes of the system's alone.
        for item in [*manifests, *items]:
            entry = tarfile.TarInfo(str(item.path))
            entry.mode, entry.mtime, entry.uname, entry.gname = item.mode, modified, "root", "wheel"
            if item.is_link:
                entry.type, entry.linkname = tarfile.SYMTYPE, item.data.decode()
            else:
                entry.size = len(item.data)
            tar.addfile(entry, io.BytesIO(item.data))
    partial.replace(package)


def _summary(items: Sequence[Item], places: Places, system: Tree) -> dict[str, object]:
    category = _port_variable("CATEGORIES")
    return {
        "name": NAME,
        "origin": f"{category}/{NAME}",
        "version": VERSION,
        "comment": _port_variable("COMMENT"),
        "maintainer": _port_variable("MAINTAINER"),
        # pkg requires one, and this is what a port without one gets.
        "www": "UNKNOWN",
        "abi": f"FreeBSD:{system.major_version}:{system.architecture.processor}",
        "arch": f"freebsd:{system.major_version}:{system.architecture.cpu.removesuffix('_64')}:64",
        "prefix": places.prefix,
        "flatsize": sum(len(item.data) for item in items),
        "licenselogic": "single",
        "licenses": [_port_variable("LICENSE")],
        "desc": (PORT / "pkg-descr").read_text().strip(),
        "categories": [category],
        "shlibs_provided": [SONAME],
        "annotations": {"FreeBSD_version": str(system.version)},
        "messages": [{"type": "install", "message": (PORT / "pkg-message").read_text().strip()}],
    }


def _port_variable(name: str) -> str:
    lines = (line.partition("=") for line in (PORT / "Makefile").read_text().splitlines())
    return next(value.strip() for variable, _, value in lines if variable == name)
