# SPDX-License-Identifier: BSD-2-Clause
"""Pinned tools from PyPI, each in a cached virtual environment of its own."""

import sys
from pathlib import Path

from .cache import cached
from .process import run_quietly, say

VERSIONS = {"mypy": "2.5.0", "pyvirtualcam": "0.15.0", "ruff": "0.17.8", "ziglang": "0.16.0"}


def environment(package: str) -> Path:
    requirement = f"{package}=={VERSIONS[package]}"

    def install(directory: Path) -> None:
        say(f"installing {requirement}")
        run_quietly([sys.executable, "-m", "venv", directory])
        run_quietly([directory / "bin/pip", "install", requirement])

    return cached(f"pypi-{package}", [requirement, sys.version], install)


def program(package: str) -> Path:
    return environment(package) / "bin" / package
