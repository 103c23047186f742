# SPDX-License-Identifier: BSD-2-Clause
"""make demo: installs and builds what tools/demo/scene.sh needs, and runs it."""

import os
import re
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

from . import cargo, debian
from .debian import FOOTAGE
from .host import BUILD, IS_FREEBSD, ROOT, workspace_property
from .kmod import product
from .process import ToolError, attempt, output_of, run, say

SCENE = ROOT / "tools/demo/scene.sh"
RESULTS = BUILD / "demo"
CONTROL_NODE = Path("/dev/vbctl")
DEBIAN_PACKAGES = ("ca-certificates", "gcc", "libc6-dev", "libclang-19-dev", "linux-libc-dev")
FREEBSD_PACKAGES = ("ffmpeg", "llvm", "rust", "v4l_compat")


def show(clip: str) -> None:
    if clip and not Path(clip).is_file():
        raise ToolError(f"CLIP={clip}: no such file")
    if IS_FREEBSD:
        _install_on_freebsd()
    else:
        _install_on_linux(needs_footage=not clip)
    RESULTS.mkdir(parents=True, exist_ok=True)
    scene = [str(SCENE), str(RESULTS), clip or (str(FOOTAGE) if FOOTAGE.exists() else "")]
    say("building videobus")
    if IS_FREEBSD:
        _run_with_module(scene)
    else:
        run([ROOT / "tools/run", "--", *scene], stdout=sys.stdout.fileno())


def _oldest_rust() -> str:
    return workspace_property("rust-version")


def _has_rust() -> bool:
    def release(text: str) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", text)[:2]]

    if not (shutil.which("cargo") and shutil.which("rustc")):
        return False
    return release(output_of(["rustc", "--version"])) >= release(_oldest_rust())


def _install_on_linux(*, needs_footage: bool) -> None:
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


def _succeeds(*command: str) -> bool:
    return attempt(command).returncode == 0


def _as_root() -> list[str]:
    return [] if os.geteuid() == 0 else [shutil.which("doas") or "sudo"]


def _install_on_freebsd() -> None:
    if missing := [name for name in FREEBSD_PACKAGES if not _succeeds("pkg", "info", "-e", name)]:
        say(f"installing {' '.join(missing)}")
        run([*_as_root(), "env", "ASSUME_ALWAYS_YES=yes", "pkg", "install", *missing])


def _run_with_module(scene: list[str]) -> None:
    """A module that was loaded already is used, and left loaded."""
    videobusctl = cargo.for_host().build("build", "--package=videobusctl")["videobusctl"]
    path = os.pathsep.join([str(videobusctl.parent), *os.get_exec_path()])
    with ExitStack() as undo:
        if not CONTROL_NODE.exists():
            run([*_as_root(), "/sbin/kldload", product.build_natively()])
            undo.callback(run, [*_as_root(), "/sbin/kldunload", "videobus"])
        is_in_video_group = os.access(CONTROL_NODE, os.R_OK | os.W_OK)
        user = [] if is_in_video_group else _as_root()
        run([*user, "env", f"PATH={path}", *scene], stdout=sys.stdout.fileno())
