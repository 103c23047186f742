# SPDX-License-Identifier: BSD-2-Clause
"""What several tests need."""

import shutil
import unittest
from pathlib import Path
from typing import NoReturn

from devkit import tree
from devkit.process import scratch_directory

from ..tally import NO_TREE, forbids_skip

DATA = Path(__file__).with_name("data")


class TestCase(unittest.TestCase):
    def setUp(self) -> None:
        self.scratch = self.enterContext(scratch_directory())

    def write(self, name: str, contents: str | bytes) -> Path:
        path = self.scratch / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path


def skip(reason: str) -> NoReturn:
    if forbids_skip(reason):
        raise AssertionError(f"VIDEOBUS_STRICT=1 allows no skip: {reason}")
    raise unittest.SkipTest(reason)


def require_debian() -> None:
    if not shutil.which("apt-get"):
        skip("the Linux guest is made of Debian's packages")


def tree_or_skip() -> tree.Tree:
    return tree.find() or skip(NO_TREE)
