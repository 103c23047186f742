# SPDX-License-Identifier: BSD-2-Clause
"""What a guest is asked to do, and the disk that tells it."""

import shlex
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import ufs
from .machine import MEMORY_MIB, Wiring

DEFAULT_TIMEOUT_SECONDS = 600


@dataclass(frozen=True)
class Job:
    command: Sequence[str]
    # Installed in /boot/modules. One of them must be videobus.ko.
    modules: Sequence[Path]
    programs: Sequence[Path] = ()
    put: Sequence[Path] = ()
    get: Sequence[str] = ()
    overlay: Path | None = None
    wiring: Sequence[Wiring] = ()
    use_rc: bool = False
    reboot: bool = False
    memory_mib: int = MEMORY_MIB
    timeout_seconds: float = DEFAULT_TIMEOUT_SECONDS


def write_disk(job: Job, image: Path) -> None:
    """The guest copies this disk over its root."""
    root = image.with_suffix(".root")
    (root / "runner/put").mkdir(parents=True)
    places = {"boot/modules": job.modules, "usr/local/bin": job.programs, "runner/put": job.put}
    for directory, files in places.items():
        for file in files:
            ufs.link_or_copy(file, root / directory / file.name)
    (root / "runner/job.sh").write_text(_script(job), errors="surrogateescape")
    # The guest's directories take these modes, which must not depend on the host's umask.
    for path in root.glob("**/"):
        path.chmod(0o755)
    if job.overlay:
        shutil.copytree(
            job.overlay, root, symlinks=True, copy_function=ufs.link_or_copy, dirs_exist_ok=True
        )
    # An overlay made by mkdtemp would otherwise close / to other users.
    root.chmod(0o755)
    ufs.make_image(root, image)


def _script(job: Job) -> str:
    relay = '/runner/relay "$1"'
    transfers = "".join(f"{relay} file {shlex.quote(name)}; " for name in job.get)
    return (
        f"use_rc={'yes' if job.use_rc else ''}\n"
        f"boots={2 if job.reboot else 1}\n"
        f"now={int(time.time())}\n"
        f"run_command() {{ {relay} run {shlex.join(job.command)}; }}\n"
        f"send_files() {{ {transfers}:; }}\n"
    )
