# SPDX-License-Identifier: BSD-2-Clause
"""The manuals' linter excuses absent pages, and nothing else."""

from devkit.host import ROOT

from ..lint import manual_problems
from .support import TestCase

PREAMBLE = """\
.Dd January 1, 2020
.Dt VIDEOBUS 7
.Os
.Sh NAME
.Nm videobus
.Nd a page
.Sh DESCRIPTION
"""


class Manuals(TestCase):
    def problems(self, body: str) -> str:
        pages = [self.write("videobus.7", PREAMBLE + body), ROOT / "docs/videobus.4"]
        return "\n".join(line for line in manual_problems(pages) if "videobus.7:" in line)

    def test_pages_of_freebsd_and_our_own_may_be_absent(self) -> None:
        self.assertEqual(self.problems(".Xr devd 8 ,\n.Xr videobus 4\n"), "")

    def test_a_reference_to_a_page_we_never_wrote(self) -> None:
        self.assertIn("Xr videobusctl 1", self.problems(".Xr videobusctl 1\n"))

    def test_style_counts(self) -> None:
        self.assertIn("STYLE: whitespace at end", self.problems("Text. \n"))

    def test_an_unreadable_page(self) -> None:
        self.assertTrue(manual_problems([self.scratch / "absent.7"]))
