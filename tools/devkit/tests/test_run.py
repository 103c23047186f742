# SPDX-License-Identifier: BSD-2-Clause
"""tools/run explains what it cannot do."""

import os
import subprocess

from ..host import ROOT
from ..process import TOOL_FAILED
from .support import TestCase


class Refusals(TestCase):
    def assert_refused(self, message: str, *options: str) -> None:
        result = subprocess.run(
            [ROOT / "tools/run", *options, "--", "true"],
            env={**os.environ, "VIDEOBUS_FREEBSD": str(self.scratch / "tree")},
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual((result.returncode, result.stdout), (TOOL_FAILED, ""))
        self.assertIn(message, result.stderr)

    def test_no_tree(self) -> None:
        self.assert_refused("make guest RELEASE=15.1", "--vm")

    def test_incomplete_tree(self) -> None:
        self.write("tree/boot/loader.efi", "")
        self.assert_refused("lacks boot/kernel/kernel", "--vm")

    def test_unknown_card(self) -> None:
        self.assert_refused("no card named bt848", "--card", "bt848")

    def test_too_little_memory(self) -> None:
        self.assert_refused("--memory must be at least", "--vm", "--memory=5")

    def test_missing_file(self) -> None:
        self.assert_refused("no such file", "--vm", "--put", str(self.scratch / "absent"))

    def test_files_that_would_overwrite_each_other(self) -> None:
        options = [f"--put={self.write(name, '')}" for name in ("a/x", "b/x")]
        self.assert_refused("same name", "--vm", *options)

    def test_guest_option_without_a_guest(self) -> None:
        self.assert_refused("--reboot needs --vm", "--reboot")
