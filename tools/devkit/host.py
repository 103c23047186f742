# SPDX-License-Identifier: BSD-2-Clause
"""Where things live on the build host."""

import os
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "videobus"
IS_FREEBSD = sys.platform.startswith("freebsd")


def workspace_property(name: str) -> str:
    """What Cargo.toml says of all the packages, such as their version."""
    return str(tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"][name])
