# SPDX-License-Identifier: BSD-2-Clause
"""Makes a guest tree from a FreeBSD release's official archives."""

import hashlib
import re
import tempfile
import urllib.request
from pathlib import Path

from . import architecture
from .host import IS_FREEBSD
from .process import ToolError, run, say

OFFICIAL_MIRROR = "https://download.freebsd.org/releases"
# Each archive, and the part of it that is wanted if not all.
ARCHIVES = {"base.txz": [], "kernel.txz": [], "src.txz": ["usr/src/sys"]}


def official_mirror(target: str) -> str:
    """The directory of the releases for an architecture, or else for this host's."""
    machine = architecture.named(target) if target else architecture.of_host()
    if not machine:
        raise ToolError("TARGET must be amd64 or arm64")
    return f"{OFFICIAL_MIRROR}/{machine.name}/{machine.processor}"


def install(release: str, mirror: str, destination: Path) -> None:
    """`destination` appears only once it is complete."""
    if not re.fullmatch(r"\d+\.\d+(-\w+)?", release):
        raise ToolError(f"'{release}' is not a release; try `make guest RELEASE=15.1`")
    if destination.exists() and any(destination.iterdir()):
        raise ToolError(f"{destination} is in the way; remove it, or set VIDEOBUS_FREEBSD")
    url = f"{mirror}/{release if '-' in release else f'{release}-RELEASE'}"
    destination.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=destination.parent) as directory:
        scratch = Path(directory)
        _download(f"{url}/MANIFEST", scratch / "MANIFEST")
        rows = [line.split("\t") for line in (scratch / "MANIFEST").read_text().splitlines()]
        checksums = {row[0]: row[1] for row in rows if len(row) > 1}
        root = scratch / "root"
        root.mkdir()
        for name, members in ARCHIVES.items():
            if name not in checksums:
                raise ToolError(f"{url}/MANIFEST does not list {name}")
            if _download(f"{url}/{name}", scratch / name) != checksums[name]:
                raise ToolError(f"{url}/{name} does not match its checksum in MANIFEST")
            _unpack(scratch / name, members, root)
        root.replace(destination)
    say(f"FreeBSD {release} is in {destination}")


def _download(url: str, file: Path) -> str:
    """Return the file's SHA-256."""
    say(f"downloading {url}")
    checksum = hashlib.sha256()
    try:
        with urllib.request.urlopen(url, timeout=60) as response, file.open("wb") as output:
            while chunk := response.read(1 << 20):
                checksum.update(chunk)
                output.write(chunk)
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot download {url}: {error}") from error
    return checksum.hexdigest()


def _unpack(archive: Path, members: list[str], root: Path) -> None:
    # Immutable flags would make the tree impossible to link to or remove.
    dialect = ["--no-fflags"] if IS_FREEBSD else ["--warning=no-unknown-keyword"]
    run(["tar", "-xpf", archive, "--no-same-owner", *dialect, "-C", root, *members])
