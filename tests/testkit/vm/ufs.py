# SPDX-License-Identifier: BSD-2-Clause
"""Makes UFS disk images whose files belong to root, whoever makes them."""

import os
import shutil
from pathlib import Path

from devkit.process import find_program, run_quietly


def link_or_copy(source: str | Path, destination: str | Path) -> None:
    """Replace `destination` without writing through it: it may be a link into the guest tree."""
    Path(destination).parent.mkdir(parents=True, exist_ok=True)
    Path(destination).unlink(missing_ok=True)
    try:
        os.link(os.path.realpath(source), destination)
    except OSError:
        shutil.copy2(source, destination)


def make_image(directory: Path, image: Path, free_mib: int = 8) -> None:
    owners = image.with_suffix(".mtree")
    owners.write_text("/set uid=0 gid=0\n" + _mtree(directory, "."))
    # FreeBSD rejects the UFS2 that Debian's makefs writes.
    layout = ["-t", "ffs", "-o", "version=1,bsize=32768,fsize=4096"]
    room = ["-b", f"{free_mib}m", "-f", str(free_mib * 16)]
    run_quietly([find_program("makefs"), *layout, *room, "-F", owners, image, directory])
    owners.unlink()


def _mtree(path: Path, name: str) -> str:
    escaped = "".join(
        chr(byte) if bytes([byte]).isalnum() or byte in b"._-" else f"\\{byte:03o}"
        for byte in os.fsencode(name)
    )
    if path.is_symlink():
        return ""
    if path.is_dir():
        children = "".join(_mtree(child, child.name) for child in sorted(path.iterdir()))
        return f"{escaped} type=dir\n{children}" + ("" if name == "." else "..\n")
    return f"{escaped} type=file\n"
