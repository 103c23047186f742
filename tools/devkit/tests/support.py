# SPDX-License-Identifier: BSD-2-Clause
"""What several tests need."""

import shutil
import tempfile
import unittest
from pathlib import Path
from typing import NoReturn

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


def skip(what: str, reason: str) -> NoReturn:
    shout(f"SKIPPED: {what}, because {reason}")
    raise unittest.SkipTest(reason)


def require_debian(what: str) -> None:
    if not shutil.which("apt-get"):
        skip(what, "the Linux guest is made of Debian's packages")


def tree_or_skip(what: str) -> tree.Tree:
    return tree.find() or skip(what, "there is no FreeBSD tree")
