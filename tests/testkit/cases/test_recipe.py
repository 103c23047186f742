# SPDX-License-Identifier: BSD-2-Clause
"""Guest programs are built once, and their absence is never silent."""

import contextlib
import io
from pathlib import Path
from unittest import mock

from devkit import debian
from devkit.process import ToolError
from devkit.tree import Tree

from ..clients.recipe import Recipe, provide
from .support import TestCase


class Provide(TestCase):
    def setUp(self) -> None:
        super().setUp()
        self.write("tree/lib/libc.so.7", "")
        self.fetch = self.enterContext(mock.patch.object(debian, "fetch_source"))
        self.fetch.return_value = self.scratch
        self.messages = self.enterContext(contextlib.redirect_stderr(io.StringIO()))

    def provide(self) -> list[Path]:
        def build(_: Tree, source: Path) -> None:
            (source / "viewer").write_text("built")

        recipe = Recipe("sample", ["viewer"], build, revision=1)
        return provide([recipe], Tree(self.scratch / "tree"), self.scratch / "cache")

    def test_builds_once(self) -> None:
        for _ in range(2):
            self.assertEqual([path.read_text() for path in self.provide()], ["built"])
        self.fetch.assert_called_once()

    def test_prefers_the_trees_own_program(self) -> None:
        self.write("tree/usr/local/bin/viewer", "")
        self.assertEqual(self.provide(), [])
        self.fetch.assert_not_called()

    def test_names_the_missing_program_on_every_run(self) -> None:
        self.fetch.side_effect = ToolError("404 Not Found")
        self.assertEqual([self.provide(), self.provide()], [[], []])
        self.assertEqual(self.messages.getvalue().count("MISSING FROM THE GUEST: viewer"), 2)
