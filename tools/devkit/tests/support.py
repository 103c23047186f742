# SPDX-License-Identifier: BSD-2-Clause
"""What several tests need."""

import tempfile
import unittest
from pathlib import Path

from .. import tree
from ..process import shout

DATA = Path(__file__).with_name("data")


class TestCase(unittest.TestCase):
    def setUp(self) -> None:
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="videobus-")))

    def write(self, name: str, contents: str | bytes) -> Path:
        path = self.scratch / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path


def tree_or_skip(what: str) -> tree.Tree:
    if found := tree.find():
        return found
    shout(f"SKIPPED: {what}, because there is no FreeBSD tree")
    raise unittest.SkipTest("no FreeBSD tree")
