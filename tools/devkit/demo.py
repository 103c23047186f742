# SPDX-License-Identifier: BSD-2-Clause
"""make demo on Linux: installs and builds what tools/demo/scene.sh needs, and runs it."""

import re
import shutil
import sys
from pathlib import Path

from . import debian
from .debian import FOOTAGE
from .host import BUILD, ROOT, workspace_property
from .process import ToolError, output_of, run, say

SCENE = ROOT / "tools/demo/scene.sh"
RESULTS = BUILD / "demo"
DEBIAN_PACKAGES = ("ca-certificates", "gcc", "libc6-dev", "libclang-19-dev", "linux-libc-dev")


def show(clip: str) -> None:
    if clip and not Path(clip).is_file():
        raise ToolError(f"CLIP={clip}: no such file")
    _install(needs_footage=not clip)
    RESULTS.mkdir(parents=True, exist_ok=True)
    scene = [str(SCENE), str(RESULTS), clip or (str(FOOTAGE) if FOOTAGE.exists() else "")]
    say("building videobus")
    run([ROOT / "tools/run", "--", *scene], stdout=sys.stdout.fileno())


def _oldest_rust() -> str:
    return workspace_property("rust-version")


def _has_rust() -> bool:
    def release(text: str) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", text)[:2]]

    if not (shutil.which("cargo") and shutil.which("rustc")):
        return False
    return release(output_of(["rustc", "--version"])) >= release(_oldest_rust())


def _install(*, needs_footage: bool) -> None:
    if shutil.which("apt-get"):
        wanted = [*DEBIAN_PACKAGES]
        wanted += [] if shutil.which("ffmpeg") else ["ffmpeg"]
        wanted += ["python3-imageio"] if needs_footage else []
        wanted += [] if _has_rust() else debian.rust_packages()
        debian.install(wanted)
    else:
        say("there is no apt-get here, so install ffmpeg, a C compiler and libclang yourself")
    if not shutil.which("ffmpeg"):
        raise ToolError("ffmpeg is not installed")
    if not _has_rust():
        raise ToolError(f"Rust {_oldest_rust()} or later is not on the PATH; rustup provides it")
