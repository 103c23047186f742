# SPDX-License-Identifier: BSD-2-Clause
"""The cached disk that a guest mounts on /compat/linux.

A Linux program looks for each path there first, and could create nothing in a directory that
this read-only disk also has. So it has only the system's directories, and no /tmp or /root.
"""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from devkit.cache import cached, stamp
from devkit.process import say

from ..vm import ufs
from .programs import Program, libraries, opened_by

# A saved machine remembers its disks' sizes. The file is sparse.
DISK_BYTES = 16 << 30
SYSTEM_DIRECTORIES = ("bin", "etc", "lib", "lib64", "opt", "sbin", "usr")
MOUNT_POINTS = ("dev", "proc", "sys")
# start.sh puts this on the PATH.
COMMANDS = "opt/commands"


def image(programs: Sequence[Program]) -> Path:
    executables = [program.executable for program in programs]
    opened = opened_by(programs)
    files = [*opened, *libraries([*executables, *opened])]
    recipe = [Path(__file__).read_bytes(), Path(ufs.__file__).read_bytes()]
    stamps = [stamp(file.resolve()) for file in [*executables, *files]]
    inputs = [*recipe, sorted(map(repr, programs)), files, sorted(stamps)]
    return cached("linux-disk", inputs, lambda to: _make(programs, files, to)) / "linux.img"


def _make(programs: Sequence[Program], files: Sequence[Path], entry: Path) -> None:
    say("making the disk of Linux programs")
    root = entry / "root"
    for name in (*MOUNT_POINTS, COMMANDS):
        (root / name).mkdir(parents=True)
    for file in files:
        # The loader searches /usr/lib, wherever else a program has told it to look.
        _add(root, file, elsewhere="usr/lib")
    for program in programs:
        executable = _add(root, program.executable, elsewhere=f"opt/programs/{program.name}")
        _link(root / COMMANDS / program.name, executable)
        if program.path.parts[1] in SYSTEM_DIRECTORIES:
            _link(root / program.path.relative_to("/"), executable)
    for directory in root.glob("**/"):
        directory.chmod(0o755)
    ufs.make_image(root, entry / "linux.img")
    os.truncate(entry / "linux.img", DISK_BYTES)
    shutil.rmtree(root)


def _add(root: Path, file: Path, elsewhere: str) -> Path:
    """Give a file its place under `root`, which is `elsewhere` unless it is the system's."""
    if all(path.parts[1] in SYSTEM_DIRECTORIES for path in (file, file.resolve())):
        copy = root / _add_links(root, file).relative_to("/")
    else:
        copy = root / elsewhere / file.name
    ufs.link_or_copy(file, copy)
    return copy


def _add_links(root: Path, file: Path) -> Path:
    """Repeat under `root` each symbolic link in the path, and return the file's real path."""
    real = Path("/")
    for part in file.parts[1:]:
        step = real / part
        real = step.resolve()
        if step.is_symlink():
            _link(root / step.relative_to("/"), root / real.relative_to("/"))
    return real


def _link(link: Path, target: Path) -> None:
    """It is relative, so that native programs can follow it too."""
    if not os.path.lexists(link):
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(os.path.relpath(target, link.parent))
