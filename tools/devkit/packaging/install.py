# SPDX-License-Identifier: BSD-2-Clause
"""Puts files in place."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..process import ToolError
from .contents import Item


def install(items: Sequence[Item], destdir: Path) -> None:
    """Replace nothing until every file is written, and write over none that a program may map."""
    written: dict[Path, Path] = {}
    umask = os.umask(0o022)
    try:
        for item in items:
            path = destdir / item.path.relative_to("/")
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f".{path.name}.partial")
            partial.unlink(missing_ok=True)
            written[partial] = path
            if item.is_link:
                partial.symlink_to(item.data.decode())
            else:
                partial.write_bytes(item.data)
                partial.chmod(item.mode)
        for partial, path in written.items():
            partial.replace(path)
    except OSError as error:
        for partial in written:
            partial.unlink(missing_ok=True)
        remedy = "; install as root, or set DESTDIR" if isinstance(error, PermissionError) else ""
        raise ToolError(f"cannot install {path}: {error.strerror}{remedy}") from error
    finally:
        os.umask(umask)
