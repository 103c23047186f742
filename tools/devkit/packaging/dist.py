# SPDX-License-Identifier: BSD-2-Clause
"""make dist: the sources and every crate that they need, as one archive."""

import tarfile
from pathlib import Path

from ..host import BUILD, ROOT
from ..process import ToolError, output_of, run_quietly, say, scratch_directory
from .archive import NAME_AND_VERSION

USE_VENDORED_CRATES = """\
[source.crates-io]
replace-with = "vendor"

[source.vendor]
directory = "vendor"
"""


def write(directory: Path = BUILD) -> Path:
    """It holds the files that git tracks, as they are now. The same files give the same bytes."""
    if not (ROOT / ".git").exists():
        raise ToolError("`make dist` needs a git checkout, to know which files are the project's")
    modified = int(output_of(["git", "log", "-1", "--format=%ct"], cwd=ROOT))

    def anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.mode = 0o755 if entry.mode & 0o100 else 0o644
        entry.mtime, entry.uid, entry.gid = modified, 0, 0
        entry.uname, entry.gname = "root", "wheel"
        return entry

    archive = directory / f"{NAME_AND_VERSION}.tar.xz"
    partial = archive.with_suffix(".partial")
    directory.mkdir(parents=True, exist_ok=True)
    with scratch_directory() as scratch, tarfile.open(partial, "w:xz", preset=3) as tar:
        run_quietly(["cargo", "vendor", "--locked", scratch / "vendor"], cwd=ROOT)
        (scratch / ".cargo").mkdir()
        (scratch / ".cargo/config.toml").write_text(USE_VENDORED_CRATES)
        tracked = output_of(["git", "ls-files", "-z"], cwd=ROOT).split("\0")[:-1]
        for path in [*(ROOT / name for name in tracked), scratch / ".cargo", scratch / "vendor"]:
            name = path.relative_to(scratch if path.parent == scratch else ROOT)
            tar.add(path, f"{NAME_AND_VERSION}/{name}", filter=anonymous)
    partial.replace(archive)
    say(f"{archive}: {archive.stat().st_size} bytes")
    return archive
