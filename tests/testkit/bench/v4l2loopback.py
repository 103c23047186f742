# SPDX-License-Identifier: BSD-2-Clause
"""Builds Debian's v4l2loopback for the Linux guest's kernel."""

import shutil
from pathlib import Path

from devkit import debian
from devkit.cache import cached
from devkit.process import run_quietly, say

from ..vm import linux

MODULE = "v4l2loopback.ko"


def build() -> Path:
    release = linux.kernel().release
    return cached("v4l2loopback", [release], lambda entry: _build(release, entry)) / MODULE


def _build(release: str, entry: Path) -> None:
    say(f"building v4l2loopback for Linux {release}")
    headers = f"linux-headers-{release}"
    parts = debian.dependencies(headers, r"linux-headers-\S+-common|linux-kbuild-\S+")
    root = entry / "root"
    root.mkdir()
    debian.unpack(["v4l2loopback-dkms", headers, *parts], root)
    sources = root / "usr/src"
    makefile = sources / headers / "Makefile"
    makefile.write_text(makefile.read_text().replace("/usr/src/", f"{sources}/"))
    module = next(sources.glob("v4l2loopback-*"))
    make = ["make", "-C", str(makefile.parent), f"M={module}", "modules"]
    run_quietly(make, env={"MAKEFLAGS": ""})
    shutil.copy(module / MODULE, entry)
    shutil.rmtree(root)
